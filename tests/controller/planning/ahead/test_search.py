"""One light's choice, on cases that can be worked out on paper. Lane 0 has the green, and a change takes 4 s."""

import numpy as np
import pytest

from controller.model.links import HORIZON
from controller.planning.ahead.light import LIGHT, Choice, Moment
from controller.planning.ahead.rollout import play
from controller.planning.ahead.search import choose_all
from tests.controller.hand_networks import scene
from tests.controller.planning.ahead.test_rollout import turning


def searched(own, searches=3, age=20, **given):
    """The light after a few searches, as each goes on from the last."""
    lights = np.zeros(1, LIGHT)
    light = lights[0]
    light.last_stage, light.last_lane, light.last_button = len(own.lanes), len(own.lanes), len(own.kerbs)
    light.last_exit = len(own.exits)
    light.stage, light.previous, light.age, light.due = 0, 1, age, True
    for name, value in given.items():
        light[name] = value
    for _ in range(searches):
        choose_all(own, lights, np.zeros(len(own.lanes)))
    return light


def end_of_green(own, searches=3, **given):
    return searched(own, searches, **given).end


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


LADDER = [0, 1, 2, 4, 7, 11, 16, 23, 33]


def cost_of(own, end, following=1, green=-1, age=20):
    return play(own, Moment(0, 1, age), Choice(end, following, green), np.inf)


@pytest.mark.parametrize("vehicles", [0.5, 1, 2, 3.5, 5.5, 8, 11.5, 16.5])
def test_a_green_ends_with_its_queue(vehicles):
    own = scene(queues=(vehicles, 0.4))
    assert end_of_green(own, searches=5) == 2 * vehicles


@pytest.mark.parametrize("seed", range(40))
def test_the_search_does_as_well_as_trying_every_end_and_leaves_the_lanes_as_its_plan_plays(seed):
    chance = np.random.default_rng(seed)
    arrivals = [platoon(*chance.integers([0, 1], [30, 6])) for _ in range(2)]
    own = scene(queues=chance.integers([0, 1], 6), arrivals=arrivals)
    light, departures = searched(own, searches=5), own.lanes["departures"].copy()
    found = cost_of(own, light.end, light.following, light.green)
    assert (own.lanes["departures"] == departures).all()
    assert found <= min(cost_of(own, end) for end in LADDER) + 0.05


def test_in_a_close_call_the_next_greens_length_is_sought_too():
    # Left to its rule, the side road's green would end at 9 s, and stop those who come at 10 s.
    own = scene(queues=(1, 2), arrivals=({}, {10: 0.35}))
    own.observed["giving_way"][0], own.observed["clears"][0] = 1, 0
    light = searched(own)
    assert (light.end, light.green) == (0, 7)
    assert cost_of(own, 0, green=7) < min(cost_of(own, 0, green=green) for green in (-1, 5, 9, 12, 16, 21))


def test_a_green_is_not_planned_to_end_before_its_minimum_unless_its_ring_allows():
    own = scene(queues=(0, 3))
    assert [end_of_green(own, age=age) for age in (-3, 1, 4, 5)] == [8, 4, 1, 0]
    own.timing.lead[0, 1] = 3
    assert [end_of_green(own, age=age) for age in (-3, 1, 4)] == [5, 1, 0]


def test_a_green_is_planned_to_end_at_its_maximum_only_if_somebody_waits():
    assert end_of_green(scene(queues=(30, 1.1)), age=45) == 5
    assert end_of_green(scene(queues=(30, 1.1)), age=70) == 0
    assert end_of_green(scene(queues=(40, 0.2)), searches=5, age=45) > 30


def test_a_deadline_within_twenty_seconds_ends_a_green_that_nobody_disputes():
    assert [end_of_green(scene(queues=(40, 0), latest=latest)) for latest in (19, 20)] == [19, HORIZON]


def test_a_vehicle_makes_its_stage_a_candidate_twenty_seconds_ahead():
    assert [end_of_green(scene(arrivals=({}, {due: 1.0}))) < HORIZON for due in (18, 20)] == [True, False]


def test_the_mere_chance_of_a_call_changes_nothing_unless_it_gains_something():
    assert end_of_green(scene(arrivals=({}, {15: 0.5}))) > 0
    assert end_of_green(scene(arrivals=({}, {9: 1.0}))) == 0
    assert end_of_green(scene(queues=(0, 0.04))) == HORIZON


def following(own, **given):
    return searched(own, **given).following


def test_a_light_that_cannot_change_yet_plans_for_its_loudest_call():
    own = scene(queues=(0, 3, 2, 0), buttons=1)
    assert following(own, age=0) == 1
    own.observed["wait"][2] = 9
    assert following(own, age=0) == 1
    own.observed["wait"][2] = 11  # Twenty seconds double a call.
    assert following(own, age=0) == 2
    own.kerbs["people"] = 0.1
    assert following(own, age=0) == 1


