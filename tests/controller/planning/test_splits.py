from types import SimpleNamespace

import numpy as np
import pytest

from controller.planning.planner import Planner
from controller.planning.splits import SplitSearch, fitted, in_proportion
from controller.solvers import make_solver
from tests.controller.hand_networks import estimates, street


def searched(rates):
    network, greens = street(), np.full(2, 5.0)
    for _ in range(4):
        greens = SplitSearch(network).greens(np.array(rates), estimates(network, rates), greens)
    return greens


def textbook_delay(rate, green, cycle):
    """Webster's uniform delay, and the Highway Capacity Manual's overflow over 900 s with k = 1."""
    capacity = 0.5 * green / cycle
    x = rate / capacity
    uniform = 0.5 * cycle * (1 - green / cycle) ** 2 / (1 - min(1, x) * green / cycle)
    return rate * (uniform + 225 * (x - 1 + ((x - 1) ** 2 + 8 * x / (capacity * 900)) ** 0.5))


@pytest.mark.parametrize("rates", [(0.02, 0.02), (0.1, 0.1), (0.25, 0.08), (0.05, 0.3)])
def test_the_search_is_as_good_as_trying_every_pair_of_greens(rates):
    def delay(greens):
        return sum(textbook_delay(rate, green, sum(greens) + 8) for rate, green in zip(rates, greens, strict=True))

    assert delay(searched(rates)) <= 1.02 * min(delay((a, b)) for a in range(5, 51) for b in range(5, 51))


def test_greens_are_whole_seconds_within_the_limits_and_the_longest_wait():
    assert fitted(street().lights, np.array([2.0, 20.4])).tolist() == [5, 20]
    assert fitted(street().lights, np.array([70.0, 5.0])).tolist() == [50, 5]
    # 102 s are left beside the shortest cycle, to share as 120 to 84.
    assert fitted(street(max_green=200).lights, np.array([125.0, 89.0])).tolist() == [65, 47]


def test_the_papers_greens_share_a_constant_cycle_by_need():
    assert in_proportion(street(), np.array([30.0, 10.0]), np.ones(2), 68).tolist() == [45, 15]
    assert in_proportion(street(), np.array([30.0, 0.0]), np.ones(2), 48).tolist() == [35, 5]


def test_a_road_that_the_solve_holds_back_gets_the_least_green():
    def first_greens(**ahead):
        network = street(2)
        found = estimates(network, [0.15, 0.15, 0.15, 0], volume=[5, 5, 30, 0], **ahead)
        source = SimpleNamespace(estimates=lambda: found)
        planner = Planner(network, source, make_solver("primal-dual"), lambda: np.zeros(4, bool))
        return [planner.plan(now) for now in range(4)][-1].greens[:2]

    free = first_greens()
    assert free[0] == pytest.approx(free[1], abs=1) and free[0] > 10
    held = first_greens(saturation_flow=[0.5, 0.5, 0, 0.5], base_discharge=[2.5, 2.5, 0, 2.5])
    assert held[0] == 5 < held[1]
