from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.turning import Turning
from controller.network import Feeds
from tests.controller.hand_networks import crossroads, street


def test_traffic_that_never_reaches_the_next_light_has_left_the_network():
    turning = Turning(street(2).movements, street(2).feeds, 4)
    turning.record(np.array([98.0, 0, 48, 0]), 0.0)  # With the prior of two: 50 of 100.
    turns = turning.turns()
    assert turns.ratio == pytest.approx([0.5])
    assert (turns.low[0], turns.high[0]) == pytest.approx((0.402, 0.598), abs=0.001)  # Wilson's, with z = 2


def test_shares_begin_at_the_prior_of_two_vehicles_and_fade_back_to_it():
    network = crossroads()
    turning = Turning(network.movements, network.feeds, 3)
    turning.record(np.array([0.0, 4, 0, -9]), 0.0)
    assert turning.shares == pytest.approx([1.5 / 6, 4.5 / 6, 1, 1])
    turning.record(np.zeros(4), 1800 * np.log(2))
    assert turning.shares[0] == pytest.approx(1.5 / 4)


def test_a_roads_traffic_is_shared_among_its_lanes_as_they_pass_it_on():
    feeds = Feeds(
        np.array([0, 0, 0, 2]), np.array([2, 3, 3, 2]), np.array([0.5, 0.25, 0.25, 0]), np.array([20.0, 30, 25, 9])
    )
    turning = Turning(street(2).movements, feeds, 4)
    turning.record(np.array([98.0, 0, 148, 48]), 0.0)  # Twice as many leave as were sent.
    turns = turning.turns()
    assert (turns.target.tolist(), turning.seconds.tolist()) == ([2, 3], [20, 25])
    assert turns.ratio == pytest.approx([0.75, 0.25], abs=0.25) and turns.ratio.sum() == pytest.approx(1)
    turning.record(np.array([300.0, 0, 0, 0]), 0.0)
    assert turning.turns().ratio == pytest.approx([150 / 400, 50 / 400])


def test_the_bounds_of_a_sure_turn_stay_within_one():
    turns = Turning(street(2).movements, street(2).feeds, 4).turns()
    assert (turns.low[0], turns.ratio[0], turns.high[0]) == pytest.approx((2 / 6, 1, 1))


def test_a_few_vehicles_weigh_as_many_do_and_a_rare_turn_may_be_none():
    turning = Turning(street(2).movements, street(2).feeds, 4)
    turning.record(np.array([1998.0, 0, 0, 0]), 0.0)
    assert turning.turns().ratio == pytest.approx([2 / 2000]) and 0 < turning.turns().low[0] < 0.001
    feeds = replace(street(2).feeds, prior=np.array([0.01]))
    assert Turning(street(2).movements, feeds, 4).turns().ratio == pytest.approx([1])
