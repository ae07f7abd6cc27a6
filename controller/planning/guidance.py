"""What the paper's problem tells the look-ahead."""

from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.network import total
from controller.planning.planner import Plan

_WORTH = 15.0
_CROWDING = 1.0
_HELD = 999.0
_SLACK = 0.2


class Guidance(NamedTuple):
    """By cell. A queue of q left at the look-ahead's end costs q·(`worth` + q·`crowding`) vehicle-seconds."""

    worth: Floats
    crowding: Floats
    allowed: Floats  # vehicles a second that the roads ahead have room for; infinite if all that come


def unguided(cells: int) -> Guidance:
    return Guidance(np.zeros(cells), np.zeros(cells), np.full(cells, 9.0))


def guidance(plan: Plan) -> Guidance:
    problem, own = plan.problem, slice(len(plan.estimates.volume))
    cells, turns, flows, prices = problem.cells, problem.turns, plan.solution.flows, plan.solution.prices
    left = cells.volume + cells.inflow + total(turns.target, turns.ratio * flows[turns.source], len(flows)) - flows
    held = (left > _HELD) & (prices < _SLACK) & (flows < cells.demand - 0.5)
    crowding = _WORTH * _CROWDING * cells.a
    worth = _WORTH * prices
    return Guidance(worth[own], crowding[own], np.where(held, flows / problem.cycle, 9.0)[own])
