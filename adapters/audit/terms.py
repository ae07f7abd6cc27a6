"""What a light's log is held to."""

import math
from dataclasses import dataclass, field

from adapters.sensing.roads import Junction


@dataclass(frozen=True)
class Terms:
    """What one program allows. Times are seconds."""

    light: str
    junction: Junction
    links: tuple[int, ...]
    phases: frozenset[str]
    traps: set[tuple[int, int]]  # those that the program has itself
    yellow: dict[int, float]  # by link
    red_yellow: dict[int, float]  # by link
    intergreens: dict[int, dict[int, float]]  # by starting link, from each that conflicts
    greens: dict[str, tuple[float, float]]  # by state: its minimum and maximum
    longest_wait: float


@dataclass
class Tenure:
    """When a light was ours, for the audit."""

    start: float = math.inf
    end: float = math.inf
    rests: list[float] = field(default_factory=list)  # ends of the spells past a maximum green with nobody waiting
