from dataclasses import replace

import numpy as np
import pytest

from controller.model import problem
from controller.network import Buttons, Greens, distinct, join, seconds_begun, whole
from tests.controller.hand_networks import crossroads, link_model, street


def test_each_light_numbers_its_own_stages():
    lights = street(2).lights
    assert (lights.place.tolist(), lights.following.tolist()) == ([0, 1, 0, 1], [1, 0, 3, 2])
    assert crossroads().lights.following.tolist() == [1, 2, 0]
    assert lights.cycle(np.array([10.0, 20, 5, 6])).tolist() == [38, 19] and lights.min_cycle.tolist() == [18, 18]


def test_a_stage_that_only_has_a_walk_is_left_out_while_nobody_asks():
    # Movement 0 always goes. Stages 1 and 2 have a button, and movement 3 goes in stage 1.
    movement, stage = np.array([[0, 0, 0, 2, 3], [0, 1, 2, 0, 1]])
    greens = Greens(np.zeros((5, 3), bool), movement, stage, np.ones(5))
    network = replace(crossroads(), greens=greens, buttons=Buttons(np.array([0, 2]), np.array([1, 2])))
    assert network.unasked(np.array([True, True, False])).tolist() == [False, False, True]
    assert not network.unasked(np.array([False, False, True])).any()
    assert [own.tolist() for own in network.walks] == [[0, 2], [0, 0], [[0, 1, 0], [0, 0, 1]]]


def test_cells_that_share_zones_fan_out_from_one_lane():
    network = street(2)
    zone = np.array([0, 1, 2, 3, 4, 5, 6, 7, 5, 8, 9, 10])
    forks = replace(network, covers=replace(network.covers, zone=zone)).forks
    assert (forks.width.tolist(), forks.pocket.tolist()) == ([1, 2, 1, 1], [30, 12, 12, 30])


def test_of_three_cells_on_one_road_those_that_part_last_are_a_fork():
    network = crossroads()
    storage, zone = np.array([0.5, 8, 18] * 3), np.array([0, 1, 2, 3, 4, 2, 5, 4, 2])
    forks = replace(network, covers=replace(network.covers, zone=zone, storage=storage)).forks
    assert (forks.width.tolist(), forks.pocket.tolist()) == ([1, 2, 1], [8.5, 1, 1])


def test_pairs_are_found_and_numbered():
    assert np.transpose(join(np.array([7, 3, 9]), np.array([3, 7, 3]))).tolist() == [[0, 1], [1, 0], [1, 2]]
    found = distinct(np.array([1, 0, 1, 0]), np.array([0, 2, 0, 1]))
    assert [own.tolist() for own in found] == [[0, 0, 1], [1, 2, 0], [2, 1, 2, 0]]


def test_seconds_are_whole_despite_rounding():
    assert whole(np.array([3.0, 3 + 1e-9, 3.01])).tolist() == [3, 3, 4]
    spans = (5.5, 0.4), (5.5, 0.6), (5 - 1e-9, 0.5), (5.5, 0.5 + 1e-9), (9, 3)
    assert [seconds_begun(*span) for span in spans] == [0, 1, 1, 0, 3]


@pytest.mark.parametrize(("sent", "fed"), [(0.05, 0.5), (0.1, 1), (0.2, 1)])
def test_a_queue_can_hold_up_a_light_in_full_if_half_its_traffic_comes_from_one(sent, fed):
    assert link_model(street(2), [sent, 0, 0.2, 0]).fed() == pytest.approx([0, 0, fed, 0], abs=0.01)


def test_the_lower_bound_of_a_small_inflow_is_nothing():
    model = link_model(street(), [0.02, 0], memory=100)
    assert np.array(model.inflow(model.turns, model.lanes, 100))[:, 0] == pytest.approx([2, 0, 2 + 2 * 4.5**0.5])


def test_a_lane_that_is_sent_more_than_it_counts_has_no_inflow_and_an_unused_one_holds_up_nobody():
    model = link_model(street(2), [0.3, 0.1, 0.2, 0])
    assert model.inflow_rate(model.turns, model.lanes).tolist() == [0.3, 0.1, 0, 0]
    assert link_model(street(2), [0.001, 0, 0, 0]).fed().tolist() == [0, 0, 1, 0]


def test_a_turn_that_is_cut_carries_nothing_within_any_of_its_bounds():
    turns = problem.Turns(np.array([0, 1]), np.array([2, 2]), *np.outer([0.5, 0.25, 0.75], [1, 1]))
    kept = turns.only(np.array([False, True]))
    assert np.array([kept.ratio, kept.low, kept.high]).tolist() == [[0, 0.5], [0, 0.25], [0, 0.75]]
