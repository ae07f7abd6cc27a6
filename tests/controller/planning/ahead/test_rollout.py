"""How a plan is played. Each lane has its own stage, a change takes 4 s, and a green lasts 5 to 50 s."""

import numpy as np
import pytest

from controller.model.links import HORIZON
from controller.model.permissions import PermissionTable
from controller.planning.ahead.light import Choice, Moment
from controller.planning.ahead.rollout import play
from tests.controller.hand_networks import crossroads, scene

NOW, AT_ONCE, NEVER = Moment(0, 1, 20), Choice(0, 1, -1), Choice(HORIZON, 1, -1)
WEIGHT = 1 - np.arange(HORIZON) / HORIZON  # the chance that the horizon lies beyond each second


def cost(own, choice=NEVER, now=NOW):
    return play(own, now, choice, np.inf)


def greens(own, choice=AT_ONCE, now=NOW):
    """Each as its lane, its first second, and its length."""
    cost(own, choice, now)
    edges = np.argwhere(np.diff(own.lanes["capacity"] > 0, prepend=False, append=False)).reshape(-1, 4).tolist()
    return sorted(((lane, start, end - start) for lane, start, _, end in edges), key=lambda each: each[1])


def stream(rate, start=0, end=99):
    return dict.fromkeys(range(start, end), rate)


def test_after_the_choice_the_longest_queue_goes_next_and_the_last_green_rests():
    # A green ends when under 0.4 of the 1.5 that another would release are left.
    assert greens(scene(queues=(0, 1, 4, 6))) == [(1, 4, 5), (3, 13, 11), (2, 28, 8), (3, 40, 20)]


def test_a_light_that_keeps_its_order_passes_over_nobody_who_waits():
    def second_stage(queues):
        own = scene(queues=queues)
        own.timing.passes[1] = 2, 0, 0, 1
        return greens(own)[1][0]

    assert [second_stage(queues) for queues in ((1, 1, 1, 6), (6, 1, 0.4, 1), (1, 1, 0, 6))] == [2, 3, 3]


def test_a_stage_that_may_not_follow_is_reached_in_the_programs_order():
    own = scene(queues=(3, 1, 0, 0))
    own.timing.change[1, [0, 3]] = own.timing.change[2, 0] = -1
    assert [each[:2] for each in greens(own)] == [(1, 4), (2, 13), (3, 22), (0, 31)]


def test_the_second_green_lasts_as_long_as_is_chosen_even_with_a_queue_left():
    assert greens(scene(queues=(3, 20)), Choice(2, 1, 12))[:3] == [(0, 0, 2), (1, 6, 12), (0, 22, 5)]
    assert greens(scene(queues=(3, 0)), Choice(0, 1, 12))[0] == (1, 4, 12)


def test_a_green_ends_at_its_maximum_only_if_somebody_waits():
    busy, alone = scene(queues=(40, 40)), scene(queues=(0, 40))
    busy.timing.most[:] = alone.timing.most[:] = 16
    assert greens(busy) == [(1, 4, 16), (0, 24, 16), (1, 44, 16)] and greens(alone) == [(1, 4, 56)]


def test_the_deadlines_hold_for_the_second_green_and_no_further():
    own = scene(queues=(40, 40, 0))
    own.timing.latest[1], own.timing.latest[2, :2] = (7, -999, 15), 10
    assert greens(own) == [(1, 4, 11), (2, 19, 5), (0, 28, 32)]


@pytest.mark.parametrize(("latest", "following"), [(9, 0), (8, 2)])
def test_a_change_that_comes_too_late_gives_way_to_the_last_way_out(latest, following):
    own = scene(queues=(4, 0, 0))
    own.timing.latest[1] = latest, -999, 30
    assert greens(own)[1][:2] == (following, 13)


@pytest.mark.parametrize(("rate", "seconds"), [(0.16, 50), (0.14, 5)])
def test_a_stream_keeps_its_green_while_four_seconds_of_it_are_two_fifths_of_what_a_queue_sends_in_three(rate, seconds):
    assert greens(scene(queues=(9, 0), arrivals=({}, stream(rate, start=6))))[0] == (1, 4, seconds)


def test_a_stream_need_only_keep_up_with_the_one_stage_that_would_follow():
    assert greens(scene(queues=(9, 0, 8), arrivals=({}, stream(0.16, start=6))))[0] == (1, 4, 50)


