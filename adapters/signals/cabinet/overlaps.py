"""Lets the rings of a NEMA light end their phases apart: one may begin its change while the other still clears."""

from bisect import bisect
from itertools import accumulate, pairwise

import numpy as np

from adapters.signals.changes import Change
from adapters.signals.clock import SLACK
from adapters.signals.guard import FAR_OFF, Guard
from adapters.signals.stages import Interval
from controller.arrays import Floats


class RingClock:
    """Only each phase's own minimum holds a stage, so a phase that has had it in the stage before need not again."""

    def __init__(self, guard: Guard, tick: float) -> None:
        light, lengths = guard.light, guard.lengths
        self._guard, self._tick = guard, tick
        self._after = np.full((len(lengths),) * 3, np.inf)  # by overlap: s from the first change's start
        self.ends_within = np.full((len(light.groups), *lengths.shape), FAR_OFF)  # by phase and first change
        for a, b, c in light.overlaps:
            # The second change does not end first, so it starts no link before the first has cleared.
            self._after[a, b, c] = after = max(tick, lengths[a, b] - lengths[b, c])
            if c == light.cycle.after(b):  # No call can forbid this one.
                self.ends_within[guard.groups.ending(b, c), a, b] = after

    def soonest(self, stage: int, earliest: float) -> Floats:
        """By stage chosen, if this one can end from `earliest` on."""
        own = np.maximum(earliest, self._guard.groups.soonest(stage))
        return np.where(np.isfinite(self._guard.lengths[stage]), own, np.inf)

    def during(self, previous: int, stage: int, since: float, now: float, overlapping: bool) -> Floats:
        """The same, in a change that began at `since`."""
        shown = self.soonest(stage, max(now, since + self._guard.lengths[previous, stage]) + self._tick)
        return (
            np.minimum(shown, np.maximum(self.soonest(stage, since), since + self._after[previous, stage]))
            if overlapping
            else shown
        )


def ring_clock(guard: Guard, tick: float) -> RingClock | None:
    """A light that serves every stage in turn keeps its pairs of phases."""
    return RingClock(guard, tick) if guard.light.cycle.program.kind == "NEMA" and guard.light.skips else None


def overlaid(first: Change, middle: str, second: Change) -> Change:
    """The rest of the change to the state `middle`, and one from it that lasts no less."""
    busy = {i for interval in first for i, letter in enumerate(interval.state) if letter != middle[i]}
    ends = [list(accumulate(interval.duration for interval in change)) for change in (first, second)]

    def state(time: float) -> str:
        place, other = bisect(ends[0], time), second[min(bisect(ends[1], time), len(second) - 1)].state
        own = first[place].state if place < len(first) else other
        return "".join(own[i] if i in busy else letter for i, letter in enumerate(other))

    spans = pairwise(sorted({0.0, *ends[0], *ends[1]}))
    return tuple(Interval(state((a + b) / 2), b - a) for a, b in spans if b - a > SLACK)
