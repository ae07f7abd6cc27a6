"""`adaptive` and `local`: a decision every second."""

import numpy as np

from controller.arrays import Floats
from controller.estimation.estimator import Traffic
from controller.network import Network, Request, Showing
from controller.planning.planner import Planner, Recorder
from controller.planning.rules import Rules

_REPLAN = 30.0  # s between `adaptive`'s plans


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
