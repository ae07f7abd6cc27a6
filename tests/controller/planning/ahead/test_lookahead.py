"""What the lights of a street ask for, and tell each other. Each has had its street's green for 20 s."""

from dataclasses import replace

import numpy as np
import pytest

from controller.model.links import FORECAST, HORIZON, KERB, ApproachModel, ApproachState, TransitVehicles
from controller.model.permissions import PermissionTable
from controller.planning.ahead.lookahead import LookAhead
from controller.planning.channel import Channel
from tests.controller.hand_networks import green, link_model, link_state, observed, scene, street, under_rules


class Listening(Channel):
    def carry(self, message, turns):
        setattr(self, type(message).__name__, message)
        return super().carry(message, turns)


class Street:
    """The zones see 10 s ahead, and from light to light takes 30 s."""

    def __init__(self, network=None, rates=(0, 0, 0, 0)):
        self.network, self.time = network or street(2), 100.0
        self.heard, allows = Listening(self.network), PermissionTable(self.network).weighted(np.ones(4))
        approach = ApproachModel(scene(queues=[0] * 4).links, allows, np.full(4, 10.0), np.array([30]))
        self.model = replace(link_model(self.network, rates), approach=approach)
        self.look_ahead = LookAhead(self.network, self.heard)

    def request(self, queues=(0, 0, 0, 0), times=1, transit=None, arriving=0.0, departed=0.0, shown=None, **given):
        states = scene(queues=queues).observed
        states["goes"], flows = (1, 0, 1, 0), (np.zeros((4, FORECAST)) + arriving, np.zeros((4, HORIZON)) + departed)
        state = replace(
            link_state(queues), approach=ApproachState(states, *flows, np.zeros(0), np.zeros(0, KERB), transit)
        )
        for _ in range(times):
            self.time += 1
            showing = green([0, 2], 20, self.time)
            showing.deadlines[np.isinf(self.network.lights.changes)] = -np.inf
            request = self.look_ahead.request(observed(self.model, state, replace(showing, **shown or {})), **given)
        return request


def test_a_request_tells_when_each_green_is_to_end():
    own = Street()
    request = own.request((0, 1, 0, 0))
    assert (request.leave.tolist(), (request.ends - own.time).tolist()) == ([True, False], [0, HORIZON])


def test_a_held_lane_gets_no_green_for_its_queue_or_for_those_who_come():
    hold, coming = np.array([False, True, False, False]), np.outer([0, 0.3, 0, 0], np.ones(FORECAST))
    assert Street().request((0, 9, 0, 0), arriving=coming).leave[0]
    request = Street().request((0, 9, 0, 0), arriving=coming, hold=hold)
    assert not request.leave[0] and request.hold is hold


def test_a_terminal_cost_from_the_solve_adds_to_the_lights_own():
    assert [
        Street().request((10, 10, 0, 0), terminal_cost=np.array([0, cost, 0, 0])).leave[0] for cost in (0, 200)
    ] == [False, True]


def test_beyond_the_zones_traffic_from_outside_comes_at_its_mean_rate():
    (own := Street(rates=(0.2, 0, 0.2, 0))).request(times=2)  # A first plan counts for a third.
    assert 3 * own.heard.Departures.planned[0, :30] == pytest.approx([0] * 10 + [0.2] * 20)
    assert not own.heard.Departures.planned[2, :30].any()  # All of its own come from the first light.


def test_a_light_that_is_not_ours_is_expected_to_go_on_as_in_its_last_twenty_seconds():
    (own := Street()).request(times=80, departed=np.arange(HORIZON), shown={"ours": np.array([False, True])})
    assert own.heard.Departures.planned[0] == pytest.approx([9.5] * HORIZON)
    assert own.heard.ArrivalCosts.cost[1] == pytest.approx([0] * HORIZON) and set(own.heard.Rooms.planned[1]) == {1}


def test_a_bus_is_announced_to_the_next_light_until_its_zones_take_over():
    own, none = Street(), TransitVehicles(*np.zeros((3, 3, 4)))
    bus = TransitVehicles(*np.zeros((3, 3, 4)))
    bus.weight[1, 0], bus.due[1, 0] = 9, 4
    own.request(times=2, transit=bus)
    assert (own.heard.Announcements.leaving[1, 0], own.look_ahead._lanes["arrives"][2, -1]) == (4, 4 + 30 - 1)
    own.request(times=23, transit=none)
    assert own.look_ahead._lanes["extra"][2].tolist() == [0, 0, 0, 9]
    own.request(transit=none)
    assert not own.look_ahead._lanes["transit"].any()


def test_a_plan_keeps_to_the_shortest_cycle():
    def second_green(seconds):
        network = under_rules(street(2), min_cycle=(60.0, 60.0))
        network.rules.new_cycle[1::2, 0] = True
        coming = np.outer([1, 0, 0, 0], np.arange(FORECAST) == 25)
        (own := Street(network)).request((0, 6, 0, 0), arriving=coming, shown={"next_cycle": np.full(2, seconds)})
        return np.flatnonzero(own.heard.Rooms.planned[0, 3:])[0] + 3

    assert [second_green(0.0), second_green(39.5)] == [24, 40]


def test_a_light_with_a_quarter_of_the_load_is_half_as_rigid():
    def rigidity(rate):
        own = Street(rates=(0, 0, rate, rate))
        own.request((0, 0, 0, 9))
        return own.look_ahead._lanes["rigidity"][2]

    assert [rigidity(0.5), rigidity(0.7 * 0.5 / 1.2 / 8 - 0.001)] == pytest.approx([1, 0.5], abs=0.01)


def test_a_lane_knows_how_long_its_lights_changes_take():
    assert Street().look_ahead._lanes["change"].tolist() == [4] * 4
