import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from benchmarks.peers import as_qp
from benchmarks.problems import random_problem, with_cells
from controller.errors import GreensplitError
from controller.model.costs import cost_coefficients
from controller.solvers import make_solver
from tests.controller.hand_problems import by_hand

CAPACITY, ENTRIES, EXITS = np.array([40.0, 80.0]), np.array([True, False]), np.array([False, True])


def flows_under(name):
    a, b, w = cost_coefficients(name, CAPACITY, ENTRIES, EXITS, 60)
    problem = by_hand([30, 30], [0, -1], [(0, 1, 1)], capacity=CAPACITY, demand=[30, 10], a=a, b=b, w=w)
    return make_solver("primal-dual").solve(problem).flows


@pytest.mark.parametrize(
    ("name", "flows"),
    [
        ("paper", [23 / 2.1, 10]),  # 1.1·(30 − f) + 10 = 20 + f
        ("congestion", [20, 10]),  # (30 − f) / 40² = (20 + f) / 80²
        ("travel-time", [40 / 3, 10]),  # The exit runs flat out; the quadratic term settles the tie.
        ("throughput", [30, 10]),
        ("target-volume", [10, 0]),  # 20 and 40 are half of each road.
    ],
)
def test_each_cost_has_the_optimum_worked_out_on_paper(name, flows):
    assert_allclose(flows_under(name), flows, atol=0.02)


@pytest.mark.parametrize("name", ["throughput", "travel-time"])
def test_the_quadratic_term_gives_up_little_of_a_linear_cost(name):
    problem = random_problem(name, 4)
    qp = as_qp(with_cells(problem, a=problem.cells.a * 1e-9))
    slope = qp.linear / abs(qp.linear).max()
    best = linprog(slope, qp.rows, qp.limit, bounds=np.c_[qp.low, qp.high]).fun
    assert slope @ make_solver("primal-dual").solve(problem).flows == pytest.approx(best, rel=0.01)


def test_an_unknown_cost_is_refused():
    with pytest.raises(GreensplitError, match="Choose one of: paper, congestion"):
        cost_coefficients("delay", CAPACITY, ENTRIES, EXITS, 60)


@pytest.mark.parametrize(
    ("name", "coefficients"),
    [
        ("paper", [[0.55, 0.5], [0, 0], [-10, -20]]),
        ("congestion", [[1, 1 / 6400], [0, 0], [0, 0]]),  # A road holds one at least.
        ("travel-time", [[3, 3 / 80], [60, 60], [0, 0]]),  # When full, 2·a·x is a tenth of the slope.
        ("throughput", [[0.05, 0.05 / 80], [0, 0], [-1, -1]]),
        ("target-volume", [[1, 1], [-0.5, -80], [0, 0]]),
    ],
)
def test_each_cost_has_the_documented_coefficients(name, coefficients):
    assert_allclose(cost_coefficients(name, np.array([0.5, 80]), ENTRIES, EXITS, 60), coefficients)
