"""What a vehicle left at the horizon costs. A stage takes 5 s, and its change 4 s."""

from dataclasses import replace

import numpy as np
import pytest

from controller.model.links import ApproachModel
from controller.planning.ahead.terminal import TerminalCost, criticality
from controller.tuning import TUNING
from tests.controller.hand_networks import crossroads, link_model, scene, street

CYCLES = 600 / 18  # of the shortest, in a rush


def costs(rates, queues, crowding=0.0):
    """Once the queues have long stood so."""
    network, links, terminal = street(), scene().links, TerminalCost(street())
    links["discharge"] *= TUNING.rolling_flow
    terminal.take_up(link_model(network, rates), ApproachModel(links, None, None, None))
    return terminal.by_lane(np.array(queues, dtype=float), np.full(2, crowding), 60.0)


def test_each_stages_only_lane_is_critical_however_quiet():
    assert criticality(street(), np.array([0.6, 0.1]), np.ones(2)) == pytest.approx([1, 1], abs=0.02)


def test_near_capacity_its_green_holds_up_the_whole_queue_for_many_cycles():
    # 20 wait, for 50 s each. A vehicle takes 2 s of green.
    assert costs([0.2, 0.2], [10, 10]) == pytest.approx([20 * 2 * CYCLES] * 2, rel=0.02)


def test_a_long_wait_at_a_light_with_time_to_spare_is_sooner_made_up():
    # Its flow ratios add up to 0.35, which is half of what would saturate it.
    assert costs([0.0865, 0.0865], [10, 10]) == pytest.approx([20 * 2 * CYCLES / 4] * 2, rel=0.1)


def test_in_light_traffic_lost_green_is_soon_made_up():
    assert costs([0.2, 0.2], [0.5, 0.5]).max() < 10


def test_among_full_roads_green_is_not_what_is_short():
    assert costs([0.2, 0.2], [10, 10], crowding=0.6).max() < 10


def test_a_rare_call_takes_a_stage_to_itself_however_long_it_is_put_off():
    busy, rare = costs([0.3, 0.0], [9, 1], crowding=0.6)
    assert rare - busy == pytest.approx(TUNING.lone_stage * 10 * (5 + 4), rel=0.07)


@pytest.mark.parametrize(("crowding", "share"), [(0.2, 1), (0.3375, 1 / 4), (0.45, 0)])
def test_green_matters_less_as_the_roads_fill_from_half_crowded_to_crowded(crowding, share):
    assert costs([0.2, 0.2], [10, 10], crowding) == pytest.approx([20 * 2 * CYCLES * share] * 2, rel=0.02, abs=0.1)


def test_half_the_queue_that_shows_saturation_takes_a_quarter_as_long_to_make_up():
    queue = TUNING.patience * 0.4 / 2
    assert costs([0.2, 0.2], [queue, 0]) == pytest.approx([queue * 2 * CYCLES / 4] * 2, rel=0.02)


def test_a_light_goes_by_its_queues_of_the_last_minute():
    network, terminal = street(2), TerminalCost(street(2))
    terminal.take_up(link_model(network, [0.4] * 4), ApproachModel(scene(queues=[0] * 4).links, None, None, None))
    queues, empty = np.array([0.0, 0, 60, 60]), np.zeros(4)
    half, whole = (terminal.by_lane(queues, empty, seconds) for seconds in (30.0, 600.0))
    assert half == pytest.approx(whole / 2) and not whole[:2].any()
    assert terminal.by_lane(queues, empty + 0.675, 30.0) == pytest.approx(whole / 4)


def test_of_two_lanes_in_one_stage_the_busier_is_critical_and_equals_share():
    network = street()
    network = replace(network, greens=replace(network.greens, stage=np.zeros(2, int)))
    assert criticality(network, np.array([0.4, 0.2]), np.ones(2)) == pytest.approx([16 / 17, 1 / 17], abs=0.002)
    assert criticality(network, np.array([0.3, 0.3]), np.ones(2)) == pytest.approx([0.5, 0.5])


def test_a_half_open_lane_takes_twice_the_green_and_one_that_is_never_served_none():
    assert criticality(street(), np.array([0.2, 0.2]), np.array([0.6, 1])) == pytest.approx([1 / 0.6, 1], abs=0.02)
    assert criticality(street(), np.array([0.2, 0.2]), np.array([0.1, 0])).tolist() == [2, 0]


def test_lanes_with_two_stages_have_the_prices_of_the_splits_that_level_them():
    # Lane 0 goes in stages 0 and 1, and lane 1 in stage 0 alone. So only the busier of them, and the side road, count.
    prices = criticality(crossroads(), np.array([0.1, 0.4, 0.3]), np.ones(4))
    assert prices == pytest.approx([0, 1, 1], abs=0.03)
    # With the same flow and half the green, a lane is twice as saturated: its claim is 2⁴ × 2 times as large.
    network = replace(street(), greens=replace(street().greens, stage=np.zeros(2, int)))
    first, second = criticality(network, np.array([0.2, 0.2]), np.array([0.5, 1]))
    assert first / second == pytest.approx(32, rel=0.01)


def test_a_light_is_as_near_to_saturation_as_its_critical_flow_ratios_are_to_seven_tenths():
    links = scene(queues=[0] * 4).links
    links["discharge"] *= TUNING.rolling_flow
    model = link_model(street(2), [0.069, 0.034, 0.3, 0.3])
    loads = TerminalCost(street(2)).take_up(model, ApproachModel(links, None, None, None))
    assert loads == pytest.approx([0.3, 0.3, 1, 1], rel=0.02)
