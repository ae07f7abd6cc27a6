"""Problems small enough to solve on paper, and the outside answer to any other."""

import numpy as np

from benchmarks.peers import optimum
from benchmarks.problems import with_cells
from controller.model.problem import Cells, Problem, Turns


def by_hand(volume, junction, turns=(), cycle=60.0, stages=None, **changes):
    """Cost x², room for 100, a 2 s headway, and `turns` as (from, to, ratio) with no uncertainty."""
    inflow = changes.get("inflow", 0)
    values = dict(volume=volume, capacity=100, demand=100, supply=100, headway=2, a=1, b=0, w=0)
    values |= dict(inflow=inflow, inflow_low=inflow, inflow_high=inflow) | changes
    lists = {name: np.zeros(len(volume)) + value for name, value in values.items()}
    source, target, ratio = np.array(turns, dtype=float).reshape(-1, 3).T
    turns = Turns(source.astype(int), target.astype(int), ratio, ratio, ratio)
    return Problem(cycle, Cells(junction=np.array(junction), **lists), turns, stages)


def merge(**changes):
    """Two approaches share a light that passes 30 vehicles, and lead to one exit."""
    return by_hand([40, 20, 0], [0, 0, -1], [(0, 2, 1), (1, 2, 1)], **changes)


def expected(problem):
    """An outside solver's flows and greens, and the status, under the documented relaxation."""
    cells = problem.cells
    widened = with_cells(problem, supply=np.maximum(cells.supply, cells.inflow_high))
    roomy = with_cells(widened, capacity=np.maximum(cells.capacity, cells.volume + cells.inflow_high))
    for candidate, status in ((problem, "optimal"), (widened, "relaxed"), (roomy, "relaxed")):
        if (answer := optimum(candidate)) is not None:
            return answer, status
    raise AssertionError("the relaxed problem must be feasible")
