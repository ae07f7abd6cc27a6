"""One light's safety rules: which stage may come next, and by when. Every controller goes through here."""

import math

import numpy as np

from adapters.files.letters import rank
from adapters.signals.changes import Change
from adapters.signals.lights import MAX_WAIT, Light
from adapters.signals.stages import Interval
from controller.arrays import Floats

SLACK = 1e-6  # s, for comparing times


def round_up(seconds: float, unit: float) -> float:
    return math.ceil(seconds / unit - SLACK) * unit


class Guard:
    """Keeps every link's red within the limit, whatever the controller asks and the detectors say.

    A stage may be chosen only while, from there, the program's order at minimum greens would still reach
    each waiting link in time. That way out always stays open, and is taken when no other is left.
    """

    def __init__(self, light: Light, step: float, tick: float) -> None:
        self.light = light
        self._step, self._tick = step, tick
        self._links = light.cycle.links
        self._limit = light.wait_limit
        self.green = np.array([self._greens(stage.state) for stage in light.stages])
        self._red_since = np.zeros(len(self._links))
        count = len(light.stages)
        onward = [self._first_greens(self._round(goal, at_minimum=True), 0.0) for goal in range(count)]
        # For each stage left and stage chosen: the time until each link next turns green.
        self._until_green = np.full((count, count, len(self._links)), np.inf)
        self._ends: dict[tuple[int, int], tuple[np.ndarray, Floats]] = {}
        for start, ways in enumerate(light.changes):
            for goal, change in ways.items():
                ends = self._green_ends(start, goal, change)
                length = round_up(sum(self._shown(interval) for interval in change), tick)
                ending = ~np.isnan(ends)
                # A link that this very change stops must come round in time too.
                if goal != (start + 1) % count and np.any((length + onward[goal] - ends)[ending] > self._limit):
                    continue
                self._until_green[start, goal] = np.minimum(self._first_greens(change, 0.0), length + onward[goal])
                self._ends[start, goal] = np.flatnonzero(ending), ends[ending]

    def take_over(self, stage: int, since: float, begin: float) -> None:
        """Assume that the program has run as written since `begin`, and showed this stage from `since`."""
        lap = self._round(stage, at_minimum=False)
        self._red_since = np.maximum(begin, since - self._first_greens(tuple(reversed(lap)), 0.0))

    def deadlines(self, stage: int) -> Floats:
        """For each stage, the last moment to leave this one for it; minus infinity if it may not follow."""
        red = ~self.green[stage]
        waits = self._until_green[stage]
        latest = (self._red_since[red] + self._limit - waits[:, red]).min(axis=1, initial=1e12)
        return np.where(np.isfinite(waits[:, 0]), latest, -np.inf)

    def outlook(self, stage: int) -> Floats:
        """The `deadlines` of this stage, and of each other if it came next."""
        due = np.where(self.green[stage] | self.green, 1e12, self._red_since + self._limit)
        latest = (due[:, None, :] - self._until_green).min(axis=2)
        return np.where(np.isfinite(self._until_green[:, :, 0]), latest, -np.inf)

    def leave(self, start: int, goal: int, now: float) -> Change:
        links, ends = self._ends[start, goal]
        self._red_since[links] = now + ends
        return self.light.changes[start][goal]

    def way_back(self, stage: int, since: float, now: float) -> tuple[list[Interval], int, float]:
        """How to rejoin the program from a stage shown from `since`: intervals, then a stage and its time left.

        Its full greens could keep a skipped link waiting too long, so such links are served first.
        """
        stages, limit = self.light.stages, max(MAX_WAIT, self.light.cycle.length)
        intervals: list[Interval] = []
        for _ in range(2 * len(stages)):
            shown = stages[stage]
            hold = max(self._step, since + shown.minimum - now)
            onward = self._first_greens(self._round(stage, at_minimum=False)[1:], now + hold)
            spare = (self._red_since + limit - onward)[~self.green[stage]].min(initial=1e12)
            if spare >= 0:
                break
            goal = int(self.deadlines(stage).argmax())
            change = self.leave(stage, goal, now + hold)
            intervals += [Interval(shown.state, hold), *change]
            since = now = now + hold + sum(interval.duration for interval in change)
            stage, hold, spare = goal, stages[goal].minimum, 0.0
        left = since + min(stages[stage].duration, stages[stage].maximum) - now
        return intervals, stage, max(hold, min(left, hold + spare))

    def _greens(self, state: str) -> np.ndarray:
        return np.array([rank(state[link]) > 0 for link in self._links])

    def _shown(self, interval: Interval) -> float:
        return round_up(interval.duration, self._step)

    def _round(self, first: int, at_minimum: bool) -> Change:
        """One lap of the program from a stage, with the delays that acting once a tick adds."""
        stages = self.light.stages
        intervals: list[Interval] = []
        for stage in stages[first:] + stages[:first]:
            green = stage.duration
            if at_minimum:
                change = sum(self._shown(interval) for interval in stage.change)
                green = round_up(max(stage.minimum, SLACK * 2), self._tick) + round_up(change, self._tick) - change
            intervals += [Interval(stage.state, green), *stage.change]
        return tuple(intervals)

    def _first_greens(self, intervals: Change, start: float) -> Floats:
        first = np.full(len(self._links), np.inf)
        for interval in intervals:
            first[self._greens(interval.state) & np.isinf(first)] = start
            start += self._shown(interval)
        return first

    def _green_ends(self, start: int, goal: int, change: Change) -> Floats:
        """When, in this change, each link that is then left on red was last green; NaN for the others."""
        ends, elapsed = np.where(self.green[start], 0.0, np.nan), 0.0
        for interval in change:
            elapsed += self._shown(interval)
            ends[self._greens(interval.state)] = elapsed
        return np.where(self.green[goal], np.nan, ends)
