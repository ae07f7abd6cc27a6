"""What the first light hears of the road ahead, whose zones hold 10."""

from dataclasses import replace

import numpy as np
import pytest

from controller.model.links import HORIZON, ApproachModel, ApproachState
from controller.model.problem import Turns
from controller.planning.ahead.light import LIGHT
from controller.planning.ahead.spillback import Spillback
from controller.planning.channel import Channel
from tests.controller.hand_networks import link_model, link_state, scene, street, with_an_exit_link


def told(network, turns, vehicles, beyond=(), room=(), due=True, light=0, left=(), age=2):
    """One light's exits and lanes, and every lane's crowding. Neighbours spoke `age` s ago."""
    own, count = scene(queues=vehicles), len(network.lights.names)
    source, target, ratio = map(np.array, zip(*turns, strict=True))
    rates = [0.2] * (len(vehicles) + len(beyond))
    model = link_model(network, rates, turns=Turns(source, target, ratio, ratio, ratio), capacity=[0.3] * len(beyond))
    lights, own.links["storage"], own.lanes["capacity"] = np.zeros(count, LIGHT), 10, np.arange(HORIZON)
    lights["first_lane"], lights["last_lane"], lights["due"] = 2 * np.arange(count), 2 * np.arange(count) + 2, due
    departed = np.zeros((len(vehicles), HORIZON))
    departed[:, list(left)] = 1  # so many seconds ago
    approach = ApproachState(own.observed, None, departed, np.array(room, dtype=float), None, None)
    state = replace(link_state(vehicles, beyond=beyond), approach=approach)
    spillback = Spillback(network, Channel(network), model, ApproachModel(own.links, None, None, None))
    crowding = spillback.exchange(lights, own.lanes, state, np.full(len(vehicles), age))
    return spillback.exits[lights[light].first_exit : lights[light].last_exit], own.lanes[2 * light :][:2], crowding


def test_lanes_that_feed_a_nearly_full_road_share_its_room_and_hear_its_plan():
    exits, lanes, crowding = told(street(2), [(0, 2, 0.8), (1, 2, 0.4)], [5, 0, 4, 9])
    assert (exits["storage"].tolist(), exits["free"].tolist()) == ([11], [7])  # One may stand in the junction.
    assert exits["capacity"][0].tolist() == [*[0] * 10, *range(2, HORIZON - 8)]
    assert (lanes["ways"].tolist(), lanes["way"][:, 0].tolist()) == ([1, 1], [0, 0])
    assert lanes["ratio"][:, 0].tolist() == [0.8, 0.4] and crowding == pytest.approx([0.32, 0.16, 0.4, 0])


def test_an_old_plans_last_second_goes_on():
    exits, _, _ = told(street(2), [(0, 2, 1.0)], [0, 0, 4, 0], age=12)
    assert exits["capacity"][0, 10:].tolist() == [*range(12, HORIZON), HORIZON - 1, HORIZON - 1]


def test_a_place_freed_at_the_line_takes_a_second_for_each_vehicle_to_reach_the_roads_start():
    exits, _, _ = told(street(2), [(0, 2, 1.0)], [0, 0, 2, 0], left=(0, 3, 9, 10))
    assert exits["free"].tolist() == [11 - 2 - 3]
    assert np.flatnonzero(exits["capacity"][0, :10]).tolist() == [0, 6, 9]


@pytest.mark.parametrize(
    ("turn", "vehicles", "due"),
    [((0, 2, 1.0), 3, True), ((0, 2, 0.05), 9, True), ((0, 3, 1.0), 9, True), ((0, 2, 1.0), 9, False)],
)
def test_a_road_is_not_heeded_if_it_has_room_for_eight_is_hardly_used_or_is_longer_than_its_zones(turn, vehicles, due):
    exits, lanes, _ = told(street(2), [turn], [0, 0, vehicles, vehicles], due=due)
    assert len(exits) == 0 and not lanes["ways"].any()


def test_a_lane_heeds_four_roads_at_most():
    exits, lanes, _ = told(street(6), [(0, cell, 0.2) for cell in range(2, 12, 2)], [9] * 12)
    assert len(exits) == lanes["ways"][0] == 4 and lanes["way"][0].tolist() == [0, 1, 2, 3]


def test_an_exit_link_makes_room_at_its_capacity():
    exits, _, crowding = told(with_an_exit_link(street()), [(0, 2, 1.0)], [0, 0], beyond=[15], room=[1.5])
    assert (exits["storage"][0], exits["free"][0], set(exits["capacity"][0])) == (21, 1.5, {0.3})
    assert crowding == pytest.approx([0.75, 0])


def test_each_light_numbers_the_roads_that_it_heeds_from_its_own_first():
    turns = [(0, 2, 1.0), (2, 4, 0.5), (2, 6, 0.5), (3, 6, 1.0)]
    exits, lanes, _ = told(street(4), turns, [0, 0, 9, 0, 8, 0, 7, 0], light=1)
    assert (exits["free"].tolist(), lanes["ways"].tolist()) == ([3, 4], [2, 1])
    assert lanes["way"][:, :2].tolist() == [[0, 1], [1, 0]]
