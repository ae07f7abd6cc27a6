"""What the paper's problem tells the look-ahead."""

from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats
from controller.network import Outlets, total
from controller.planning.formulation import THROUGHPUT
from controller.planning.planner import Plan

UNLIMITED = 9.0  # vehicles a second
_WORTH = 25.0  # vehicle-seconds that the problem's reward for moving one vehicle stands for
_RECENT = 0.12  # the weight of the last solve in a multiplier's mean
_HELD = 1.0  # vehicles that the solve must keep back, for a lane to count as held
_SLACK = 0.2  # A lane with a lower multiplier has green to spare.
_HARMLESS = 0.6  # of its storage
_HOPS = 4  # how many roads ahead a full outlet can hold a lane


@dataclass(frozen=True)
class Guidance:
    """By cell."""

    scarcity: Floats  # the mean multiplier: above 1 where a queue outlasts its greens
    worth: Floats  # what a vehicle left at the look-ahead's end costs, s
    allowed: Floats  # the departures a second that the roads ahead can take


def unguided(cells: int) -> Guidance:
    return Guidance(np.zeros(cells), np.zeros(cells), np.full(cells, UNLIMITED))


def guidance(plan: Plan, last: Guidance, outlets: Outlets) -> Guidance:
    """The multipliers say where green is scarce. The flows say which lanes to hold, for an outlet's sake.

    Holding for a light's sake too measured worse: the look-ahead there gets more through than the problem expects.
    """
    problem, own = plan.problem, slice(len(plan.estimates.volume))
    cells, turns, flows, prices, left = problem.cells, problem.turns, plan.flows, plan.prices, plan.left
    outlet, ahead = cells.junction < 0, np.zeros(len(flows))
    # A queue that can reach only the light does no harm until it has nearly done so.
    harmless = np.pad(_HARMLESS * outlets.storage * ~outlets.blocks, (own.stop, 0))
    for _ in range(_HOPS):
        harm = outlet * (2 * cells.a * left * (left + cells.volume > 2 * harmless) + ahead)
        ahead = total(turns.source, turns.ratio * harm[turns.target], len(flows))
    held = (left > _HELD) & (prices < _SLACK) & (ahead > -cells.w)
    scarcity = last.scarcity + _RECENT * (prices[own] - last.scarcity)
    worth = _WORTH * np.maximum(0.0, scarcity - THROUGHPUT)
    return Guidance(scarcity, worth, np.where(held, flows / problem.cycle, UNLIMITED)[own])
