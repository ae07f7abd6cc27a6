"""The order in which a light's program gives turns: to its stages, or to the phases of two NEMA rings."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from adapters.files.letters import rank
from adapters.signals.rules.limits import Limits, recalled
from adapters.signals.stages import Cycle


class Turn(NamedTuple):
    """Times are seconds."""

    number: int
    state: str
    minimum: float
    maximum: float
    clearance: float
    recalled: bool


@dataclass(frozen=True)
class Order:
    """Turns go by their places in `turns`. A program without rings has one ring, on one side."""

    turns: tuple[Turn, ...]
    sides: tuple[tuple[tuple[int, ...], ...], ...]  # by side of the barrier, and ring
    shown: tuple[tuple[int, ...], ...]  # by stage and ring

    @cached_property
    def rings(self) -> list[list[int]]:
        return [[turn for side in ring for turn in side] for ring in zip(*self.sides, strict=True)]

    @cached_property
    def opening(self) -> frozenset[int]:
        """The stages that a cycle begins with: the first, or those before the first barrier."""
        first = self.sides[0][0] if len(self.sides) > 1 else self.sides[0][0][:1]
        return frozenset(stage for stage, turns in enumerate(self.shown) if turns[0] in first)

    def goes_round(self, start: int, goal: int) -> bool:
        """Whether this change passes the program's end."""
        places = zip(self.rings, self.shown[start], self.shown[goal], strict=True)
        return any(ring.index(new) < ring.index(old) for ring, old, new in places)

    def passed(self, start: int, goal: int) -> set[int]:
        """The turns that this change leaves out."""
        found, laps = set(), self.goes_round(start, goal)
        for ring, old, new in zip(self.rings, self.shown[start], self.shown[goal], strict=True):
            found.update((ring * 2)[ring.index(old) + 1 : ring.index(new) + len(ring) * laps])
        return found.difference(self.shown[start], self.shown[goal])

    def length(self, greens: Sequence[float]) -> float:
        """Of a cycle with these greens, by turn. At a barrier, the rings wait for each other."""
        return sum(max(sum(greens[k] + self.turns[k].clearance for k in ring) for ring in side) for side in self.sides)


def order_of(cycle: Cycle, limits: Limits) -> Order:
    """For a program without rings."""
    on_recall, places = recalled(limits.stage), tuple(range(len(cycle.stages)))
    turns = (Turn(k, s.state, s.minimum, s.maximum, s.change_time, k in on_recall) for k, s in enumerate(cycle.stages))
    return Order(tuple(turns), ((places,),), tuple((place,) for place in places))


def calls(links: Collection[int], turn: str, instead: str) -> bool:
    """Whether somebody who stands at these links calls a turn, if that other state is to come in its place.

    A lane calls for a green that it would not get, and for priority only if all its traffic would gain that.
    """
    gaining = [i for i in links if rank(turn[i]) > rank(instead[i])]
    return any(not rank(instead[i]) for i in gaining) or 0 < len(gaining) == len(links)
