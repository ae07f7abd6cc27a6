"""Improves a plan from pairs of simulations, in which many lights try a change, and then its opposite.

Each light is judged by the delay on its own roads. So one simulation tests as many changes as there are lights.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from greensplit.retiming.search.modelled import PeriodModel
from greensplit.retiming.search.simulator import Delays
from greensplit.retiming.timings.frames import Frame, Plan, Setting

PAIRS = 3  # to a round
RUNS = 2 * PAIRS + 2  # with the plan itself, and with the model's offsets
_SPLIT_STEP, _OFFSET_STEP, _CYCLE_STEP = 0.05, 0.08, 0.12  # of a cycle
_NOISE = 0.05  # of a light's delay: what chance alone changes from one run to the next
_CYCLE_ROUNDS = 3  # Later, a new cycle would undo what has been learnt of the offsets.


class Probe(NamedTuple):
    """One change, both ways."""

    kind: str  # "split", "offset" or "cycle"
    lights: list[int]
    sides: tuple[list[Setting], list[Setting]]


class Round:
    def __init__(
        self, frames: Sequence[Frame], model: PeriodModel, plan: Plan, number: int, reach: list[float]
    ) -> None:
        """`reach` is by light: how far its splits are probed, beside the usual step. The round adjusts it."""
        self._reach = reach
        self._frames, self._model, self._plan, self._number = frames, model, plan, number
        self._settings = {k: setting for k, setting in enumerate(plan) if setting}
        self._cycles = {k: frames[k].cycle(setting.splits) for k, setting in self._settings.items()}
        self._groups = list(self._find_groups())
        last = self._cycle_probes() if number < _CYCLE_ROUNDS else self._offset_probes()
        self._pairs = [*(self._split_probes((PAIRS - 1) * number + k) for k in range(PAIRS - 1)), last]
        self._recoordinated = self._coordinated({})

    def plans(self) -> list[Plan]:
        """The `RUNS` to simulate on one seed."""
        sides = (
            {k: own for probe in pair for k, own in zip(probe.lights, probe.sides[side], strict=True)}
            for pair in self._pairs
            for side in range(2)
        )
        return [self._with(changed) for changed in ({}, self._recoordinated, *sides)]

    def improved(self, delays: Sequence[Delays]) -> Plan:
        centre, recoordinated, *rest = delays
        settings, shifts = dict(self._settings), dict.fromkeys(self._settings, 0.0)
        moves = {k: [list[float]() for _ in setting.splits] for k, setting in settings.items()}
        taken = set[int]()  # the lights with the model's offsets
        for group in (g for g in self._groups if recoordinated.at(g, True) < (1 - _NOISE / 2) * centre.at(g, True)):
            settings |= {k: self._recoordinated[k] for k in group}
            taken.update(group)
        for number, pair in enumerate(self._pairs):
            for kind, lights, sides in pair:
                low, middle, high = (
                    own.at(lights, kind != "split") for own in (rest[2 * number], centre, rest[2 * number + 1])
                )
                step = best_step(low, middle, high)
                for k, tried in zip(lights, sides[step > 0], strict=True):
                    if kind == "cycle" and min(low, high) < (1 - _NOISE / 4) * middle:
                        settings[k] = sides[high < low][lights.index(k)]
                    elif kind == "offset" and k not in taken:
                        shifts[k] = step * _seconds(_OFFSET_STEP, self._cycles[k])
                    elif kind == "split":
                        self._reach[k] *= (
                            0.75 if min(low, high) > (1 + _NOISE) * middle else 1 + 0.25 * (abs(step) == 1)
                        )
                        for move, new, old in zip(moves[k], tried.splits, self._settings[k].splits, strict=True):
                            move.append(abs(step) * (new - old))
        for k, (splits, zero) in settings.items():
            frame = self._frames[k]
            # With two stages, all probes are of the same change, and their steps must not add up.
            weight = 1 / (PAIRS - 1) if len(self._stretches(k)) < 2 else 1.0
            wanted = [split + weight * sum(move) for split, move in zip(splits, moves[k], strict=True)]
            settings[k] = frame.resplit(
                Setting(splits, zero + round(shifts[k])), frame.fit(wanted, frame.cycle(splits))
            )
        return self._with(settings)

    def _with(self, changed: dict[int, Setting]) -> Plan:
        return tuple(changed.get(k, setting) for k, setting in enumerate(self._plan))

    def _in_step(self, k: int) -> list[int]:
        own = self._cycles[k]
        return [j for j in self._model.neighbours[k] if self._cycles.get(j) in (own, 2 * own, own / 2)]

    def _find_groups(self) -> Iterator[list[int]]:
        """Lights that keep step with each other, or that the settings give one cycle."""
        left = list(self._settings)
        while left:
            group = [left.pop(0)]
            for k in group:
                name = self._frames[k].light.limits.group
                joined = [
                    j for j in left if j in self._in_step(k) or (name and self._frames[j].light.limits.group == name)
                ]
                group += joined
                left = [j for j in left if j not in joined]
            yield group

    def _stretches(self, k: int) -> list[tuple[int, ...]]:
        """Those worth trying. Of two, one is the opposite of the other."""
        frame = self._frames[k]
        free = [turns for turns in frame.stretches if all(frame.least[t] < frame.most[t] for t in turns)]
        return free if len(free) > 2 else free[1:]

    def _split_probes(self, count: int) -> list[Probe]:
        probes = []
        for k in self._settings:
            if stretches := self._stretches(k):
                seconds = _seconds(_SPLIT_STEP * self._reach[k], self._cycles[k])
                seconds *= 1 + count % 2 * (len(stretches) == 1)
                low, high = (self._stretched(k, stretches[count % len(stretches)], way * seconds) for way in (-1, 1))
                probes.append(Probe("split", [k], ([low], [high])))
        return probes

    def _stretched(self, k: int, turns: tuple[int, ...], seconds: float) -> Setting:
        """The other turns make up for it, by the time that they have over their least."""
        frame, setting = self._frames[k], self._settings[k]
        spare = [(split - frame.least[t] + 1) * (t not in turns) for t, split in enumerate(setting.splits)]
        whole = sum(spare[t] for t in frame.order.rings[0]) or 1
        wanted = [split + seconds * ((t in turns) - spare[t] / whole) for t, split in enumerate(setting.splits)]
        return frame.resplit(setting, frame.fit(wanted, self._cycles[k]))

    def _offset_probes(self) -> list[Probe]:
        """No two neighbours move at once, or the road between them could not tell whose move helped."""
        lights, moving = list(self._settings), list[int]()
        first = self._number % max(1, len(lights))
        for k in lights[first:] + lights[:first]:
            if self._in_step(k) and not {*moving} & {*self._model.neighbours[k]}:
                moving.append(k)
        probes = [probe for probe in self._cycle_probes() if len(probe.lights) == 1]
        for k in moving:
            (splits, zero), cycle = self._settings[k], self._cycles[k]
            low, high = (Setting(splits, (zero + way * _seconds(_OFFSET_STEP, cycle)) % cycle) for way in (-1, 1))
            probes.append(Probe("offset", [k], ([low], [high])))
        return probes

    def _cycle_probes(self) -> list[Probe]:
        sides = []
        for way in (-1, 1):
            splits = {}
            for group in self._groups:
                unit = min(self._cycles[k] for k in group)
                change = way * _seconds(_CYCLE_STEP / (1 + self._number % 2), unit)
                for k in group:
                    lawful, multiple = self._frames[k].cycles, self._cycles[k] // unit
                    change = min(max(unit + change, math.ceil(lawful[0] / multiple)), lawful[-1] // multiple) - unit
                for k in group:
                    splits[k] = self._frames[k].scaled(
                        self._settings[k].splits, self._cycles[k] // unit * (unit + change)
                    )
            sides.append(self._coordinated(splits))
        return [Probe("cycle", g, ([sides[0][k] for k in g], [sides[1][k] for k in g])) for g in self._groups]

    def _coordinated(self, splits: dict[int, tuple[int, ...]]) -> dict[int, Setting]:
        usual = (
            own.splits if own else frame.fit(frame.least, 0)
            for frame, own in zip(self._frames, self._plan, strict=True)
        )
        found = self._model.coordinated([splits.get(k, own) for k, own in enumerate(usual)])
        return {k: found[k] for k in self._settings}


def _seconds(share: float, cycle: int) -> int:
    return max(2, round(share * cycle))


def best_step(low: float, middle: float, high: float) -> float:
    """From the delays at -1, 0 and 1, towards the foot of their parabola, but less far where it may be chance."""
    down, up = (math.log((side + 1) / (middle + 1)) for side in (low, high))
    reach = 0.25 if min(down, up) > 0 else 1.0
    return min(reach, max(-reach, (down - up) / 2 / (max(0.0, down + up) + _NOISE)))
