"""What the paper's problem tells the look-ahead."""

from dataclasses import dataclass

import numpy as np

from controller.arrays import Bools, Floats
from controller.model.problem import Problem
from controller.network import total
from controller.planning.formulation import THROUGHPUT
from controller.planning.planner import Plan

_WORTH = 25.0  # vehicle-seconds that the problem's reward for moving one vehicle stands for
_RECENT, _RECENT_HARM = 0.12, 0.3  # the weight of the last solve in a multiplier's mean, and in a harm's
_USED = 0.1  # the least turning ratio that can carry a lock
_HOPS = 4  # how many roads ahead a full outlet can hold a lane


@dataclass(frozen=True)
class Guidance:
    """By cell."""

    scarcity: Floats  # the mean multiplier: above 1 where a queue outlasts its greens
    worth: Floats  # what a vehicle left at the look-ahead's end costs, s
    price: Floats  # what a departure costs on the outlets ahead, s


def unguided(cells: int) -> Guidance:
    return Guidance(*np.zeros((3, cells)))


def guidance(plan: Plan, last: Guidance) -> Guidance:
    """The multipliers say where green is scarce. The flows say which outlets fill, and so which lanes to hold.

    Holding pays only before a lock. Elsewhere it moves a queue to a lane where it holds up others too.
    A price does better than a limit on the flow, as what an outlet can pass is only a rough estimate.
    """
    own = slice(len(plan.estimates.volume))
    scarcity = last.scarcity + _RECENT * (plan.prices[own] - last.scarcity)
    price = _WORTH * np.maximum(0.0, _harm_ahead(plan)[own] - THROUGHPUT)
    worth = _WORTH * np.maximum(0.0, scarcity - THROUGHPUT)
    return Guidance(scarcity, worth, last.price + _RECENT_HARM * (price - last.price))


def _harm_ahead(plan: Plan) -> Floats:
    """By cell, what one more departure would add to the problem's cost on the outlets that can lock."""
    cells, turns = plan.problem.cells, plan.problem.turns
    harm, ahead = 2 * cells.a * plan.left * _on_a_circuit(plan.problem), np.zeros(len(cells.a))
    for _ in range(_HOPS):
        ahead = turns.ahead((cells.junction < 0) * (harm + ahead))
    return ahead


def _on_a_circuit(problem: Problem) -> Bools:
    """The outlets whose queue can come round to block its own way out, with no light between.

    An outlet drops out when none that is left feeds it, or is fed by it.
    """
    turns, left, size = problem.turns, problem.cells.junction < 0, len(problem.cells.a)
    while True:
        used = (turns.ratio > _USED) & left[turns.source] & left[turns.target]
        before, left = left, (total(turns.source, used, size) > 0) & (total(turns.target, used, size) > 0)
        if np.array_equal(before, left):
            return left
