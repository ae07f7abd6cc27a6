"""One second of a link, against arithmetic. A queue leaves at half a vehicle a second."""

import numpy as np
import pytest

from controller.compiled import compiled
from controller.model.advance import (
    advance,
    clearing,
    cut_off,
    fork,
    on_yellow,
    opposing_flow,
    start_green,
    within_reach,
)
from controller.model.permissions import PermissionTable
from tests.controller.hand_networks import crossroads, scene


@compiled
def second(links, states, arriving, green, opposing, room):
    return advance(links[0], states[0], arriving, green, opposing, room)


@compiled
def fan_out(states):
    fork(states, 0, 2)


@compiled
def share_going(links, states, kept, yellow_for):
    return on_yellow(links[0], states[0], kept, yellow_for)


@compiled
def change(states, allows, previous, stage):
    start_green(states[0], allows, 0, previous, stage)


@compiled
def outlook(links, states, kept, coming):
    return cut_off(links[0], states[0], kept), clearing(links[0], states[0], 0.0), within_reach(states[0], coming)


@compiled
def crossed(states, opposed, stage):
    return opposing_flow(states, opposed, 0, stage)


def lane(queue, **state):
    own = scene(queues=(queue, 0))
    for name, value in state.items():
        own.observed[name][0] = value
    return own.links, own.observed


def sent(own, seconds, arriving=0.0, green=1.0, opposing=0.0, room=99.0):
    return [second(*own, arriving, green, opposing, room).sent for _ in range(seconds)]


def test_on_red_arrivals_stop_and_the_first_waits():
    links, states = lane(1)
    assert [tuple(second(links, states, 0.25, 0.0, 0.0, 99.0)) for _ in range(4)] == [(0, 0, 1)] * 4
    assert (states[0].queue, states[0].wait) == (2, 4)


def test_a_queue_leaves_by_its_discharge_curve():
    links, states = own = lane(2, running=0, wait=40)
    links["discharge"][0, :2] = 0.1, 0.3
    assert sent(own, 4) == pytest.approx([0.1, 0.3, 0.5, 0.5]) and states[0].wait == 0
    assert sent(own, 3) == pytest.approx([0.5, 0.1, 0])


def test_those_who_meet_no_queue_do_not_stop():
    assert tuple(second(*lane(0), 0.6, 1.0, 0.0, 99.0)) == pytest.approx((0.6, 0.7, 0))
    assert second(*lane(2), 0.7, 1.0, 0.0, 99.0).stopping == 1


def test_no_more_leaves_than_the_next_link_can_receive():
    _, states = own = lane(5)
    assert sent(own, 2, room=0.2) + sent(own, 1, room=0.0) == pytest.approx([0.2, 0.2, 0])
    assert states[0].queue == pytest.approx(4.6)


@pytest.mark.parametrize("may_go", [0.5, 0.8])
def test_a_shared_lane_runs_until_a_vehicle_whose_way_is_red_comes_first(may_go):
    """The number before that vehicle is geometric."""
    assert sum(sent(lane(50), 200, green=may_go)) == pytest.approx(may_go / (1 - may_go), rel=0.01)


def test_a_turn_that_finds_no_gap_holds_up_its_lane_until_the_opposing_flow_ends():
    own = lane(50, yields=0.25)
    assert sum(sent(own, 200, opposing=0.5)) == pytest.approx(4)  # three, and the one who waits in the junction
    assert sent(own, 4) == pytest.approx([0, 0.25, 0.375, 0.4375], abs=1e-6)


def test_a_turn_passes_less_the_more_traffic_it_crosses():
    flows = [sent(lane(99, yields=1.0), 60, opposing=opposing)[-1] for opposing in (0.0, 0.1, 0.2, 0.3)]
    assert flows[0] == 0.5 and flows == sorted(flows, reverse=True) and flows[-1] < 0.1


