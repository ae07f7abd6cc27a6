"""The rules as the settings state them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

SEQUENCES = ("free", "ordered", "all")


class OwnLimits(NamedTuple):
    """For one stage, or one NEMA phase."""

    number: int
    min_green: float | None = None
    max_green: float | None = None
    recall: bool = False


@dataclass(frozen=True)
class Limits:
    """A user's choices for one light. They can tighten the program's limits, never loosen them."""

    control: bool = True
    min_green: float | None = None
    max_green: float | None = None
    max_wait: float | None = None
    skip_stages: bool = True  # False is the sequence "all".
    sequence: str | None = None
    min_cycle: float | None = None
    max_cycle: float | None = None
    cycle: float | None = None  # of a plan
    walk: float | None = None
    walking_speed: float | None = None  # m/s
    stage: tuple[OwnLimits, ...] = ()
    phase: tuple[OwnLimits, ...] = ()
    group: str | None = None  # of the lights whose plans share a cycle

    @property
    def ordered(self) -> bool:
        """Whether no stage that somebody calls may be left out."""
        return self.sequence == "ordered" or not self.skip_stages

    @property
    def bind_greens(self) -> bool:
        cycles, walks = (self.min_cycle, self.max_cycle, self.cycle, self.group), (self.walk, self.walking_speed)
        return any((self.min_green, self.max_green, *cycles, *walks, *self.stage, *self.phase))

    @property
    def stated(self) -> bool:
        return self.bind_greens or self.ordered

    def planned(self) -> "Limits":
        """For a plan. It may leave its fixed cycle to reach an offset, but only within bounds that are stated."""
        return replace(self, min_cycle=self.min_cycle or self.cycle, max_cycle=self.max_cycle or self.cycle)

    def of(self, own: tuple[OwnLimits, ...], number: int) -> "Limits":
        """With the green limits of one of its `stage`s or `phase`s."""
        _, least, most, _ = next((each for each in own if each.number == number), OwnLimits(number))
        return replace(self, min_green=least or self.min_green, max_green=most or self.max_green)

    def tightened(self, minimum: float, maximum: float, capped: bool) -> tuple[float, float]:
        """A green's limits. `capped` is whether the program states its maximum."""
        wanted = self.min_green or 0.0
        minimum = max(minimum, min(wanted, maximum) if capped else wanted)
        if self.max_green is not None:
            maximum = min(maximum, self.max_green) if capped else self.max_green
        return minimum, max(minimum, maximum)


def recalled(own: tuple[OwnLimits, ...]) -> set[int]:
    return {each.number for each in own if each.recall}
