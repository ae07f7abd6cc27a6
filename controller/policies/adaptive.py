"""`adaptive` and `local`: a decision every second."""

import numpy as np

from controller.estimation.estimator import Estimator, Traffic
from controller.network import Network, Request, Showing
from controller.planning.guidance import guidance, unguided
from controller.planning.lookahead import LookAhead
from controller.planning.planner import Planner, Recorder

_REPLAN = 20.0  # s between solves
_SOLVE = 1


class Adaptive:
    """The look-ahead, over the paper's problem. With no planner this is `local`: nothing passes between lights."""

    def __init__(self, network: Network, estimator: Estimator, planner: Planner | None, record: Recorder) -> None:
        self._planner, self._record = planner, record
        self._look_ahead = LookAhead(network, estimator, talking=planner is not None)
        self._every_light = np.ones(len(network.lights.names), dtype=bool)
        self._guidance = unguided(len(network.cells))
        self._planned = -np.inf

    def decide(self, traffic: Traffic, showing: Showing) -> Request:
        if self._planner and showing.time >= self._planned + _REPLAN:
            plan, self._planned = self._planner.plan(showing.time), showing.time
            self._guidance = guidance(plan)
            if not _SOLVE:
                self._guidance = unguided(len(self._guidance.worth))._replace(crowding=self._guidance.crowding)
            self._record(showing.time, plan, self._every_light)
        return self._look_ahead.request(traffic, showing, self._guidance)
