"""`adaptive`, and the two that show what its layers add: a decision every second."""

import numpy as np

from controller.estimation.observation import Observation
from controller.network import Network, Request
from controller.planning.ahead.lookahead import LookAhead
from controller.planning.guidance import guidance, unguided
from controller.planning.planner import Recorder, StoragePlanner

_REPLAN = 20.0  # s between solves


class Adaptive:
    """The look-ahead, over the paper's problem if there is a planner."""

    def __init__(
        self, network: Network, look_ahead: LookAhead, planner: StoragePlanner | None, record: Recorder
    ) -> None:
        self._look_ahead, self._planner, self._record = look_ahead, planner, record
        self._every_light = np.ones(len(network.lights.names), dtype=bool)
        self._guidance = unguided(len(network.cells))
        self._planned = -np.inf

    def decide(self, seen: Observation) -> Request:
        if self._planner:
            self._planner.watch(seen)
        if self._planner and seen.time >= self._planned + _REPLAN:
            plan, self._planned = self._planner.plan(seen), seen.time
            self._guidance = guidance(plan, self._guidance, _REPLAN)
            self._record(seen.time, plan, self._every_light)
        return self._look_ahead.request(seen, self._guidance)
