"""The second of two lights, each with two stages. A green lasts 5 s at least, and a change 4 s."""

import numpy as np
import pytest

from controller.model.links import FORECAST, KERB, STATE
from controller.model.permissions import PermissionTable
from controller.planning.ahead import agenda
from controller.planning.ahead.light import LANE, LIGHT, Timing
from tests.controller.hand_networks import crossroads, scene


def scheduled(elapsed, begun=True, since=9.0, wait=0.0, soonest=None, least=5.0, **before):
    """It shows its second stage, and last planned `since` s ago. Also its timing."""
    lights, kerbs = np.zeros(2, LIGHT), np.zeros(1, KERB)
    timing = Timing(*(np.concatenate([own, own]) for own in scene().timing))
    lights["first_stage"], lights["last_stage"], lights["last_button"], kerbs["wait"] = (0, 2), (2, 4), (0, 1), wait
    for name, value in ({"stage": 1, "end": 30, "planned": 100 - since} | before).items():
        lights[name] = value
    shown = np.array([0, 3]), np.array([1, 2]), np.full(2, begun), np.full(2, float(elapsed))
    deadlines = np.array([[-np.inf, 1e9]] * 2 + [[-np.inf, 20.9], [31 - 1e-9, -np.inf]])
    rings = np.array([[-1, -1], soonest] if soonest else np.zeros((0, 2)), dtype=float)
    agenda.schedule(lights, timing, np.full(4, least), *shown, deadlines, rings, kerbs, 100.0, 2)
    return lights[1], timing


@pytest.mark.parametrize(("elapsed", "green", "age"), [(2.4, True, 2), (2.6, True, 3), (1, False, -3), (4, False, -1)])
def test_a_greens_age_is_negative_until_it_starts(elapsed, green, age):
    light, _ = scheduled(elapsed, green)
    assert (light.stage, light.previous, light.age) == (1, 0, age)


def test_a_green_that_may_end_counts_as_having_had_its_whole_minimum():
    assert [scheduled(elapsed, least=4.2)[0].age for elapsed in (4.1, 4.2)] == [4, 5]


def test_a_plan_moves_on_with_the_clock_and_its_second_green_becomes_the_hint():
    light, _ = scheduled(1, hint=10)
    assert (light.end, light.hint) == (28, 8)
    assert [scheduled(1, False, stage=0, green=green)[0].hint for green in (12, 0, -1)] == [15, 3, 0]


@pytest.mark.parametrize(
    ("given", "every"),
    [
        ({"elapsed": 2}, 3),
        ({"elapsed": 9, "begun": False}, 3),
        ({"elapsed": 2, "end": 0}, 3),
        ({"elapsed": 9, "end": 6}, 2),
        ({"elapsed": 9, "end": 5}, 0),
        ({"elapsed": 9, "wait": 0.5}, 0),
        ({"elapsed": 2, "soonest": [0, 9]}, 2),
        ({"elapsed": 2, "soonest": [0.5, 9]}, 3),
    ],
)
def test_a_light_plans_more_often_the_sooner_it_could_change(given, every):
    assert [scheduled(since=float(k), **given)[0].due for k in range(5)] == [k >= every for k in range(5)]


def test_a_light_that_plans_takes_up_the_deadlines_in_whole_seconds():
    light, timing = scheduled(9)
    assert (light.planned, timing.latest[2:].tolist()) == (100, [[-1e6, 20], [31, -1e6]])
    assert timing.latest[0, 1] == 1e6 and scheduled(2, since=0.0)[1].latest[2, 1] == 999


def test_a_ring_may_let_a_green_end_before_the_stages_minimum():
    assert scheduled(1, soonest=[0.5, 4])[1].lead[3].tolist() == [3, 0]
    assert scheduled(1, soonest=[0, -1])[1].lead[3].tolist() == [4, 0]
    assert not scheduled(1)[1].lead.any()


def test_only_lanes_that_plan_take_up_new_arrivals_and_a_penalty_that_fades():
    lanes, due, arrivals = np.zeros(2, LANE), np.array([False, True]), np.ones((2, FORECAST))
    agenda.begin(lanes, due, np.full(2, 100.0), arrivals / 4, arrivals / 2, arrivals)
    agenda.expect(lanes, due, arrivals)
    assert lanes["price"][1, [0, 20]] == pytest.approx([100, 100 / np.e]) and not lanes["price"][0].any()
    assert lanes["due"].tolist() == [[0] * (FORECAST + 1), (0.75 * np.arange(FORECAST + 1)).tolist()]


def wished(halted, end=5, following=2, pressed=0.0, **state):
    """At the crossroads, in stage 0, where the left turn has a red."""
    lights, states, leave = np.zeros(1, LIGHT), np.zeros(3, STATE), np.zeros(1, bool)
    lights["last_stage"], lights["last_lane"], lights["end"], lights["following"] = 3, 3, end, following
    for name, value in state.items():
        states[name] = value
    allows, priority = PermissionTable(crossroads(0)).weighted(np.array([0.75, 0.25, 1, 1])), np.array([0, pressed, 0])
    agenda.wish(lights, states, allows.goes, allows.adds, np.outer([1.0, 0, 0], halted), priority, leave)
    return leave[0], priority.tolist()


def test_the_planned_stage_comes_first_and_the_others_tell_who_waits():
    assert wished([0, 0, 0]) == (False, [0, 0, 0]) and wished([0, 0, 0], end=0) == (True, [0, 0, 2])
    assert wished([0, 0, 3], following=1) == (False, [0, 2, 0.75])
    assert wished([0, 0, 0], end=1, pressed=1.0) == (False, [0, 0.5, 2])
    assert not wished([0, 0, 0], end=0, following=0)[0]


def test_those_on_a_green_wait_for_another_stage_only_if_their_lane_is_held_up():
    assert wished([4, 4, 0])[1] == [0, 0, 0]
    assert wished([4, 4, 0], blocked=0.1)[1] == wished([4, 4, 0], giving_way=0.1)[1] == [0, 0.5, 2]
