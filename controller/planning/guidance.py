"""What the paper's problem tells the look-ahead."""

import numpy as np

from controller.model.links import HORIZON
from controller.planning.formulation import THROUGHPUT
from controller.planning.planner import REPLAN, Plan


class Guidance:
    """By lane. Its mean multiplier, or shadow price, is above 1 where a queue outlasts its greens."""

    def __init__(self, lanes: int) -> None:
        self._shadow_price = np.zeros(lanes)
        self.terminal_cost = np.zeros(lanes)  # of a vehicle that is left at the look-ahead's end, s

    def take_up(self, plan: Plan) -> None:
        self._shadow_price += REPLAN / HORIZON / 3 * (plan.prices[plan.seen.model.lanes] - self._shadow_price)
        # Those whom the step leaves behind wait for half of the next. A light's own cost stands for half of that.
        self.terminal_cost = HORIZON / 4 * np.maximum(0.0, self._shadow_price - THROUGHPUT)