def test_a_bus_is_a_call_from_twenty_seconds_away():
    own = scene(queues=(0, 3, 0))
    own.lanes["extra"][2, 0], own.lanes["arrives"][2, 0] = 4, 19
    assert following(own, age=0) == 2
    own.lanes["arrives"][2, 0] = 20
    assert following(own, age=0) == 1


def test_a_light_that_can_change_tries_its_three_loudest_calls():
    def chosen(dear, age=20):
        own = scene(queues=(0, 2.3, 2.2, 2.1, 2))
        own.lanes["terminal_cost"][dear] = 999
        return following(own, age=age)

    assert [chosen(2), chosen(3), chosen(3, age=4), chosen(3, age=3)] == [2, 3, 3, 1] and chosen(4) != 4


def test_a_stage_that_may_not_follow_lends_its_call_to_the_way_there():
    own = scene(queues=(0, 0, 5, 0))
    own.timing.change[0, 2], own.timing.latest[0] = -1, (-999, 500, -999, 999)
    assert following(own) == 3
    own.timing.passes[0, 2], own.observed["queue"][[1, 3]] = 1, (0.5, 0.1)  # In order, the one that is called leads.
    assert following(own, age=0) == 1


def test_a_light_remembers_its_best_later_end_and_tries_it_first():
    own = scene(queues=(10.5, 0.4))
    assert searched(own, searches=5, age=0).hint == 21 and searched(scene()).hint == 0
    assert [end_of_green(own, 1, age=0, hint=hint) == 21 for hint in (16, 17, 21, 22)] == [False, True, True, False]
    # One that can change within a second tries the ends to either side too.
    own = scene(queues=(8.5, 0.4))
    assert [end_of_green(own, 1, age=4, hint=hint) == 17 for hint in (11, 12, 24, 25)] == [False, True, True, False]


def test_without_a_hint_every_end_has_its_turn_in_five_searches():
    own = scene(queues=(19, 0.4))
    assert [end_of_green(own, searches, age=0) for searches in (1, 2, 3)] == [16, HORIZON, 38]


def test_a_light_that_is_not_due_keeps_its_plan():
    assert end_of_green(scene(queues=(0, 3)), due=False, end=7) == 7


def test_a_green_may_be_planned_to_end_as_soon_as_its_ring_allows_and_is_then_searched_in_full():
    own = scene(queues=(0, 2.3, 2.2))
    own.lanes["terminal_cost"][2], own.timing.lead[0, 1:] = 999, 3
    light = searched(own, age=2)
    assert (light.end, light.following) == (0, 2)


def test_one_search_tries_every_end_before_a_change_but_not_while_the_green_is_clearly_to_go_on():
    # The vehicle is through after 4 s, which neither the hint nor this search's turn would try.
    own = scene(queues=(0, 1), arrivals=(platoon(2, 1), {}))
    assert end_of_green(own, searches=1) == 4
    assert end_of_green(scene(queues=(8, 0.4)), searches=1) == 11


def test_a_stage_that_is_called_less_loudly_is_tried_only_at_once_and_at_the_best_end_so_far():
    own = scene(queues=(3.5, 1.1, 1))
    own.lanes["terminal_cost"][2] = 9
    light = searched(own, searches=5)
    assert (light.end, light.following) == (7, 2)


def test_a_turn_that_holds_up_its_lane_calls_its_arrow_with_the_whole_queue():
    def chosen(left, side, **state):
        return following(turning(left, (8, 0, side), **state), age=0)

    # A quarter of the eight turn.
    assert [chosen(0, 1.9), chosen(0, 2.1), chosen(0, 7.9, blocked=1), chosen(0, 8.1, blocked=1)] == [1, 2, 1, 2]
    # A yielding turn is taken to hold up its lane for a fifth of the time, at least.
    assert [chosen(0.6, 1.5), chosen(0.6, 1.7), chosen(0.6, 3.9, giving_way=0.5)] == [1, 2, 1]


def test_a_pedestrian_calls_as_loudly_as_two_vehicles():
    def chosen(vehicles):
        own = scene(queues=(0, 0, vehicles), buttons=1)
        own.kerbs["people"] = 1
        return following(own, age=0)

    assert [chosen(1.9), chosen(2.1)] == [1, 2]


def test_an_arrival_calls_by_the_part_of_twenty_seconds_that_it_would_wait():
    assert [following(scene(queues=(0, 0, 1), arrivals=({}, {t: 2.1})), age=0) for t in (10, 11)] == [1, 2]


def test_a_price_of_over_twenty_seconds_is_a_call_for_any_stage_that_stops_the_road():
    def ends(price):
        own = scene(queues=(0.5, 0))
        own.lanes["price"][0, :3] = price, 999, 999
        return end_of_green(own)

    assert [ends(20), ends(21)] == [HORIZON, 0]