def test_those_who_must_stop_anyway_keep_no_green():
    own = scene(queues=(9, 9))
    own.allows.halts[1, 1] = 0.7
    assert greens(own)[0] == (1, 4, 5)


@pytest.mark.parametrize(("change", "start"), [(2, 28), (3, 29), (5, 29), (7, 31)])
def test_a_vehicle_calls_its_stage_a_change_and_two_seconds_ahead_but_five_to_seven(change, start):
    own = scene(arrivals=({30: 1.0}, {}))
    own.timing.change[1, 0] = change
    assert greens(own)[1][:2] == (0, start)


def test_a_queue_that_is_left_at_a_red_has_a_change_to_wait_for_and_one_at_a_green_has_not():
    own = scene(queues=(50, 3))
    plain, own.lanes["change"] = cost(own), 4
    assert cost(own) - plain == pytest.approx(3 * 4)


def test_the_small_chance_of_a_vehicle_calls_no_stage():
    assert len(greens(scene(arrivals=({30: 0.04}, {})))) == 1


def test_of_two_calls_the_older_wins_over_a_longer_queue():
    def second_stage(wait):
        own = scene(queues=(3, 0, 1))
        own.observed["wait"][2] = wait
        return greens(own)[1][0]

    assert [second_stage(34), second_stage(38)] == [0, 2]  # After 9 s more, 3·(1 + 0.3²) is 1 + (45.2/30)².


def test_a_new_cycle_waits_for_the_shortest_cycle():
    own = scene(queues=(1, 0), arrivals=({32: 1.0}, {20: 1.0}))
    own.timing.new_cycle[1, 0] = True
    assert [each[:2] for each in greens(own, now=Moment(0, 1, 20, 17, 28))] == [(1, 4), (0, 17), (1, 26), (0, 45)]


def test_traffic_runs_on_while_people_clear_and_some_go_on_yellow():
    own = scene(queues=(9, 0))
    own.timing.change[0, 1], own.timing.run_on[0], own.links["yellow"] = 6, 2, (0.5, 0, 0, 0)
    cost(own, Choice(1, 1, -1))
    assert own.lanes["departures"][0, :5] == pytest.approx([0.5, 0.5, 0.5, 0.25, 0])


def test_a_plan_made_during_a_change_starts_the_green_when_that_ends():
    own = scene(queues=(0, 9))
    own.links["discharge"][1, 0] = 0.1
    assert greens(own, Choice(HORIZON, 0, -1), Moment(1, 0, -3)) == [(1, 3, 57)]
    assert own.lanes["departures"][1, 3:5] == pytest.approx([0.1, 0.5])


def test_a_green_that_has_just_begun_is_taken_as_it_is_observed():
    own = scene(queues=(9, 0))
    own.links["discharge"][0, 0] = 0.1
    cost(own, now=Moment(0, 1, 0))
    assert own.lanes["departures"][0, 0] == 0.5


def test_one_ring_changes_while_the_other_still_clears():
    own = scene(queues=(0, 9, 9))  # Lane 1 goes in stages 1 and 2, and its green begins in 3 s.
    own.allows.goes[1, 2] = own.allows.keeps[1, 1, 2] = 1
    assert greens(own, Choice(1, 2, -1), Moment(1, 0, -3)) == [(1, 3, 57), (2, 5, 55)]


def test_an_arrival_on_red_costs_its_stop_its_wait_and_the_queue_at_the_horizon():
    own = scene(arrivals=({}, {50: 0.5}))
    waited = 0.5 * np.arange(1, 11)
    assert cost(own) == pytest.approx(0.5 * (5 * WEIGHT[50] + (1 + (waited / 30) ** 2) @ WEIGHT[50:] + 10 * 5.5 / 60))


def test_a_queue_that_fills_its_road_costs_as_the_cube_of_the_fill():
    def extra(queue):
        own = scene(queues=(0, queue))
        plain, own.lanes["spillback_cost"] = cost(own), 0.8
        return cost(own) - plain

    assert [extra(15), extra(45)] == pytest.approx([0.8 / 8 * WEIGHT.sum(), 0.8 * WEIGHT.sum()])


def test_a_departure_pays_the_price_of_its_second():
    own = scene(arrivals=({10: 0.5}, {}))
    own.lanes["price"][0] = np.arange(HORIZON) - 14
    assert cost(own) == pytest.approx(0.5 * -4 * WEIGHT[10])


