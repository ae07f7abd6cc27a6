import numpy as np
import pytest

from controller.planning.formulation import storage_problem
from controller.solvers import make_solver
from tests.controller.hand_networks import link_model, street


def solved(network, model, greens=5.0, volume=0.0):
    ones = np.ones(len(network.cells))
    problem = storage_problem(network, model, ones * volume, greens * ones, 120.0)
    return problem, make_solver("primal-dual", tolerance=0.01).solve(problem)


def test_room_is_kept_for_the_poisson_bound_of_the_inflow():
    # 12 vehicles in 120 s, and two standard deviations of sqrt(12.25).
    cells = solved(street(), link_model(street(), [0.1, 0]))[0].cells
    assert (cells.inflow[0], cells.inflow_low[0], cells.inflow_high[0]) == pytest.approx((12, 12, 19))


def test_the_step_is_shared_between_shortest_cycles_and_extensions():
    # Greens of 11 s make four 30 s cycles: 4 × 18 s of shortest cycle, and 4 × 6 s more for each stage.
    stages = solved(street(), link_model(street(), [0.1, 0.1]), greens=11.0)[0].stages
    assert stages.preferred == pytest.approx([24, 24, 72])
    assert stages.minimum == pytest.approx([0, 0, 120 * 18 / 108])
    assert stages.rate == pytest.approx([0.5, 0.5, 2.5 / 18, 2.5 / 18])


def test_below_capacity_all_that_is_expected_is_served():
    _, solution = solved(street(), link_model(street(), [0.1, 0]), volume=[3, 2])
    assert solution.flows == pytest.approx([3 + 12, 2], abs=0.05)


def test_a_queue_that_can_block_a_junction_costs_ten_times_as_much():
    problem, _ = solved(street(2), link_model(street(2), [0.1] * 4))
    assert problem.cells.a == pytest.approx(np.array([1, 1, 10, 1]) / 30)


def test_nothing_is_sent_to_a_full_road_that_cannot_empty():
    stuck = {"saturation_flow": [0.5, 0.5, 0, 0.5], "base_discharge": [2.5, 2.5, 0, 2.5]}
    _, solution = solved(street(2), link_model(street(2), [0] * 4, **stuck), volume=[10, 10, 30, 0])
    assert solution.flows[0] < 0.1 and solution.flows[1] == pytest.approx(10, abs=0.1)
