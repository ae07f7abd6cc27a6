"""What the paper's problem tells the look-ahead."""

from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats
from controller.model.links import HORIZON
from controller.planning.formulation import THROUGHPUT
from controller.planning.gating.rings import on_rings
from controller.planning.penalties import HOPS
from controller.planning.planner import Plan
from controller.tuning import TUNING


@dataclass(frozen=True)
class Guidance:
    """By cell."""

    shadow_price: Floats  # the mean multiplier: above 1 where a queue outlasts its greens
    terminal_cost: Floats  # what a vehicle left at the look-ahead's end costs, s
    price: Floats  # what a departure costs on the exit links ahead, s


def unguided(cells: int) -> Guidance:
    return Guidance(*np.zeros((3, cells)))


def guidance(plan: Plan, last: Guidance, seconds: float) -> Guidance:
    """The multipliers say where green is scarce. The flows say which exit links fill, and so which lanes to hold.

    Holding pays only before gridlock. Elsewhere it moves a queue to a lane where it holds up others too.
    A price does better than a limit on the flow, as what an exit link can pass is only a rough estimate.
    """
    own, recent = plan.seen.model.lanes, seconds / HORIZON
    shadow_price = last.shadow_price + recent / 3 * (plan.prices[own] - last.shadow_price)
    price = TUNING.vehicle_cost * np.maximum(0.0, _harm_ahead(plan)[own] - THROUGHPUT)
    terminal_cost = TUNING.vehicle_cost * np.maximum(0.0, shadow_price - THROUGHPUT)
    return Guidance(shadow_price, terminal_cost, last.price + recent * (price - last.price))


def _harm_ahead(plan: Plan) -> Floats:
    """By cell, what one more departure would add to the problem's cost on the exit links that can gridlock."""
    cells, turns = plan.problem.cells, plan.problem.turns
    # On a circuit of them, a queue can come round to block its own way out.
    harm, ahead = 2 * cells.a * plan.left * on_rings(turns, cells.junction < 0, len(cells.a)), np.zeros(len(cells.a))
    for _ in range(HOPS):
        ahead = turns.ahead((cells.junction < 0) * (harm + ahead))
    return ahead
