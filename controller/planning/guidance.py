"""What the paper's problem tells the look-ahead."""

from dataclasses import dataclass

import numpy as np

from controller.arrays import Bools, Floats
from controller.model.links import HORIZON
from controller.model.physics import TRACE
from controller.model.problem import Problem
from controller.network import total
from controller.planning.formulation import THROUGHPUT
from controller.planning.gating import HOPS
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
    harm, ahead = 2 * cells.a * plan.left * _on_a_circuit(plan.problem), np.zeros(len(cells.a))
    for _ in range(HOPS):
        ahead = turns.ahead((cells.junction < 0) * (harm + ahead))
    return ahead


def _on_a_circuit(problem: Problem) -> Bools:
    """The exit links whose queue can come round to block its own way out, with no light between.

    An exit link drops out when none that is left feeds it, or is fed by it.
    """
    turns, left, size = problem.turns, problem.cells.junction < 0, len(problem.cells.a)
    while True:
        used = (turns.ratio > 2 * TRACE) & left[turns.source] & left[turns.target]
        before, left = left, (total(turns.source, used, size) > 0) & (total(turns.target, used, size) > 0)
        if np.array_equal(before, left):
            return left
