"""Returns a light to its own program, and a fixed plan to its offset, within all the safety rules."""

import math
from collections.abc import Collection
from itertools import accumulate
from weakref import WeakSet

import traci

from adapters.process.connection import Sumo, is_sumo_error
from adapters.signals.cabinet.cabinet import Cabinet, Life
from adapters.signals.cabinet.head import ONLINE
from adapters.signals.cabinet.loan import meet_rings
from adapters.signals.clock import SLACK
from adapters.signals.lights import MAX_WAIT

_STRETCH = 0.5  # of a green: the most that it is lengthened or cut, to regain the offset
_PATIENCE = 20  # cycles
_UNDER_WAY: "WeakSet[Handback]" = WeakSet()


class Handback(traci.StepListener):
    """Runs the light's cabinet as the simulation is stepped, until the program can go on alone."""

    def __init__(self, sumo: Sumo, cabinet: Cabinet, begin: float) -> None:
        self._sumo, self._cabinet, self._begin = sumo, cabinet, begin
        self._time = sumo.simulation.getTime()
        self._give_up = self._time + _PATIENCE * cabinet.light.cycle.length
        self._gap = 0.0
        cabinet.reclaim()
        cabinet.head.restore(self._time)
        self.running = (cabinet.life is Life.OURS or not cabinet.idle_reason) and self._go_on(self._time)
        if self.running:
            sumo.addStepListener(self)
            _UNDER_WAY.add(self)

    def step(self, t: float = 0) -> bool:
        cabinet = self._cabinet
        try:
            if self.running and (now := self._sumo.simulation.getTime()) < self._time:
                self.running = cabinet.may_hang()
                cabinet.abandon(now)
                cabinet.let_run(now)
                cabinet.after_load(now)
                cabinet.hung_until, self._time = max(cabinet.hung_until, self._time), now
            elif self.running and now > self._time:
                cabinet.called_every(min(now - self._time, self._gap))
                self._gap, self._time = now - self._time, now
                cabinet.advance(now)
                self.running = (cabinet.life is Life.OURS or not cabinet.idle_reason) and self._go_on(now)
        except Exception as error:  # libsumo keeps its listeners for the next simulation, which may lack this light.
            self.running = False
            if not is_sumo_error(error):
                raise
        return self.running

    @staticmethod
    def stop(sumo: Sumo, lights: Collection[str]) -> None:
        """These lights are wanted again, by whichever plugin. Each runs on through its program until it is taken."""
        for handback in _UNDER_WAY:
            if handback._sumo is sumo and handback._cabinet.light.name in lights:
                handback.running = False

    def _go_on(self, now: float) -> bool:
        cabinet = self._cabinet
        if cabinet.stop_holding(now):
            return True
        if not cabinet.green:
            if cabinet.idle_reason is None:
                cabinet.let_run(now)
            return cabinet.life is Life.OURS or now < self._give_up or cabinet.head.active() == ONLINE
        cycle, stage = cabinet.light.cycle, cabinet.stage
        goal, end = meet_rings(cabinet, now) if cycle.program.kind == "NEMA" else self._meet_plan(now)
        if goal is None:
            return False
        goal, end = cabinet.in_time(goal, end)
        if now + SLACK < end:
            cabinet.promise(now, end)
        elif cycle.program.kind == "NEMA":
            cabinet.leave(goal, now)
            cabinet.let_run(now)
        else:
            cabinet.head.hold(now, now)
            cabinet.guard.leave(stage, goal, now)
            cabinet.let_run(now)
        return cabinet.life is not Life.FOREIGN

    def _meet_plan(self, now: float) -> tuple[int | None, float]:
        cabinet, least = self._cabinet, self._cabinet.soonest_end()
        cycle, stage = cabinet.light.cycle, cabinet.light.stages[cabinet.stage]
        following, soonest = cycle.after(cabinet.stage), max(now, least)
        natural = max(soonest, cabinet.since + min(stage.duration, stage.maximum))
        unhurried = cabinet.guard.unhurried_until(cabinet.stage) if now < self._give_up else math.inf
        if unhurried < soonest and cycle.program.kind == "static":
            return following, least
        shorter, longer = self._room()
        low = max(soonest, cabinet.since + stage.duration - shorter[cabinet.stage])
        high = max(soonest, min(cabinet.since + stage.duration + longer[cabinet.stage], unhurried))
        late = self._lateness(natural)  # by how much it would end after its time
        if late is not None and now < self._give_up:
            length = sum(phase.duration for phase in cycle.program.phases)
            cutting = late * sum(longer) <= (length - late) * sum(shorter)
            ends = [end for end in (natural - late, natural - late + length) if low - SLACK <= end <= high + SLACK]
            if not ends and any(shorter + longer):
                return following, min(low, high) if cutting else high
            natural = ends[0] if ends else natural
        cabinet.head.show((), cabinet.stage, now, max(soonest, min(natural, unhurried)))
        return None, now

    def _room(self) -> tuple[list[float], list[float]]:
        """By stage, how far its green may be cut, and lengthened."""
        cycle = self._cabinet.light.cycle
        shorter = [max(0.0, min(_STRETCH * s.duration, s.duration - s.minimum)) for s in cycle.stages]
        longer = [max(0.0, min(_STRETCH * s.duration, s.maximum - s.duration)) for s in cycle.stages]
        share = min(1.0, max(0.0, MAX_WAIT - cycle.length) / max(sum(longer), SLACK))
        return shorter, [share * seconds for seconds in longer]

    def _lateness(self, end: float) -> float | None:
        """Of the stage shown, if it ends then: from 0 to a cycle. None for a program that keeps no clock."""
        cabinet = self._cabinet
        program = cabinet.light.cycle.program
        if program.kind != "static" or program.order() != list(range(len(program.phases))):
            return None
        ends = list(accumulate(phase.duration for phase in program.phases))
        offset = self._begin if program.offset == "begin" else program.seconds(program.offset)
        return (end - offset - ends[cabinet.light.stages[cabinet.stage].phases[-1]] + SLACK) % ends[-1] - SLACK
