"""One second of a link, against arithmetic. A queue leaves at half a vehicle a second."""

import numpy as np
import pytest

from controller.compiled import compiled
from controller.model.advance import advance, fork, on_yellow
from tests.controller.hand_networks import scene


@compiled
def second(links, states, arriving, green, opposing, room):
    return advance(links[0], states[0], arriving, green, opposing, room)


@compiled
def fan_out(states):
    fork(states, 0, 2)


@compiled
def share_going(links, states, kept, yellow_for):
    return on_yellow(links[0], states[0], kept, yellow_for)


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
