"""What a light's log is held to."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

LEAST_GREEN, LONGEST_GREEN = 5.0, 50.0  # s, where the program states no limit


@dataclass(frozen=True)
class Terms:
    """What one program allows. Times are seconds, and a mapping is by link unless noted."""

    links: tuple[int, ...]  # those that are ever green
    states: frozenset[str]  # No state may let more go than one of these.
    traps: frozenset[tuple[int, int]] = frozenset()  # those that the program has itself
    joins: frozenset[tuple[int, int]] | None = None  # a yielding link that it starts while that foe runs, if known
    sudden: frozenset[tuple[int, int]] = frozenset()  # a link, and a rank that it may fall to with no yellow
    yellow: dict[int, float] = field(default_factory=dict)
    red_yellow: dict[int, float] = field(default_factory=dict)
    intergreens: dict[tuple[int, int], float] = field(default_factory=dict)  # by the link that ends and that starts
    protections: dict[tuple[int, int], float] = field(default_factory=dict)  # the same, from the end of priority
    yielding: frozenset[tuple[int, int]] = frozenset()  # such pairs whose second may start at once, if it yields
    least: dict[int, float] = field(default_factory=dict)  # green
    least_priority: dict[int, float] = field(default_factory=dict)  # green with priority
    link_least: dict[int, float] = field(default_factory=dict)  # These two are limits on the link itself.
    link_most: dict[int, float] = field(default_factory=dict)
    greens: dict[str, tuple[float, float]] = field(default_factory=dict)  # by state: its minimum and maximum
    crossing: dict[int, float] = field(default_factory=dict)  # from a walk's start until traffic starts across it
    at_barrier: frozenset[int] = frozenset()  # links of NEMA phases that end with the other ring's
    recalled: frozenset[int] = frozenset()  # links that always count as waiting
    cycle: float = 0.0
    quickest_lap: float = 0.0  # at minimum greens
    phases: int = 0


@dataclass
class Tenure:
    """A time for which a light was ours."""

    start: float
    end: float = math.inf
    holds: list[float] = field(default_factory=list)  # when a state was set with some signal groups kept red


class Call(NamedTuple):
    """A time for which somebody stood in a lane with these links, or at their push-button."""

    links: tuple[int, ...]
    start: float
    end: float
