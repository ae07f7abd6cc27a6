"""`cycle` and `paper`: one plan a cycle."""

import numpy as np

from controller.estimation.estimator import Traffic
from controller.network import Network, Request, Showing
from controller.planning.planner import Plan, Planner, Recorder

_FRESH = 5.0  # s for which one solve serves every light that starts a cycle


class PerCycle:
    """Each light takes a plan as its first stage begins, and shows it unchanged for the whole cycle."""

    def __init__(self, network: Network, planner: Planner, record: Recorder, fresh: float = _FRESH) -> None:
        self._lights, self._planner, self._record, self._fresh = network.lights, planner, record, fresh
        self._plan: Plan | None = None
        self._greens = network.lights.min_green.copy()
        self._stage = network.lights.first
        self._planned = np.zeros(len(network.lights.names), dtype=bool)

    def decide(self, traffic: Traffic, showing: Showing) -> Request:
        lights = self._lights
        self._planned &= (showing.stage != lights.first) | (self._stage == lights.first)
        self._stage = showing.stage
        starting = showing.green & ~self._planned
        if starting.any():
            if self._plan is None or showing.time >= self._plan.time + self._fresh:
                self._plan = self._planner.plan(showing.time)
            self._greens = np.where(starting[lights.light], self._plan.greens, self._greens)
            self._planned |= starting
            self._record(showing.time, self._plan, starting)
        priority = np.zeros(len(lights.light))
        priority[lights.following[showing.stage]] = 1.0
        return Request(showing.elapsed + 1e-6 >= self._greens[showing.stage], priority)