def test_a_stop_sign_halves_the_flow_and_stops_everybody():
    step = second(*lane(5, halts=1.0), 0.0, 1.0, 0.0, 99.0)
    assert (step.sent, step.stopping) == (0.25, 1)


def test_only_what_has_left_the_shared_lane_can_use_the_green():
    assert sum(sent(lane(6, behind=4.0), 30)) == pytest.approx(2)


def test_a_full_pocket_blocks_the_shared_lane_for_both():
    def behind_at_last(places, seconds=10):
        _, states = lane(0)
        states["behind"], states["pocket"] = (3.0, 3.0), (9.0, places)
        for _ in range(seconds):
            fan_out(states)
        return states["behind"].tolist()

    assert behind_at_last(9.0) == pytest.approx([0, 0])
    assert behind_at_last(-1.0) == [3, 3]
    # One gets in, and a second blocks the way. As many have passed on the other side.
    assert behind_at_last(1.0, 12) == pytest.approx([1, 1], abs=0.03)  # time for eight to pass
    assert behind_at_last(1.0, 20) == pytest.approx([1, 1], abs=0.001)


def test_on_yellow_some_go_on_and_those_who_keep_their_green_all_do():
    links, states = lane(0)
    links["yellow"][0] = 0.5, 0.25, 0.1, 0.1
    assert [share_going(links, states, 0.2, k) for k in range(5)] == pytest.approx([0.6, 0.4, 0.28, 0.2, 0.2])


def test_no_vehicle_is_made_or_lost():
    _, states = own = lane(3, yields=0.3)
    draws = np.random.default_rng(1).random((500, 4)) * [0.5, 1, 0.4, 1]
    left = sum(second(*own, *draw).sent for draw in draws)
    assert states[0].queue == pytest.approx(3 + draws[:, 0].sum() - left) and states[0].queue >= 0


@pytest.mark.parametrize(
    ("queue", "state", "given", "step"),
    [
        (0.2, {}, (0.6, 1, 0, 99), (0.56, 0.56, 0.2)),  # Four times in five nobody is ahead, and 0.7 can pass.
        (0, {"running": 1}, (0.4, 1, 0, 99), (0.4, 0.5, 0.5)),  # half-way to speed
        (0, {}, (0.4, 1, 0, 0.1), (0.1, 0.175, 0.75)),  # A quarter fit.
        (0, {"entry": 0.25}, (0.4, 1, 0, 99), (0.4, 0.7, 0.75)),
        (0, {}, (0.4, 0.5, 0, 99), (0.2, 0.35, 0.5)),
        (0, {"giving_way": 0.25}, (0.4, 1, 0, 99), (0.3, 0.525, 0.25)),
        (0, {"halts": 0.5}, (0.6, 1, 0, 99), (0.375, 0.375, 0.5)),
        (5, {"blocked": 0.25, "giving_way": 0.5}, (0, 1, 0, 99), (0.125, 0.125, 1)),
        (5, {"blocked": 0.75, "giving_way": 0.5}, (0, 1, 0, 99), (0, 0, 1)),
        (0.6, {"blocked": 0.4}, (0, 1, 0, 99), (0.2, 0.3, 0.76)),  # The one that may not go stays.
        (5, {"first": 1.0}, (0, 1, 0, 99), (1, 0.5, 1)),
        (5, {"first": 0.2}, (0, 0.5, 0, 99), (0.35, 0.25, 1)),
    ],
)
def test_what_leaves_what_could_and_who_stops(queue, state, given, step):
    assert tuple(second(*lane(queue, **state), *map(float, given))) == pytest.approx(step)


def test_the_last_second_of_the_curve_goes_on():
    links, _ = own = lane(9, running=14)
    links["discharge"][0, 14:] = 0.45, 0.4
    assert sent(own, 4) == pytest.approx([0.45, 0.4, 0.4, 0.4])


