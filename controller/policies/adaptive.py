"""`adaptive`, and the two that show what its layers add: a decision every second."""

import numpy as np

from controller.estimation.observation import Observation
from controller.network import Network, Request
from controller.planning.ahead.lookahead import LookAhead
from controller.planning.gating.gates import Gates
from controller.planning.guidance import Guidance
from controller.planning.planner import REPLAN, Recorder, StoragePlanner


class Adaptive:
    """The look-ahead, over the paper's problem if there are `solves`."""

    def __init__(
        self, network: Network, look_ahead: LookAhead, solves: tuple[StoragePlanner, Gates] | None, record: Recorder
    ) -> None:
        self._look_ahead, self._solves, self._record = look_ahead, solves, record
        self._every_light = np.ones(len(network.lights.names), dtype=bool)
        self._guidance = Guidance(len(network.cells))
        self._planned = -np.inf

    def decide(self, seen: Observation) -> Request:
        if not (self._solves and seen.state.approach):
            return self._look_ahead.request(seen)
        planner, gates = self._solves
        planner.watch(seen)
        if seen.time >= self._planned + REPLAN:
            plan, self._planned = planner.plan(seen, gates.budgets), seen.time
            self._guidance.take_up(plan)
            self._record(seen.time, plan, self._every_light)
        gates.watch(seen, seen.state.approach.queues["queue"], planner.greens)
        return self._look_ahead.request(seen, self._guidance.terminal_cost, gates.held | gates.before_rings(seen))
