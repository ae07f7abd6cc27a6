"""The controllers: each looks at the traffic and asks for stages."""

from typing import Protocol

import numpy as np

from controller.arrays import Floats
from controller.estimation import Traffic
from controller.network import Network, Request, Showing
from controller.planning import Plan, Planner, Recorder
from controller.rules import Rules

_REPLAN = 30.0  # s between `adaptive`'s plans
_FRESH = 5.0  # s for which one solve serves every light that starts a cycle


class Controller(Protocol):
    def decide(self, traffic: Traffic, showing: Showing) -> Request: ...


class Cycle:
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


class Adaptive:
    """The local rules, with the optimizer's greens as budgets and its multipliers as prices.

    With no planner this is `local`: the budgets are the maximum greens, and all prices are zero.
    """

    def __init__(self, network: Network, planner: Planner | None, record: Recorder) -> None:
        self._planner, self._record, self._rules = planner, record, Rules(network)
        self._every_light = np.ones(len(network.lights.names), dtype=bool)
        self._budgets: Floats = network.lights.max_green
        self._prices: Floats = np.zeros(len(network.cells))
        self._planned = -np.inf

    def decide(self, traffic: Traffic, showing: Showing) -> Request:
        if self._planner and showing.time >= self._planned + _REPLAN:
            plan, self._planned = self._planner.plan(showing.time), showing.time
            self._budgets, self._prices = plan.greens, np.nan_to_num(plan.solution.prices, posinf=0.0)
            self._record(showing.time, plan, self._every_light)
        return self._rules.request(traffic, showing, self._budgets, self._prices)