def test_a_plan_is_given_up_once_it_passes_its_bound():
    whole = cost(own := scene(queues=(0, 1)))
    assert play(own, NOW, NEVER, whole) == whole and play(own, NOW, NEVER, whole - 0.01) > 1e9


@pytest.mark.parametrize(
    ("ahead", "sent"), [((0.5, 2, 0), 4), ((0.5, 0, 0.1), 12), ((1, -3, 0.1), 3), ((0.5, 9, 0), 12)]
)
def test_a_lane_sends_what_the_next_road_has_room_for_and_makes_room_for(ahead, sent):
    cost(own := scene(queues=(40, 0), ahead=ahead))
    assert own.lanes["departures"][0].sum() == pytest.approx(sent)


@pytest.mark.parametrize(("free", "sent"), [(1.9, 0.5), (2, 0)])
def test_one_who_stands_before_a_full_road_goes_when_there_is_room(free, sent):
    own = scene(queues=(9, 0), ahead=(1, free, 0))
    own.observed["giving_way"][0] = 1
    cost(own)
    assert own.lanes["departures"][0, 0] == sent


def test_a_green_into_a_full_road_is_not_kept_beyond_its_minimum():
    own = scene(queues=(9, 9), ahead=(1, 0.5, 0))
    own.observed["goes"] = 0, 1
    cost(own, Choice(0, 0, -1), Moment(1, 0, 20))
    assert own.lanes["departures"][1].argmax() == 4 + 5 + 4


def test_arrivals_reach_their_pocket_only_while_the_other_does_not_overflow():
    def sent(places):
        own = scene(queues=(0, 4), arrivals=(stream(0.2, end=10), {}))
        own.lanes["width"], own.observed["pocket"] = (2, 1), (4, places)
        cost(own)
        return own.lanes["departures"][0].sum()

    assert [sent(0), sent(-1)] == pytest.approx([2, 0])


def turning(left, queues, **state):
    """At the crossroads, in stage 0."""
    allows = PermissionTable(crossroads(left)).weighted(np.array([0.75, 0.25, 1, 1]))
    own = scene(queues=queues)._replace(allows=allows)
    own.observed["goes"], own.observed["yields"] = allows.goes[:, 0], allows.yields[:, 0]
    for name, value in state.items():
        own.observed[name][0] = value
    return own


def test_a_left_turn_blocks_its_lane_until_the_oncoming_queue_is_gone():
    own = turning(0.6, (20, 15, 0), giving_way=1)
    own.observed["flow"][1] = 0.5
    cost(own)
    assert own.lanes["departures"][0, :31].sum() == 0 and own.lanes["departures"][0, 40] > 0.49


def test_a_turn_waits_for_a_vehicle_from_four_seconds_before_it_crosses_until_it_has():
    own = turning(0.6, (20, 0, 0))
    own.lanes["due"][1, 21:] = 1  # It reaches the line in second 20.
    cost(own)
    sent = own.lanes["departures"][0]
    assert sent[:18] == pytest.approx(0.5)
    assert sent[18:22] == pytest.approx(0.5 * (1 - 0.25 * 0.5) ** np.arange(1, 5))
    assert sent[30] == pytest.approx(0.5, abs=0.01)


def test_a_turn_that_blocks_its_lane_leaves_at_the_start_of_its_arrow():
    cost(own := turning(0, (5, 0, 0), blocked=1), AT_ONCE)
    assert own.lanes["departures"][0, :6] == pytest.approx([0, 0, 0, 0, 1, 0.5], abs=0.01)


@pytest.mark.parametrize(("left", "state"), [(0, "blocked"), (0.6, "giving_way")])
def test_a_lane_that_a_turn_holds_up_calls_the_arrow_with_all_its_queue(left, state):
    def side_roads_start(side):
        own = turning(left, (6, 0, side))
        own.observed[state][0], own.observed["flow"][1] = 1, 0.5
        own.timing.change[0, 0], own.timing.most[0] = 0, 5  # A change to itself hands the light to its own rule.
        own.lanes["due"][1] = 0.5 * np.arange(own.lanes["due"].shape[1])
        own.observed["known"] = own.observed["blocked"]
        cost(own, Choice(0, 0, -1))
        return own.lanes["departures"][2].argmax()

    assert side_roads_start(8) == 5 + 4 and side_roads_start(3) >= 5 + 4 + 5 + 4


