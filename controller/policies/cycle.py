"""`cycle`, `local-cycle` and `paper`: one plan a cycle."""

from typing import Protocol

import numpy as np

from controller.arrays import Bools, Ints
from controller.estimation.observation import Observation
from controller.network import Network, Request, whole
from controller.planning.planner import Plan, Recorder

_SLACK = 1e-6  # s


class Schedule(Protocol):
    def watch(self, seen: Observation) -> None: ...

    def plan(self, seen: Observation, starting: Bools) -> Plan: ...


class PerCycle:
    """Each light takes a plan as its cycle begins, and ends each green at the planned second.

    Only a walk that nobody has asked for is left out. Its time goes to the stage after it.
    """

    def __init__(self, network: Network, schedule: Schedule, record: Recorder) -> None:
        self._network, self._schedule, self._record = network, schedule, record
        lights = network.lights
        self._change = whole(lights.change_time)
        self._greens, self._ends = lights.min_green, np.zeros(len(lights.light))  # by stage
        self._over = np.full(len(lights.names), -np.inf)  # when each light's cycle ends
        self._served = np.ones(len(lights.names), dtype=bool)  # whether it has been through its stages
        self._stage, self._hold = lights.first, np.zeros(len(network.cells), dtype=bool)

    def decide(self, seen: Observation) -> Request:
        now, showing, stage = seen.time, seen.showing, seen.showing.stage
        self._schedule.watch(seen)
        self._served |= (stage < self._stage) | ~showing.ours
        self._over[~showing.ours] = -np.inf
        self._stage = stage
        if (starting := showing.green & self._served & (now + 1 - _SLACK > self._over)).any():
            self._start(seen, starting)
        following = self._following(seen.pressed, stage)
        ending = ~self._served & (now + _SLACK >= self._ends[stage])
        self._served |= ending & showing.green & (following == stage)
        priority = np.zeros(len(self._ends))
        priority[following] = 1.0
        ends = np.where(self._served, np.maximum(now, self._over) + self._greens[stage], self._ends[stage])
        return Request(ending, priority, ends, self._greens, self._hold)

    def _start(self, seen: Observation, starting: Bools) -> None:
        lights, now, showing = self._network.lights, seen.time, seen.showing
        plan, own = self._schedule.plan(seen, starting), starting[lights.light]
        ends = np.cumsum(plan.greens + self._change) - self._change
        begins = ends - plan.greens
        # A light just taken over may be anywhere in its cycle.
        joining = (now - self._over > lights.wait_limit) | (showing.elapsed < 1) & (showing.stage == lights.first)
        start = np.where(joining, now - showing.elapsed - begins[showing.stage], now - begins[lights.first])
        self._ends = np.where(own, ends + start[lights.light], self._ends)
        self._greens = np.where(own, plan.greens, self._greens)
        self._over = np.where(starting, lights.largest(self._ends + self._change), self._over)
        self._served &= ~starting
        if plan.hold is not None:
            self._hold = np.where(starting[self._network.cell_light], plan.hold, self._hold)
        self._record(now, plan, starting)

    def _following(self, pressed: Bools, stage: Ints) -> Ints:
        lights, unasked = self._network.lights, self._network.unasked(pressed)
        following = lights.following[stage]
        while (passing := unasked[following] & (following != stage)).any():
            beyond = lights.following[following]
            passing &= (beyond == stage) | np.isfinite(lights.changes[stage, lights.place[beyond]])
            if not passing.any():
                break
            following = np.where(passing, beyond, following)
        return following
