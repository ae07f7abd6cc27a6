"""Drives SUMO's lights: takes them over, shows what the guard allows, and hands them back."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from adapters.audit.terms import Tenure
from adapters.process.connection import Sumo
from adapters.signals.guard import SLACK, Guard
from adapters.signals.handback import hand_back
from adapters.signals.lights import Light
from adapters.signals.stages import Interval
from controller.arrays import Floats
from controller.network import Lights, Request, Showing


def tick_of(step: float) -> float:
    """Controllers act about once a second, on whole simulation steps."""
    return max(1, round(1 / step)) * step


class Signals:
    def __init__(self, sumo: Sumo, lights: Sequence[Light], numbering: Lights, begin: float, step: float) -> None:
        self._sumo, self._lights, self._numbering, self._begin = sumo, lights, numbering, begin
        self.tick = tick_of(step)
        self._guards = [Guard(light, step, self.tick) for light in lights]
        self.states: dict[str, str] = {}
        self.tenures = {light.name: Tenure() for light in lights}
        self._waiting = list(range(len(lights)))
        self._step = step
        self._looked: float | None = None
        self._stage = numbering.first.copy()
        self._previous = numbering.first.copy()
        self._green = np.zeros(len(lights), dtype=bool)
        self._since = np.zeros(len(lights))
        self._rested = np.full(len(lights), -np.inf)
        self._deadlines: list[Floats] = [np.zeros(0)] * len(lights)
        self._last_moment = np.full(len(lights), np.inf)
        self._outlook = np.where(np.isfinite(numbering.changes), 1e12, -np.inf)
        self._queues: list[deque[Interval]] = [deque() for _ in lights]
        self._due = np.full(len(lights), np.inf)

    @property
    def next_change(self) -> float:
        """When `advance` next has something to do."""
        return float(self._due.min())

    def advance(self, now: float) -> None:
        """Move on the yellows and all-reds that have run their time, and take over lights that reach a stage."""
        if self._waiting:
            self._waiting = [light for light in self._waiting if not self._take_over(light, now)]
            self._looked = now
        for light in np.flatnonzero(self._due <= now + SLACK).tolist():
            self._show_next(light, now)

    def showing(self, now: float) -> Showing:
        return Showing(
            now, self._stage.copy(), self._previous.copy(), self._green.copy(), now - self._since, self._outlook - now
        )

    def apply(self, now: float, request: Request) -> None:
        numbering, elapsed = self._numbering, now - self._since
        priority = request.priority.copy()
        priority[self._stage] = 0.0
        others_wait = numbering.largest(priority) > 0
        at_maximum = self._green & (elapsed + self.tick > numbering.max_green[self._stage] + SLACK)
        self._rested[at_maximum & ~others_wait] = now
        wanted = others_wait & (request.leave | at_maximum)
        forced = now + self.tick > self._last_moment + SLACK
        may = self._green & (elapsed + SLACK >= np.maximum(numbering.min_green[self._stage], 2 * SLACK))
        for light in np.flatnonzero(may & (wanted | forced)).tolist():
            self._leave(light, now, priority)

    def release(self, now: float) -> None:
        for number, light in enumerate(self._lights):
            if number in self._waiting:
                continue
            self._end_green(number)
            self.tenures[light.name].end = now
            pending, since = list(self._queues[number]), float(self._since[number])
            if not self._green[number]:
                pending.insert(0, Interval(self.states[light.name], float(self._due[number]) - now))
                since = now + sum(interval.duration for interval in pending)
            stage = int(self._stage[number] - self._numbering.first[number])
            detour, stage, left = self._guards[number].way_back(stage, since, max(now, since))
            hand_back(self._sumo, light, pending + detour, stage, left)

    def finish(self) -> None:
        """Close the record, for a run that ends under control."""
        for light in range(len(self._lights)):
            self._end_green(light)

    def _leave(self, light: int, now: float, priority: Floats) -> None:
        first, deadlines = int(self._numbering.first[light]), self._deadlines[light]
        wishes = np.where(deadlines + SLACK >= now, priority[first : first + len(deadlines)], 0.0)
        start = int(self._stage[light]) - first
        goal = int(wishes.argmax())
        if wishes[goal] <= 0:
            goal = int(deadlines.argmax())
        self._end_green(light)
        self._queues[light].extend(self._guards[light].leave(start, goal, now))
        self._previous[light], self._stage[light], self._green[light] = first + start, first + goal, False
        self._since[light] = now
        self._look_out(light)
        self._show_next(light, now)

    def _look_out(self, light: int) -> None:
        first = int(self._numbering.first[light])
        outlook = self._guards[light].outlook(int(self._stage[light]) - first)
        self._outlook[first : first + len(outlook), : len(outlook)] = outlook

    def _end_green(self, light: int) -> None:
        if self._rested[light] > -np.inf:
            self.tenures[self._lights[light].name].rests.append(float(self._rested[light]))
            self._rested[light] = -np.inf

    def _show_next(self, light: int, now: float) -> None:
        if self._queues[light]:
            interval = self._queues[light].popleft()
            self._show(light, interval.state)
            self._due[light] = now + interval.duration
        else:
            self._start_green(light, now)

    def _start_green(self, light: int, since: float) -> None:
        stage = int(self._stage[light] - self._numbering.first[light])
        self._show(light, self._lights[light].stages[stage].state)
        self._deadlines[light] = self._guards[light].deadlines(stage)
        self._last_moment[light] = self._deadlines[light].max()
        self._green[light], self._since[light], self._due[light] = True, since, np.inf

    def _show(self, light: int, state: str) -> None:
        name = self._lights[light].name
        self.states[name] = state
        self._sumo.trafficlight.setRedYellowGreenState(name, state)

    def _take_over(self, number: int, now: float) -> bool:
        """Only during a stage, so that the program finishes any change that it has begun."""
        light, domain = self._lights[number], self._sumo.trafficlight
        program, phase = light.cycle.program, domain.getPhase(light.name)
        stage = next((k for k, stage in enumerate(light.stages) if phase in stage.phases), None)
        if stage is None or domain.getProgram(light.name) != program.name:
            return False
        phases = light.stages[stage].phases
        earlier = [program.phases[index] for index in phases[: phases.index(phase)]]
        before = sum(min(p.duration, p.minimum or p.duration) for p in earlier)
        # SUMO rounds phases to steps, so they may have been shorter than written. Our last look is the surer bound.
        before = max(0.0, before - self._step) if self._looked is None else before
        since = max(self._begin, self._looked or self._begin, now - domain.getSpentDuration(light.name) - before)
        self._guards[number].take_over(stage, since, self._begin)
        self._stage[number] = self._previous[number] = self._numbering.first[number] + stage
        self._look_out(number)
        self._start_green(number, since)
        self.tenures[light.name].start = now
        return True
