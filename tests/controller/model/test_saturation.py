"""Greens of 5 s and 16 s more, and changes of 4 s, with the usual discharge curve."""

from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.approaches.curves import usual_links
from controller.model.permissions import PermissionTable
from controller.model.saturation import saturation_flows
from tests.controller.hand_networks import crossroads, street

AT_FIRST = 0.6 + 2 * 0.3 + 2 * 0.45
# Of those at the line, 0.8, 0.3 and 0.06 go on. Whoever stops holds up the rest.
ON_YELLOW = 0.5 * 0.8 + 0.45 * 0.3 + 0.2925 * 0.06
SHARES = np.array([0.75, 0.25, 1, 1])  # at the crossroads


def sent(network, shares, rates):
    allows = PermissionTable(network).weighted(shares)
    flows = saturation_flows(network, usual_links(len(rates)), allows, np.array(rates, dtype=float))
    return flows * np.column_stack(np.broadcast_arrays(5, 16, network.lights.change_time[network.services.stage]))


def test_a_lane_with_right_of_way_follows_its_curve_at_every_light():
    assert sent(street(2), np.ones(4), [0.1] * 4) == pytest.approx(np.tile([AT_FIRST, 8, ON_YELLOW], (4, 1)))


def test_vehicles_go_on_while_people_clear():
    network = street(change=7.0)
    network = replace(network, lights=replace(network.lights, run_on=np.array([3.0, 0.0])))
    assert sent(network, np.ones(2), [0, 0])[:, 2] == pytest.approx([1.5 + ON_YELLOW, ON_YELLOW])


def test_a_shared_lane_runs_until_the_first_driver_whose_turn_is_red():
    # The chance that none has come yet falls by a quarter of each vehicle tried: 3 go before one does, on average.
    through = sent(crossroads(left=0), SHARES, [0, 0, 0])[0]
    tried = [0.6, 0.3, 0.3, 0.45, 0.45, *[0.5] * 16]
    assert through[:2].sum() == pytest.approx(3 * (1 - np.prod(1 - np.array(tried) / 4)))


def test_a_lane_that_stops_between_two_of_its_stages_is_not_blocked_in_the_second():
    network = crossroads()
    network = replace(network, greens=replace(network.greens, lasts=np.zeros_like(network.greens.lasts)))
    assert sent(network, SHARES, [0, 0, 0])[1, :2] == pytest.approx([AT_FIRST, 8])


def test_a_yielding_turn_costs_its_lane_more_the_more_it_gives_way_to():
    free, some, endless = (sent(crossroads(), SHARES, [0, rate, 0]) for rate in (0, 0.05, 0.5))
    assert free[0, 1] == pytest.approx(8) and 6 < some[0, 1] < 7.5
    # With no gap, the lane stops at its first left turn, which is the fourth vehicle on average.
    assert 3.5 < endless[0, :2].sum() < 4.5 and endless[2] == pytest.approx(free[2])
