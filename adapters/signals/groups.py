"""Limits on a green that may last through several stages: that of one link, or of one NEMA phase."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from adapters.files.letters import rank
from adapters.signals.changes import Change
from adapters.signals.stages import Cycle
from controller.arrays import Bools, Floats

Changes = Sequence[dict[int, Change]]
Overlap = tuple[int, int, int]  # stages: the change from the second to the third may begin during that to the second


@dataclass(frozen=True)
class Group:
    stages: frozenset[int]  # in which it is green
    carried: frozenset[tuple[int, int]]  # the changes through which it stays so
    minimum: float  # s
    maximum: float  # s
    recalled: bool = False  # It counts as waiting whenever it is not green.


def link_groups(cycle: Cycle, changes: Changes) -> Iterator[Group]:
    """`linkMinDur` and `linkMaxDur`, which SUMO reads from actuated programs only."""
    program = cycle.program
    for link in cycle.links if program.kind == "actuated" else ():
        least, most = (program.parameters.get(f"link{end}Dur:{link}") for end in ("Min", "Max"))
        stages = frozenset(k for k, stage in enumerate(cycle.stages) if rank(stage.state[link]))
        if stages and (least or most):
            carried = carried_through(stages, changes, link)
            others = [way for a, ways in enumerate(changes) for b, way in ways.items() if (a, b) not in carried]
            lead, tail = (max((green_for(way[::step], link) for way in others), default=0.0) for step in (-1, 1))
            maximum = program.seconds(most) - lead - tail if most else math.inf
            yield Group(stages, carried, program.seconds(least or "0"), maximum)


def carried_through(stages: frozenset[int], changes: Changes, link: int) -> frozenset[tuple[int, int]]:
    """The changes between these stages in which the link stays green."""
    return frozenset(
        (start, goal)
        for start in stages
        for goal, change in changes[start].items()
        if goal in stages and all(rank(interval.state[link]) for interval in change)
    )


def green_for(change: Change, link: int) -> float:
    """For how long from the change's start."""
    return sum(interval.duration for interval in takewhile(lambda i: rank(i.state[link]), change))


def within_groups(cycle: Cycle, groups: Sequence[Group], in_order: bool) -> Cycle:
    """Stage limits that keep the groups' by themselves, as far as the order of the stages is known."""
    stages = list(cycle.stages)
    spells = [(group, spell) for group in groups if in_order or not group.carried for spell in _spells(cycle, group)]
    spells.sort(key=lambda each: len(each[1]))

    def shortest(spell: list[int]) -> float:
        return sum(stages[k].minimum for k in spell) + sum(stages[k].change_time for k in spell[:-1])

    def lengthen(k: int, seconds: float) -> None:
        stages[k] = replace(stages[k], minimum=stages[k].minimum + max(0.0, seconds))

    for group, spell in spells:
        for k in reversed(spell):
            lengthen(k, min(group.minimum - shortest(spell), stages[k].maximum - stages[k].minimum))
        lengthen(spell[-1], group.minimum - shortest(spell))  # A minimum outranks a maximum.
    for group, spell in spells:
        room, spare = [max(0.0, stages[k].maximum - stages[k].minimum) for k in spell], group.maximum - shortest(spell)
        if spare < sum(room):
            for k, own in zip(spell, room, strict=True):
                share = own * max(0.0, spare) / sum(room) if own else 0.0
                stages[k] = replace(stages[k], maximum=stages[k].minimum + share, capped=True)
    return replace(cycle, stages=tuple(replace(s, maximum=max(s.minimum, s.maximum)) for s in stages))


def _spells(cycle: Cycle, group: Group) -> Iterator[list[int]]:
    """Each unbroken run of the group's stages, in the program's order."""
    runs_on = {k for k in group.stages if (k, cycle.after(k)) in group.carried}
    for stage in sorted(group.stages - {cycle.after(k) for k in runs_on}):
        spell = [stage]
        while spell[-1] in runs_on and len(spell) <= len(cycle.stages):
            spell.append(cycle.after(spell[-1]))
        yield spell


class GroupClock:
    """When each group's green began, and what follows from that for each change."""

    def __init__(self, groups: Sequence[Group], lengths: Floats, minimums: Floats) -> None:
        """`lengths` are by stage left and stage chosen, infinite if it may not follow. `minimums` are by stage."""
        count = len(minimums)
        self._least, self._most = np.reshape([(group.minimum, group.maximum) for group in groups], (-1, 2)).T
        self._green = np.reshape([[k in group.stages for k in range(count)] for group in groups], (-1, count)) > 0
        self._carried = np.zeros((len(groups), count, count), dtype=bool)
        for number, group in enumerate(groups):
            for change in group.carried:
                self._carried[number][change] = True
        self._lengths, self._since = lengths, np.zeros(len(groups))
        # By group and change: for how long its green then has to go on.
        self._going_on = np.zeros(self._carried.shape)
        for _ in range(count):
            quickest = np.where(np.isfinite(lengths), self._going_on, np.inf).min(axis=2, initial=np.inf)
            self._going_on = np.where(self._carried, lengths + (minimums + quickest)[:, None, :], 0.0)

    def ending(self, start: int, goal: int) -> Bools:
        return self._green[:, start] & ~self._carried[:, start, goal]

    def least(self, start: int, goal: int) -> float:
        """The longest minimum that this change can have to wait for."""
        return float(self._least[self.ending(start, goal)].max(initial=0.0))

    def take_over(self, since: float) -> None:
        self._since[:] = since

    def leave(self, start: int, goal: int, now: float) -> None:
        self._since[~self._carried[:, start, goal]] = now + self._lengths[start, goal]

    def soonest(self, stage: int) -> Floats:
        """By stage chosen."""
        ending = self._green[:, stage, None] & ~self._carried[:, stage]
        return np.where(ending, (self._since + self._least)[:, None], -np.inf).max(axis=0, initial=-np.inf)

    def latest(self, stage: int, opposed: Bools, overlapped: Floats | None = None) -> Floats:
        """By stage chosen. `opposed` is by group: whether somebody waits for its green to end.

        By group and change, `overlapped` is how soon another change could end its green.
        """
        due = np.where(opposed & self._green[:, stage], self._since + self._most, np.inf)
        going_on = np.minimum(self._going_on[:, stage], 1e6 if overlapped is None else overlapped[:, stage])
        return (due[:, None] - going_on).min(axis=0, initial=np.inf)
