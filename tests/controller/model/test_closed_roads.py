import numpy as np
from numpy.testing import assert_allclose

from benchmarks.problems import grid_problem
from controller.model.problem import close_cells
from controller.model.validation import check_problem
from tests.controller.hand_problems import by_hand


def test_drivers_take_the_other_ways_out_or_wait():
    turns = [(0, 2, 0.5), (0, 3, 0.3), (1, 2, 1), (2, 3, 1)]  # A fifth of cell 0 leaves the network.
    problem = by_hand([9, 9, 9, 9], [0, 0, 1, -1], turns, inflow=4)
    closed = close_cells(problem, np.array([False, False, True, False]))
    assert_allclose(closed.turns.ratio, [0, 0.6, 0, 1])
    assert_allclose(closed.cells.demand, [100, 0, 100, 100])
    assert_allclose(closed.cells.inflow_high, [4, 4, 0, 4])
    assert_allclose(problem.turns.ratio, [0.5, 0.3, 1, 1])


def test_only_the_cells_upstream_change():
    problem, cell = grid_problem(4, 4), 21
    closed = close_cells(problem, np.arange(80) == cell)
    check_problem(closed)
    turns = problem.turns
    changed = (closed.turns.ratio != turns.ratio) | (closed.turns.high != turns.high)
    assert set(turns.source[changed]) == set(turns.source[turns.target == cell])
    assert_allclose(np.bincount(turns.source, closed.turns.ratio), 1)
    assert_allclose(closed.cells.demand, problem.cells.demand)