def with_a_bus(lane, arrives, ahead=0.0, queues=(0, 0), place=1):
    """It counts for three more cars. Returns the scene, and what those add to the cost of changing nothing."""
    own = scene(queues=queues)
    plain, bus = cost(own), own.lanes[lane]
    bus.transit, bus.extra[place], bus.arrives[place], bus.ahead[place] = 1, 3, arrives, ahead
    return own, cost(own) - plain


def test_a_bus_at_a_red_brakes_for_four_seconds_and_then_waits():
    own, extra = with_a_bus(1, 10, place=3)
    assert extra == pytest.approx(3 * (2 * 5 / 4 * WEIGHT[6:10].sum() + WEIGHT[10:].sum()))
    assert own.lanes["leaves"][1, 3] == HORIZON


def test_a_bus_on_a_green_waits_only_for_those_ahead():
    own, extra = with_a_bus(0, 10, place=0)
    assert (extra, own.lanes["leaves"][0, 0]) == (0, 10)
    own, extra = with_a_bus(0, 0, ahead=2, queues=(9, 0))  # The second leaves in seconds 2 and 3.
    assert (extra, own.lanes["leaves"][0, 1]) == pytest.approx((3 * WEIGHT[:4] @ [1, 1, 1, 0.5], 3.5))
    own, _ = with_a_bus(0, 0, ahead=9, queues=(3, 0))  # No more can be ahead than the queue holds.
    assert own.lanes["leaves"][0, 1] == pytest.approx(3.5)


def test_a_bus_starts_from_rest_too():
    own, _ = with_a_bus(1, 0)
    cost(own, AT_ONCE)
    assert own.lanes["leaves"][1, 1] == pytest.approx(4.5)


@pytest.mark.parametrize(("ahead", "start"), [(0, 25), (3, 19)])
def test_a_bus_calls_its_stage_ten_seconds_ahead_and_earlier_behind_a_queue(ahead, start):
    own, _ = with_a_bus(0, 30, ahead)  # The change begins in the next second.
    assert greens(own)[1] == (0, start, HORIZON - start)


def test_a_bus_that_is_near_keeps_its_green_against_a_queue():
    own, _ = with_a_bus(1, 18, queues=(9, 0))
    assert greens(own)[0] == (1, 4, 15)


def test_people_gather_at_a_red_and_cross_at_one_and_a_half_a_second():
    own = scene(buttons=1)
    own.kerbs["people"], own.kerbs["rate"], own.kerbs["wait"] = 2, 0.5, 26
    people, waited = np.array([2.5, 3, 3.5, 4, 3, 2, 1]), np.array([27, 28, 29, 30, 0, 0, 0])
    assert cost(own, AT_ONCE) == pytest.approx((people + (waited / 30) ** 2) @ WEIGHT[:7] / 1.5)


def test_a_walk_lasts_until_its_crowd_is_over():
    own = scene(queues=(9, 0), buttons=1)
    own.kerbs["people"] = 15
    assert greens(own)[0] == (1, 4, 10)


@pytest.mark.parametrize(("people", "wait", "stage"), [(0.4, 900, 0), (1, 0, 0), (3, 0, 1), (1, 30, 1)])
def test_people_call_their_stage_by_their_number_and_their_wait(people, wait, stage):
    own = scene(queues=(2, 0, 0), buttons=1)
    own.kerbs["people"], own.kerbs["wait"] = people, wait
    assert greens(own, Choice(0, 2, -1))[1][:2] == (stage, 13)


def test_in_order_the_first_stage_of_the_program_is_not_passed_over_either():
    own = scene(queues=(1, 1, 1, 6))
    own.timing.passes[1] = 0, 0, 1, 2
    assert greens(own)[1][0] == 0


def test_the_cost_of_cutting_off_a_queue_falls_toward_the_horizon():
    def cut(end):
        own = scene(queues=(40, 0))
        own.timing.least[1], own.links["stop_cost"] = 99, 0.0
        plain, own.links["stop_cost"] = cost(own, Choice(end, 1, -1)), 4.0
        return cost(own, Choice(end, 1, -1)) - plain - 4 * (40 - own.lanes["departures"][0].cumsum()).mean()

    assert [cut(0), cut(20)] == pytest.approx([6, 4], abs=0.01)


def test_a_bus_waits_behind_a_turn_that_blocks_its_lane():
    own, _ = with_a_bus(0, 0, queues=(1, 0))
    own.observed["giving_way"][0], own.observed["clears"][0] = 0.5, 0
    cost(own)
    assert own.lanes["leaves"][0, 1] == pytest.approx(1)  # Each second it has half a chance.
