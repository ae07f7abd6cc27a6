"""Grants a controller's requests for all lights, as far as each one's guard allows."""

from collections.abc import Sequence

import numpy as np

from adapters.signals.cabinet.cabinet import Cabinet, Life
from adapters.signals.cabinet.calls import Calls
from adapters.signals.cabinet.loan import hand_over
from adapters.signals.clock import SLACK
from adapters.signals.guard import FAR_OFF
from controller.arrays import Bools, Floats
from controller.network import Network, Request, Showing, first_rows, total

_NEVER = 1e6  # s
_REVIEW = 10.0  # s. The deadlines for waits only ever move later, so a stale one is safe.


class Signals:
    """It keeps the cabinets' state in arrays, so that only those with something to do are visited."""

    def __init__(self, cabinets: Sequence[Cabinet], network: Network, calls: Calls, now: float) -> None:
        self._cabinets, self._network, self._calls, self._tick = cabinets, network, calls, cabinets[0].tick
        self._numbering, count = network.lights, len(cabinets)
        self._lights = [cabinet.light for cabinet in cabinets]
        firsts = network.lights.first.tolist()
        self._rows = [slice(first, first + len(each.stages)) for first, each in zip(firsts, self._lights, strict=True)]
        calls.fit(self._lights, network.lights)
        self.states: dict[str, str] = {}  # of the lights that are ours
        self._stage, self._previous = np.zeros((2, count), dtype=np.int64)
        self._green, self._ours = np.zeros((2, count), dtype=bool)
        self._since, self._due, self._until, self._reviewed, self._first_moment, self._last_moment = np.zeros(
            (6, count)
        )
        self._earliest, self._latest = np.full((2, count), np.inf)  # when each green may end, and is to
        self._wait_ends = np.full(count, np.inf)  # when it has to for somebody's wait, whatever the shortest cycle
        self._wary = np.array([cabinet.wary for cabinet in cabinets])
        self._clocks = [cabinet.guard.clock for cabinet in cabinets]
        self._ruled = np.array([clock is not None for clock in self._clocks])
        self._grouped = self._ruled | [bool(light.groups) for light in self._lights]  # Their limits move every tick.
        self._ringed = np.array([cabinet.rings is not None for cabinet in cabinets])
        self._restless = bool((self._wary | self._grouped).any() or len(network.buttons.stage))
        self._itself = network.lights.place[:, None] == np.arange(network.lights.changes.shape[1])  # by stage and place
        self._outlook = np.where(np.isfinite(network.lights.changes), FAR_OFF, -np.inf)
        self.review = _REVIEW  # infinite, if no controller plans by the deadlines
        self._published = np.zeros(len(network.lights.light))
        self.held, self._wished = np.zeros((2, len(network.cells)), dtype=bool)
        self._holding = [False] * count
        self._cells = first_rows(network.cell_light, count).tolist()
        for light in range(count):
            self._sync(light, now)

    @property
    def next_change(self) -> float:
        """When `advance` next has something to do."""
        return self._due.item(self._due.argmin())

    def advance(self, now: float) -> bool:
        """Move the lights on. Returns False if one has changed its program, so that this numbering is void."""
        if not (visited := _where(~self._ours | (self._due <= now + SLACK) | self._wary)):
            return True
        for light in visited:
            self._cabinets[light].advance(now)
            if self._cabinets[light].lent:
                hand_over(self._cabinets[light], now)
        if any(self._cabinets[light].light is not self._lights[light] for light in visited):
            return False
        for light in visited:
            self._sync(light, now)
        return True

    def showing(self, now: float) -> Showing:
        stage, previous, green = self._stage.copy(), self._previous.copy(), self._green.copy()
        times = now - self._since, self._outlook - now
        rules = self._network.rules
        next_cycle = (
            rules.min_cycle + [clock.began - now if clock else 0.0 for clock in self._clocks] if rules else None
        )
        held, ringed = self.held.copy(), _where(self._ringed & self._ours)
        for light in ringed:
            if late := self._cabinets[light].yet_to_start:
                held[slice(*self._cells[light : light + 2])] |= self._calls.stopped_by(light, late)
        soonest = self._soonest_by_rings(ringed, now) if ringed else None
        return Showing(now, stage, previous, green, *times, self._ours.copy(), held, next_cycle, soonest)

    def _soonest_by_rings(self, lights: list[int], now: float) -> Floats:
        soonest = np.full((len(self._cabinets), self._outlook.shape[1]), -1.0)
        for light in lights:
            soonest[light], own = _NEVER, self._cabinets[light].soonest_by_rings(now)
            soonest[light, : len(own)] = np.clip(own - now, 0.0, _NEVER)
        return soonest

    def calm_until(self, now: float) -> tuple[float, Bools]:
        """Until then no limit ends a green, unless somebody comes to wait. Also the lights where that would."""
        resting = self._at_maximum(now)
        if self._restless or len(self.states) < len(self._ours):
            return -np.inf, resting
        ends = np.minimum(np.minimum(self._until, self._last_moment), np.where(resting, np.inf, self._latest))
        return min(ends[self._green].tolist(), default=np.inf), resting

    def unhurried(self, now: float) -> bool:
        """Whether no green is near a limit, so that it does not matter who waits."""
        limits = np.minimum(self._first_moment, self._latest)[self._green]
        return not self._restless and now + self._tick <= min(limits.tolist(), default=np.inf)

    def choices(self, now: float, waiting: Bools | None, pressed: Bools) -> Bools:
        """By light and place: whether asking for that stage now would get it.

        The stages that are `waiting` have a priority too. They can be left out while it is `unhurried`.
        """
        if waiting is None:
            return self._may_leave(now)[:, None] & (self._outlook[self._stage] > -np.inf) | self._itself[self._stage]
        numbering, lights, shown = self._numbering, np.arange(len(self._stage)), self._numbering.place[self._stage]
        urgent = (now + SLACK > self._first_moment) | self._overdue(now) | self._grouped
        for light in _where((self._green | self._may_leave(now)) & urgent):
            self._look_out(light, now)
        deadlines, may = self._outlook[self._stage], self._may_leave(now)
        possible = may[:, None] & (deadlines >= np.minimum(now, deadlines.max(axis=1))[:, None] - SLACK)
        for light in _where(may & self._grouped):
            soonest = self._soonest(light, now)
            possible[light, : len(soonest)] &= soonest <= now + SLACK
        asked, last_resort = np.zeros(possible.shape, dtype=bool), (lights, deadlines.argmax(axis=1))
        asked[numbering.light, numbering.place] = ~self._network.unasked(pressed) if len(pressed) else True
        asked[lights, shown] = False
        others_wait = total(numbering.light, waiting & asked[numbering.light, numbering.place], len(lights)) > 0
        ending = may & (self._overdue(now) | (self._at_maximum(now) & others_wait))
        asked[last_resort] |= ending & ~(possible & asked).any(axis=1)
        possible &= asked
        possible[lights, shown] = ~(ending & possible.any(axis=1))
        return possible

    def apply(self, now: float, request: Request, pressed: Bools) -> None:
        numbering, at_maximum = self._numbering, self._at_maximum(now)
        priority = request.priority.astype(np.float64)
        if np.count_nonzero(ending := at_maximum | self._ruled & request.leave):  # Whatever the controller has noticed.
            priority += SLACK * (self._calls.wanted(self._stage) & ending[numbering.light])
        priority[self._stage] = 0.0
        if len(pressed):
            priority[self._network.unasked(pressed)] = 0.0
        others_wait = numbering.largest(priority) > 0
        wanted = others_wait & (request.leave | at_maximum)
        if request.hold is not None and (any(self._holding) or np.count_nonzero(request.hold | self._wished)):
            self._pass_on(request.hold)
            # A held group starts again only after a change.
            freed = total(self._network.cell_light, self.held & ~request.hold, len(wanted)) > 0
            priority[numbering.following[self._stage[freed & ~others_wait]]] = SLACK
            wanted |= freed & ~others_wait
        forced, may = self._overdue(now), self._may_leave(now)
        stale = (self._reviewed <= now - self.review) | forced | self._grouped
        stale |= wanted & (now + SLACK > self._first_moment)
        if reviewed := _where((self._green | may) & stale):
            for light in reviewed:
                self._look_out(light, now)
            forced = self._overdue(now)
        if request.greens is not None:
            self._publish(now, request.greens)
        for light in _where(may & (wanted | forced)):
            self._leave(light, now, priority, bool(forced[light] or (at_maximum[light] and self._ruled[light])))
        if np.count_nonzero(self._wished):
            self._end_early(now, may & self._green, others_wait)
        self._promise(now, request, others_wait)

    def _at_maximum(self, now: float) -> Bools:
        return self._latest < now + self._tick - SLACK

    def _overdue(self, now: float) -> Bools:
        return self._last_moment < now + self._tick - SLACK

    def _may_leave(self, now: float) -> Bools:
        return self._earliest <= now + SLACK

    def _pass_on(self, hold: Bools) -> None:
        hold = hold & self._ours[self._network.cell_light]
        for light in set(self._network.cell_light[hold != self._wished].tolist()):
            self._cabinets[light].gate.wanted = self._calls.links_only_of(light, hold)
        self._wished = hold

    def _end_early(self, now: float, may: Bools, others_wait: Bools) -> None:
        flowing = total(self._network.cell_light, self._wished & ~self.held, len(may)) > 0
        ends = np.where(others_wait, self._latest, np.inf)
        for light in _where(may & flowing):
            self._cabinets[light].end_early(now, min(ends[light], self._last_moment[light]) - self._tick)
            self._sync(light, now)

    def _leave(self, light: int, now: float, priority: Floats, forced: bool) -> None:
        cabinet, own = self._cabinets[light], self._rows[light]
        deadlines = self._outlook[self._stage[light], : own.stop - own.start].tolist()
        in_time = min(now, max(deadlines)) - SLACK
        wishes = [wish * (due >= in_time) for wish, due in zip(priority[own].tolist(), deadlines, strict=True)]
        goal = wishes.index(max(wishes)) if any(wishes) else deadlines.index(max(deadlines))
        if self._grouped[light] and (soonest := self._soonest(light, now))[goal] > now + SLACK:
            goal = cabinet.light.cycle.after(cabinet.stage)
            if not forced or soonest[goal] > now + SLACK or deadlines[goal] < in_time:
                return
        cabinet.leave(goal, now)
        self._sync(light, now)

    def _soonest(self, light: int, now: float) -> Floats:
        cabinet, urgent = self._cabinets[light], now + self._tick > self._wait_ends[light] + SLACK
        soonest = (cabinet.guard.groups if urgent else cabinet.guard).soonest(cabinet.stage)
        return np.maximum(soonest, cabinet.soonest_by_rings(now)) if cabinet.rings else soonest

    def _publish(self, now: float, greens: Floats) -> None:
        numbering = self._numbering
        for light in _where(self._green & (numbering.largest(greens != self._published) > 0)):
            cabinet, own = self._cabinets[light], self._rows[light]
            if cabinet.gate.held:  # Publishing would show the whole stage.
                continue
            cabinet.publish(greens[own].tolist(), now)
            self._published[own] = greens[own]
            self._sync(light, now)

    def _promise(self, now: float, request: Request, others_wait: Bools) -> None:
        lights, stage = self._numbering, self._stage
        latest = np.minimum(self._last_moment, np.where(others_wait, self._latest, np.inf))
        ends = np.maximum(
            np.minimum(now if request.ends is None else request.ends, latest), self._since + lights.min_green[stage]
        )
        for light in _where(self._green & (np.abs(np.maximum(ends, now + self._tick) - self._until) > SLACK)):
            self._cabinets[light].promise(now, float(ends[light]))
            self._until[light] = self._cabinets[light].head.until

    def _sync(self, light: int, now: float) -> None:
        cabinet, first = self._cabinets[light], self._rows[light].start
        ours, stage = cabinet.life is Life.OURS and not cabinet.lent, first + cabinet.stage
        fresh = ours and not (self._ours[light] and self._stage[light] == stage)
        self._stage[light], self._previous[light] = stage, first + cabinet.previous
        self._ours[light], self._green[light], self._since[light] = ours, ours and cabinet.green, cabinet.since
        self._due[light], self._until[light] = cabinet.due, cabinet.head.until
        self._earliest[light] = self._latest[light] = np.inf
        if ours and cabinet.green:
            own = cabinet.light.stages[cabinet.stage]
            self._latest[light] = cabinet.since + own.maximum
            if cabinet.due == np.inf:
                self._earliest[light] = cabinet.since + max(own.minimum, 2 * SLACK)
        if ours and cabinet.rings and (not cabinet.green or cabinet.due == np.inf):
            self._earliest[light] = cabinet.soonest_by_rings(now).min()
        if ours:
            self.states[cabinet.light.name] = cabinet.head.state
        elif self.states.pop(cabinet.light.name, None):
            self._published[self._rows[light]] = 0.0
        if (held := cabinet.gate.held) or self._holding[light]:
            stopped = self._calls.stopped_by(light, held)
            fresh, self.held[slice(*self._cells[light : light + 2])], self._holding[light] = (
                ours,
                stopped,
                any(stopped),
            )
        if fresh:
            self._look_out(light, now)

    def _look_out(self, light: int, now: float) -> None:
        """The deadlines for waits always hold. Those for a group's maximum hold as far as they can."""
        cabinet = self._cabinets[light]
        guard, stage = cabinet.guard, cabinet.stage
        guard.notice(self._calls.empty_at(light))
        outlook = guard.outlook(stage)
        if self._grouped[light]:
            latest = np.full(outlook.shape, np.inf)
            if clock := guard.clock:
                if not self._calls.anybody_stopped(light, stage):
                    clock.rest(stage, now, now + 2 * self._tick)
                outlook, latest = self._in_order(light, outlook), clock.latest(stage)
            waits, soonest = outlook[stage], np.maximum(now, guard.groups.soonest(stage))
            self._wait_ends[light], possible = waits.max(), waits + SLACK >= np.minimum(soonest, waits.max())
            rings = cabinet.rings if cabinet.may_overlap and not cabinet.gate.wanted else None
            groups = guard.groups.latest(stage, self._calls.opposed(light), rings.ends_within if rings else None)
            latest[stage] = np.where(possible, np.minimum(latest[stage], groups), -FAR_OFF)
            outlook = self._in_order(light, np.minimum(outlook, latest))
        moments = [moment for moment in outlook[stage].tolist() if moment > -np.inf] or [-np.inf]
        self._first_moment[light], self._last_moment[light], self._reviewed[light] = min(moments), max(moments), now
        self._outlook[self._rows[light], : len(outlook)] = outlook

    def _in_order(self, light: int, outlook: Floats) -> Floats:
        """A call may yet forbid a skip, so none has a later deadline than the changes that leave out nobody."""
        clock, cabinet = self._clocks[light], self._cabinets[light]
        if not clock or not cabinet.light.limits.ordered:
            return outlook
        in_turn = np.where(clock.in_turn, outlook, -np.inf).max(axis=1, keepdims=True)
        outlook = np.minimum(outlook, in_turn + clock.passes * SLACK / 100)  # As a last resort, the longest skip.
        outlook[cabinet.stage, self._calls.barred(light, cabinet.stage)] = -np.inf
        return outlook


def _where(lights: Bools) -> list[int]:
    return lights.nonzero()[0].tolist()
