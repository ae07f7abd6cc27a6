"""The loop for agents that need no estimates. It sleeps from one decision to the next, unless a limit may fall due."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from adapters.process.connection import Sumo
from adapters.signals.clock import SLACK
from adapters.signals.lights import Light
from controller.arrays import Bools, Floats
from controller.network import Request, Showing
from greensplit.runs.loop import SignalLoop
from greensplit.runs.setup import Setup

_LONGEST_SLEEP = 5.0  # s. A wait is counted from when the line was last seen empty, so older readings would cut greens.


class Glance(NamedTuple):
    showing: Showing
    pressed: Bools


class SparseLoop(SignalLoop[Glance]):
    """It wakes only on seconds at which `Loop` would act too."""

    def __init__(self, sumo: Sumo, setup: Setup, lights: list[Light], begin: float, step: float, guest: bool) -> None:
        super().__init__(sumo, setup, lights, begin, step, guest)
        assert self.teams
        self._teams, self._woke, self._alarm = self.teams, -np.inf, -np.inf
        self._watch: Callable[[], Floats] | None = None
        self._restless = self._teams.every_second or bool(self._layout.crossings)
        self._fit(sumo.simulation.getTime())

    def observe(self, now: float) -> Glance | None:
        if now + SLACK >= self._alarm or now + SLACK >= self.signals.next_change:
            if not self.signals.advance(now):
                self._fit(now)
            if now + SLACK < self._alarm:
                self._set_alarm(now)  # A green that has just begun has limits of its own.
        if now + SLACK < self._alarm and not self._somebody_came(now):
            return None
        self._woke, showing, (pressed, _) = now, self.signals.showing(now), self._buttons.read(self.signals.states)
        self._teams.read(now, pressed, None)
        standing = np.concatenate([self._approaches.standing(now), pressed])
        self.calls.update(now, standing, standing)
        self._teams.observe(showing, pressed, None)
        return Glance(showing, pressed)

    def decide(self, seen: Glance) -> Request:
        return self._teams.request(seen.showing, None)

    def act(self, seen: Glance, request: Request) -> None:
        self.signals.apply(self._woke, request, seen.pressed)
        self._set_alarm(self._woke)

    def look_last(self, now: float) -> None:
        self._alarm = -np.inf
        super().look_last(now)

    def _fit(self, now: float) -> None:
        super()._fit(now)
        self.signals.review = np.inf

    def _somebody_came(self, now: float) -> bool:
        """To a red, at a light whose green has had its maximum. That ends the green in the same second."""
        if not self._watch or now + SLACK < self._next_tick:
            return False
        self._next_tick = min(self._alarm, now + self._tick)
        return bool(np.count_nonzero(self._watch()))

    def _set_alarm(self, now: float) -> None:
        calm, resting = self.signals.calm_until(self._woke)
        until = min(-np.inf if self._restless else calm, self._teams.next_decision, self._woke + _LONGEST_SLEEP)
        soonest = max(1, math.ceil((now - self._woke) / self._tick - SLACK))
        latest = math.floor((max(now, until) - self._woke) / self._tick + SLACK)
        self._next_tick = self._alarm = self._woke + self._tick * max(soonest, latest)
        self._watch = None
        if latest > soonest and np.count_nonzero(resting):
            self._watch = self._approaches.watch(self.calls.stopped(self.signals.showing(now).stage, resting))
            self._next_tick = self._woke + self._tick * soonest
