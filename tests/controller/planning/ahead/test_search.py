"""One light's choice, on cases that can be worked out on paper. Lane 0 has the green, and a change takes 4 s."""

import numpy as np
import pytest

from controller.model.links import HORIZON
from controller.planning.ahead.light import LIGHT, Choice, Moment
from controller.planning.ahead.rollout import play
from controller.planning.ahead.search import choose_all
from tests.controller.hand_networks import scene


def end_of_green(own, searches=3):
    """After a few searches, as each goes on from the last."""
    lights = np.zeros(1, LIGHT)
    light = lights[0]
    light.last_stage, light.last_lane, light.last_button = 2, 2, len(own.kerbs)
    light.last_exit = len(own.exits)
    light.stage, light.previous, light.age, light.due = 0, 1, 20, True
    for _ in range(searches):
        choose_all(own, lights, np.zeros(2))
    return light.end


def platoon(start, vehicles):
    return dict.fromkeys(range(start, start + 2 * vehicles), 0.5)


def test_a_plans_cost_is_the_queue_weighted_down_to_the_horizon():
    own = scene(queues=(0, 1))
    own.lanes["terminal_cost"] = 5
    cost = play(own, Moment(0, 1, 20), Choice(0, 1, -1), np.inf)
    gone = own.lanes["departures"][1]
    assert gone[:7] == pytest.approx([0, 0, 0, 0, 0.5, 0.5, 0])
    queue, waited = np.array([1, 1, 1, 1, 0.5]), np.array([1, 2, 3, 4, 0])
    delay = (queue * (1 + (waited / 30) ** 2)) @ (1 - np.arange(5) / HORIZON)
    assert cost == pytest.approx(delay + (queue * (5 + 5 + queue)).sum() / HORIZON)


def test_a_waiting_vehicle_ends_an_empty_green_and_an_empty_light_rests():
    assert end_of_green(scene(queues=(0, 1))) == 0
    assert end_of_green(scene()) == HORIZON


def test_a_platoon_due_in_four_seconds_keeps_the_green():
    assert 10 <= end_of_green(scene(queues=(0, 1), arrivals=(platoon(4, 3), {}))) <= 11


def test_the_very_first_search_finds_that_platoon_too():
    assert 10 <= end_of_green(scene(queues=(0, 1), arrivals=(platoon(4, 3), {})), searches=1) <= 11


def test_a_platoon_that_leaves_time_for_the_side_road_does_not():
    assert end_of_green(scene(queues=(0, 1), arrivals=(platoon(16, 3), {}))) == 0


def test_the_light_changes_in_time_for_a_platoon_on_red():
    own = scene(arrivals=(platoon(0, 3), platoon(14, 3)))
    assert 6 <= end_of_green(own) <= 8
    assert own.lanes["departures"][1, 14:20] == pytest.approx([0.5] * 6)


def test_a_stream_is_released_so_that_it_meets_the_next_green():
    """Three vehicles wait on red, and one comes on green. Leaving in the first 14 s means a stop further on."""
    free, priced = (scene(queues=(0, 3), arrivals=(platoon(6, 1), {})) for _ in range(2))
    priced.lanes["price"][1, :14] = 20.0
    assert end_of_green(free) == 0 and end_of_green(priced) > 8
    assert priced.lanes["departures"][1, :14].sum() == 0
    assert priced.lanes["departures"][1, 14:24].sum() == pytest.approx(3)


def test_a_call_gains_weight_as_it_waits():
    fresh, old = (scene(queues=(8, 1)) for _ in range(2))
    old.observed["wait"][1] = 100
    assert end_of_green(fresh) >= 16 and end_of_green(old) == 0


def test_a_pedestrians_wait_costs_two_thirds_of_a_cars():
    own, t = scene(buttons=1), np.arange(HORIZON)
    own.kerbs["people"] = 1
    cost = play(own, Moment(0, 1, 20), Choice(HORIZON, 1, -1), np.inf)
    assert cost == pytest.approx((1 + ((t + 1) / 30) ** 2) @ (1 - t / HORIZON) / 1.5)


def test_a_pedestrian_ends_an_empty_green_but_waits_for_a_platoon():
    alone, before_a_platoon = scene(buttons=1), scene(arrivals=(platoon(2, 3), {}), buttons=1)
    alone.kerbs["people"] = before_a_platoon.kerbs["people"] = 1
    assert end_of_green(alone) == 0 and end_of_green(before_a_platoon) >= 7


def test_a_green_that_nobody_can_use_ends():
    own = scene(queues=(8, 2))
    assert end_of_green(own) >= 11
    own.observed["giving_way"][0], own.observed["clears"][0] = 1, 0.07
    assert end_of_green(own) == 0


def test_the_terminal_cost_decides_between_equal_queues():
    own = scene(queues=(10, 10))
    assert end_of_green(own) > 5
    own.lanes["terminal_cost"][1] = 200
    assert end_of_green(own) == 0


def test_a_road_is_held_although_nobody_else_waits():
    own = scene(queues=(6, 0))
    assert end_of_green(own) > 10
    own.lanes["price"][0] = 200
    assert end_of_green(own) == 0


def test_a_plan_keeps_to_the_guards_deadline():
    assert end_of_green(scene(queues=(20, 0), latest=6)) <= 6


def test_a_crowd_outweighs_the_platoon_that_one_pedestrian_waits_for():
    own = scene(arrivals=(platoon(2, 3), {}), buttons=1)
    own.kerbs["people"] = 30
    assert end_of_green(own) == 0


def test_a_green_into_a_full_road_goes_to_the_side_road():
    own = scene(queues=(8, 2), ahead=(1.0, 0.0, 0.0))
    assert end_of_green(own) == 0
    own.exits["capacity"] = 0.5
    assert end_of_green(own) >= 11


def test_ending_a_green_on_a_moving_queue_costs_the_speed_of_its_first_three():
    def cost(stop_cost):
        own = scene(queues=(5, 0))
        own.links["stop_cost"] = stop_cost
        whole = play(own, Moment(0, 1, 20), Choice(0, 1, -1), np.inf)
        return whole - stop_cost * (5 - own.lanes["departures"][0].cumsum()).mean()

    assert cost(12.0) - cost(4.0) == pytest.approx(3 * (144 - 16) / 8)
