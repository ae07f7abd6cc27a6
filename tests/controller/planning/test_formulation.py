import numpy as np
import pytest

from controller.model.problem import Turns
from controller.planning.formulation import cells_of, storage_problem
from controller.solvers import make_solver
from tests.controller.hand_networks import link_model, link_state, observed, street, with_an_exit_link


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


def test_an_exit_link_passes_its_capacity_earns_no_reward_and_costs_more_as_its_queue_nears_the_light():
    def cells(blocks, queue):
        network = with_an_exit_link(street(), blocks=blocks)
        model = link_model(network, [0.1, 0, 0], capacity=[0.2], storage=[30, 2, 20])
        return storage_problem(network, model, np.array([25.0, 0, queue]), np.full(2, 5.0), 120.0).cells

    found = cells(False, 10)
    assert (found.junction.tolist(), found.w.tolist(), found.b.any()) == ([0, 0, -1], [-1, -1, 0], False)
    assert (found.demand.tolist(), found.headway[0]) == ([60, 60, 24], 2)
    assert found.capacity == pytest.approx([25 + 19, 8, 20]) and (found.supply - found.capacity).tolist() == [600] * 3
    assert [found.a[2], cells(False, 40).a[2], cells(True, 0).a[2]] == pytest.approx([(1 + 9 / 4) / 20, 0.5, 0.5])


def test_a_stage_is_extended_no_further_than_its_maximum_and_a_cycle_than_the_longest_wait():
    short, long = (
        solved(own, link_model(own, [0, 0]))[0].stages for own in (street(max_green=8.0), street(max_green=99.0))
    )
    assert short.maximum == pytest.approx([20, 20, 120]) and long.maximum.tolist() == [120] * 3
    assert (short.minimum[2], long.minimum[2]) == pytest.approx((120 * 18 / 24, 18))


def test_the_papers_cell_has_room_for_its_doubts_and_for_all_that_comes_from_outside():
    turns = Turns(np.array([0]), np.array([2]), np.array([0.5]), np.array([0.4]), np.array([0.8]))
    model = link_model(street(2), [0.1, 0.1, 0.05, 0], lane_turns=turns, storage=[30, 30, 30, 2])
    cells = cells_of(street(2), observed(model, link_state([8, 40, 0, 0])), 120.0, np.ones((3, 4)) * [[1], [2], [3]])
    # 12 ± 7 come from outside, or 0 to 1. Of the 20 that cell 0 may send, 8 to 16 turn into cell 2.
    assert cells.capacity == pytest.approx([30 + 14, 40 + 19, 30 + 1 + 8, 8 + 1])
    assert (cells.inflow_low[0], cells.demand[0], cells.supply[0], cells.headway[0]) == pytest.approx(
        (5, 60, 44 - 8 + 60, 2)
    )
    assert (cells.a[0], cells.b[0], cells.w[0]) == (1, 2, 3)


def test_each_lane_is_served_by_its_own_stage_and_by_its_own_lights_shortest_cycles():
    network = street(2)
    network.lights.min_green[2:] = 8.0
    stages = storage_problem(network, link_model(network, [0] * 4), np.zeros(4), np.full(4, 16.0), 120.0).stages
    assert (stages.served_cell.tolist(), stages.served_by.tolist()) == ([0, 1, 2, 3] * 2, [0, 1, 2, 3, 4, 4, 5, 5])
    assert stages.preferred == pytest.approx([33, 33, 24, 24, 54, 72])


def test_an_exit_link_shorter_than_a_vehicle_reaches_the_light_with_one():
    network = with_an_exit_link(street(), storage=0.25, blocks=False)
    problem = storage_problem(network, link_model(network, [0] * 3), np.array([0, 0, 0.5]), np.full(2, 5.0), 60.0)
    assert problem.cells.a[2] == pytest.approx((1 + 9 / 4) / 8)