def test_a_second_leaves_its_mark_on_the_state():
    _, states = own = lane(5, wait=7, pocket=1, flow=0.1, first=0.1, yields=0.5, giving_way=0.2)
    # 0.1 go at once. Of 0.3 more that try, half may go, and half of all would find no gap in 0.125 a second.
    assert sent(own, 1, green=0.5, opposing=0.125, room=0.4) == pytest.approx([0.25])
    found = [states[0][name] for name in ("blocked", "giving_way", "wait", "pocket", "flow", "first", "room")]
    assert found == pytest.approx([0.15, (0.2 + 0.3 / 4) * 0.75, 8 * 0.75, 1.25, 0.175, 0, 0.8])


def test_those_who_do_not_fit_block_nobody():
    _, states = own = lane(5)
    sent(own, 1, green=0.5, room=0.05)
    assert states[0].blocked == pytest.approx(0.25 / 5)
    sent(own, 1)
    assert (states[0].room, states[0].running) == (1, 22)


def test_the_shared_lane_passes_no_more_than_a_free_flow():
    _, states = lane(0)
    states["behind"], states["pocket"] = (3.0, 1.0), (9.0, -0.5)
    fan_out(states)  # It is open half the time, so 0.35 pass.
    assert states["behind"] == pytest.approx([3 - 0.35 * 3 / 4, 1 - 0.35 / 4]) and states["entry"].tolist() == [0.5] * 2
    assert states["pocket"] == pytest.approx([9 - 0.35 * 3 / 4, -0.5 - 0.35 / 4])


def test_what_a_queue_has_yet_to_lose_and_how_much_of_it_can_reach_the_line():
    links, states = lane(2, giving_way=0.2, entry=0.25, behind=1.0)
    links["discharge"][0, -1] = 0.4
    # Two lose their speed, if they move and do not keep their green. The second waits for the first, 2.5 s.
    assert outlook(links, states, 0.25, 3.0) == pytest.approx((2 * 0.8 * 0.75 * 25 / 8, 2 * (5 + 2.5), 1 + 4 / 4))
    assert outlook(*lane(2, goes=0.5), 0.75, 0.0)[0] == 0


def started(previous, stage, left, **state):
    allows = PermissionTable(crossroads(left)).weighted(np.array([0.75, 0.25, 1, 1]))
    _, states = lane(3, clears=0.1, goes=allows.goes[0, previous], yields=allows.yields[0, previous], **state)
    change(states, allows, previous, stage)
    return states[0]


def test_an_arrow_frees_the_turn_that_was_known_to_block_its_lane():
    state = started(0, 1, left=0, known=0.8)
    assert (state.first, state.blocked, state.goes) == pytest.approx((0.8, 0, 1), abs=0.01)
    assert (state.running, state.clears) == (20, 0.5)  # Three quarters never stopped.
    assert started(0, 1, left=0, known=1.0, behind=0).first <= 1


def test_a_green_from_red_starts_from_rest_and_a_red_blocks_nobody():
    state = started(2, 0, left=0.4, giving_way=0.5)
    assert (state.running, state.giving_way, state.yields, state.halts) == (0, 0, 0.25, 0.25)
    assert started(0, 2, left=0, known=0.8).blocked == 0
    assert started(2, 0, left=0, known=0.8).blocked == pytest.approx(0.8 / 4, abs=0.001)


def test_a_turn_stops_giving_way_only_when_it_gets_the_right_of_way():
    assert [started(*stages, left=0.6, giving_way=0.5).giving_way for stages in ((0, 1), (1, 0))] == [0, 0.5]


def test_a_turn_crosses_the_flow_that_opposes_it():
    own, opposed = scene(queues=(0, 0, 0)).observed, np.zeros((3, 2, 3))
    own["flow"], opposed[0, 1] = (0.5, 0.4, 0.2), (0.1, 1, 0.5)
    assert crossed(own, opposed, 1) == 0  # None of its traffic yields.
    own["yields"][0] = 0.25
    assert [crossed(own, opposed, stage) for stage in (0, 1)] == pytest.approx([0, 0.55])
