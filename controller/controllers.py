"""The controllers: each looks at the traffic and asks for stages."""

from typing import Protocol

import numpy as np

from controller.arrays import Floats
from controller.estimation import Traffic
from controller.network import Network, Request, Showing
from controller.planning import Plan, Planner, Recorder
from controller.rules import Rules

REPLAN = 30.0  # s between `adaptive`'s plans
FRESH = 5.0  # s for which one solve serves every light that starts a cycle
BA, BB, HARD = 1.0, 0.0, 100

class Controller(Protocol):
    def decide(self, traffic: Traffic, showing: Showing) -> Request: ...


class Cycle:
    """Each light takes a plan as its first stage begins, and shows it unchanged for the whole cycle."""

    def __init__(self, network: Network, planner: Planner, record: Recorder, fresh: float = FRESH) -> None:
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


class Adaptive:
    """The local rules, within budgets from the optimizer; with no planner, within the maximum greens."""

    def __init__(self, network: Network, planner: Planner | None, record: Recorder) -> None:
        self._lights, self._planner, self._record = network.lights, planner, record
        self._rules = Rules(network)
        self._budgets: Floats = network.lights.max_green
        self._planned = -np.inf
        self._prices = np.zeros(len(network.cells))

    def decide(self, traffic: Traffic, showing: Showing) -> Request:
        if self._planner and showing.time >= self._planned + REPLAN:
            plan, self._planned = self._planner.plan(showing.time), showing.time
            self._prices = plan.solution.prices
            self._budgets = BA * plan.greens + BB
            self._record(showing.time, plan, np.ones(len(self._lights.names), dtype=bool))
        in_use, strong, calls = self._rules.assess(traffic, showing, self._prices)
        return Request(~in_use | (~strong & (showing.elapsed >= self._budgets[showing.stage])) | (showing.elapsed >= HARD*self._budgets[showing.stage]), calls)
