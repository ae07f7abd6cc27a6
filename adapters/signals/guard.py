"""One light's safety rules: which stage may come next, and by when. Every controller goes through here."""

import numpy as np

from adapters.files.letters import rank
from adapters.signals.changes import Change
from adapters.signals.clock import SLACK, round_up
from adapters.signals.groups import GroupClock
from adapters.signals.holds import LIT, Links
from adapters.signals.lights import LONGEST_RED, Light
from adapters.signals.rules.cycle_clock import CycleClock
from adapters.signals.stages import Interval
from controller.arrays import Floats

FAR_OFF = 1e12  # s: the deadline of a change that nothing urges


class Guard:
    """Keeps every wait within the limit, whatever the controller asks, and every road's red whatever the detectors say.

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
        self._empty_at = np.full(len(self._links), -np.inf)
        walks = light.cycle.junction.walk_indices
        self._longest_red = np.array([np.inf if i in walks else max(LONGEST_RED, self._limit) for i in self._links])
        count = len(light.stages)
        self.lengths = lengths = np.full((count, count), np.inf)
        for start, ways in enumerate(light.changes):
            for goal, change in ways.items():
                lengths[start, goal] = round_up(sum(map(self._shown, change)), tick)
        self.groups = GroupClock(light.groups, lengths, np.array([round_up(s.minimum, tick) for s in light.stages]))
        self.clock = self._clock()
        onward = [self._first_greens(self._round(goal, at_minimum=True), 0.0) for goal in range(count)]
        # For each stage left and stage chosen: the time until each link next turns green.
        self._until_green = np.full((count, count, len(self._links)), np.inf)
        self._ends: dict[tuple[int, int], tuple[np.ndarray, Floats]] = {}
        for start, ways in enumerate(light.changes):
            for goal, change in ways.items():
                ends, length = self._green_ends(start, goal, change), lengths[start, goal]
                ending = ~np.isnan(ends)
                # A link that this very change stops must come round in time too.
                if goal != light.cycle.after(start) and np.any((length + onward[goal] - ends)[ending] > self._limit):
                    continue
                self._until_green[start, goal] = np.minimum(self._first_greens(change, 0.0), length + onward[goal])
                self._ends[start, goal] = np.flatnonzero(ending), ends[ending]
        self._served = (self.green[:, None] | self.green)[:, :, None]  # by the stage shown, and the one that is left
        self._restarts: dict[int, Floats] = {}
        self._held, self._missed = np.zeros((2, len(self._links)), dtype=bool)  # now, and since the last green
        self._blocked = np.where(np.isfinite(self._until_green[:, :, 0]), 0.0, -np.inf)

    def take_over(self, stage: int, since: float, begin: float) -> None:
        """Assume that the program has run as written since `begin`, and showed this stage from `since`."""
        lap = self._round(stage, at_minimum=False)
        self._red_since = np.maximum(begin, since - self._first_greens(tuple(reversed(lap)), 0.0))
        self._held[:] = self._missed[:] = False
        self.groups.take_over(since)
        if self.clock:
            self.clock.take_over(stage, since)

    @property
    def reds(self) -> dict[int, float]:
        """By link, when its last green ended."""
        return dict(zip(self._links, self._red_since.tolist(), strict=True))

    def recall(self, reds: dict[int, float], stage: int) -> None:
        """Links may have been red for longer than `take_over` assumes."""
        earlier = np.array([reds.get(link, np.inf) for link in self._links])
        self._red_since = np.where(self.green[stage], self._red_since, np.minimum(self._red_since, earlier))

    def notice(self, empty_at: Floats) -> None:
        """By link, when nobody was last waiting for it."""
        self._empty_at = empty_at

    def deadlines(self, stage: int) -> Floats:
        """For each stage, the last moment to leave this one for it; minus infinity if it may not follow."""
        return self.outlook(stage)[stage]

    def outlook(self, stage: int) -> Floats:
        """The `deadlines` of this stage, and of each other if it came next."""
        outlook = (np.where(self._served[stage], FAR_OFF, due := self._due()) - self._until_green).min(axis=2)
        if self._held.any():
            outlook[stage] = np.minimum(outlook[stage], (due - self._until_restart(stage))[:, self._held].min(axis=1))
        return outlook + self._blocked

    def soonest(self, stage: int) -> Floats:
        """By stage chosen: when the minimums of the groups, and the shortest cycle, allow that change."""
        return np.maximum(self.groups.soonest(stage), self.clock.soonest(stage) if self.clock else -np.inf)

    def hold(self, links: Links, ended: float | None = None) -> None:
        """These links are red, although the stage has them green. If the new ones were green, that `ended` then."""
        held = np.isin(self._links, list(links))
        if ended is not None:
            self._red_since[held & ~self._held] = ended
        self._held, self._missed = held, self._missed | held

    def may_hold(self, links: Links, stage: int, until: float) -> bool:
        """Whether these links, now red, can miss a green of this stage that lasts until then."""
        spare = self._red_since + self._limit - self._until_restart(stage)[self.light.cycle.after(stage)]
        return bool(until + self._tick <= spare[np.isin(self._links, list(links))].min())

    def may_end(self, links: Links, stage: int) -> bool:
        """Whether these links, now green, would start again in time after the rest of this stage."""
        wait = self._until_restart(stage)[self.light.cycle.after(stage)][np.isin(self._links, list(links))].max()
        return bool(wait <= self._limit / 2)

    def leave(self, start: int, goal: int, now: float) -> Change:
        links, ends = self._ends[start, goal]
        self._red_since[links] = np.where(self._held[links], self._red_since[links], now + ends)
        self._missed[links] &= self._held[links]
        self.groups.leave(start, goal, now)
        if self.clock:
            self.clock.leave(start, goal, now)
        return self.light.changes[start][goal]

    def least_turn(self, start: int, goal: int) -> float:
        """The time for this change, and the least green after it."""
        return float(self.lengths[start, goal]) + self._least_green(goal)

    def unhurried_until(self, stage: int) -> float:
        """The last moment to leave this stage, if the program's full greens are to reach every link in time."""
        onward = self._first_greens(self._round(stage, at_minimum=False)[1:], 0.0)
        due = np.maximum(self._red_since, self._empty_at) + max(self._limit, self.light.cycle.length)
        return float((due - onward)[~self.green[stage]].min(initial=FAR_OFF))

    def _clock(self) -> CycleClock | None:
        light, stages, tick = self.light, range(len(self.light.stages)), self._tick
        if not light.order or not (light.limits.ordered or light.limits.min_cycle or light.limits.max_cycle):
            return None
        # In a fixed order, the stages' own minimums see to those of the groups.
        least = [[max(light.stages[a].minimum, self.groups.least(a, b) * light.skips) for b in stages] for a in stages]
        most = np.floor(np.array([[stage.maximum] for stage in light.stages]) / tick + SLACK) * tick
        least_shown = np.array([[round_up(max(each, 2 * SLACK), tick) for each in row] for row in least])
        return CycleClock(light.order, light.limits, self.lengths, least_shown, most)

    def _due(self) -> Floats:
        """A link that has been held counts as waiting throughout, as its phase may be on recall."""
        waiting_since = np.where(self._missed, self._red_since, np.maximum(self._red_since, self._empty_at))
        return np.minimum(waiting_since + self._limit, self._red_since + self._longest_red)

    def _until_restart(self, stage: int) -> Floats:
        """By stage chosen: the time until each link next starts from red."""
        if stage not in self._restarts:
            self._restarts[stage] = times = np.full((len(self.light.stages), len(self._links)), np.inf)
            for goal, change in self.light.changes[stage].items():
                length, lap = sum(map(self._shown, change)), self._round(goal, at_minimum=True)
                stopped, start = np.zeros(len(self._links), dtype=bool), round_up(length, self._tick) - length
                for interval in (*change, *lap, *self._round(self.light.cycle.after(self._last_of(goal)), True)):
                    times[goal, stopped & self._greens(interval.state) & np.isinf(times[goal])] = start
                    stopped |= [interval.state[link] not in LIT for link in self._links]
                    start += self._shown(interval)
        return self._restarts[stage]

    def _last_of(self, first: int) -> int:
        return self.light.cycle.onward(first)[-1]

    def _greens(self, state: str) -> np.ndarray:
        return np.array([rank(state[link]) > 0 for link in self._links])

    def _shown(self, interval: Interval) -> float:
        return round_up(interval.duration, self._step)

    def _least_green(self, stage: int) -> float:
        least = self.groups.least(stage, self.light.cycle.after(stage))
        return round_up(max(self.light.stages[stage].minimum, least, SLACK * 2), self._tick)

    def _round(self, first: int, at_minimum: bool) -> Change:
        """One lap of the program from a stage, with the delays that acting once a tick adds."""
        cycle = self.light.cycle
        intervals: list[Interval] = []
        for number in cycle.onward(first):
            stage = cycle.stages[number]
            green = stage.duration
            if at_minimum:
                change = sum(self._shown(interval) for interval in stage.change)
                green = self._least_green(number) + round_up(change, self._tick) - change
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
