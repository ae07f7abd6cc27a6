from dataclasses import replace

import numpy as np
import pytest

from controller.planning.cycles.constant import ConstantCycle, in_proportion
from controller.planning.cycles.loads import bounds_of, loads_of, streams_of
from controller.planning.planner import Planner
from controller.solvers import make_solver
from tests.controller.hand_networks import crossroads, green, link_model, link_state, observed, street, under_rules


def test_a_plan_keeps_whole_seconds_within_the_limits():
    bounds = bounds_of(street(2, min_green=4.2, max_green=30.8, change=3.1))
    assert [own.tolist() for own in bounds[:4]] == [[0, 2, 4], [0, 2, 4], [18, 18], [68, 68]]
    assert [own[0] for own in bounds[4:]] == [5, 30, 4, 0, 0]
    assert [own[0] for own in bounds_of(street(min_green=0.0, max_green=99.0))[2:6]] == [10, 120, 1, 99]


def test_a_citys_cycles_hold_as_far_as_the_greens_allow():
    network = under_rules(street(3), shortest_plan=(40.2, 0, 200), longest_plan=(80.8, 0, 9), cycle=(0.5, 200, 0))
    bounds = bounds_of(network)
    assert [own.tolist() for own in (bounds.shortest, bounds.longest, bounds.fixed)] == [
        [41, 18, 18],
        [80, 108, 18],
        [41, 108, 0],
    ]


def test_a_stream_joins_two_lights_and_takes_the_drive_and_a_start():
    network = street(2)
    assert np.ravel(streams_of(network, link_model(network, [0] * 4))) == pytest.approx([0, 2, 1, 20 / 0.9 + 2])
    network = replace(network, feeds=replace(network.feeds, cell=np.array([1])))
    assert not len(streams_of(network, link_model(network, [0] * 4)).source)


def test_an_overflow_does_more_harm_between_lights_and_most_on_a_short_road():
    network = replace(street(3), spacing=np.array([1, 1, 37, 1, 1, 1.0]))
    assert loads_of(network, link_model(network, [0] * 6), np.zeros(6)).harm.tolist() == [1, 1, 3, 1, 15, 1]


def test_a_lane_of_two_stages_claims_each_by_how_far_it_opens_it():
    # Cell 0 needs 30 s: a quarter in stage 0, where cell 1 needs only 3, and the rest in stage 1.
    greens = in_proportion(crossroads(), np.array([30.0, 3, 10]), np.array([0.25, 0.75, 1, 1]), 92)
    assert greens.tolist() == [15, 45, 20]


def test_rounding_keeps_each_lights_cycle():
    greens = in_proportion(street(2), np.array([1.0, 2, 4, 3]), np.ones(4), np.array([48.0, 68]))
    assert greens.tolist() == [13, 27, 34, 26] and in_proportion(street(), np.zeros(2), np.ones(2), 48).tolist() == [
        20,
        20,
    ]


def papers_plans(network, cycle, *times):
    own = ConstantCycle(network, Planner(make_solver("primal-dual"), lambda: np.zeros(4, bool)), cycle, "paper")
    model = link_model(network, [0.1] * 4)
    return [own.plan(observed(model, link_state([9, 3, 0, 0]), green([0, 2], 0, time)), None) for time in times]


def test_the_paper_plans_twice_a_cycle_with_its_own_costs_for_entries_and_exits():
    first, same, other = papers_plans(street(2), 60.0, 100.0, 129.0, 130.0)
    assert first is same is not other
    assert (first.problem.cells.a.tolist(), first.problem.cells.w.tolist()) == (
        [0.55, 0.55, 0.5, 0.55],
        [-10, -20, -20, -20],
    )
    assert first.greens.tolist() == [
        37,
        15,
        47,
        5,
    ]  # Each sends what it has and what is sure to come: 9 + 1, and 3 + 1.


@pytest.mark.parametrize(
    ("rules", "asked", "cycles"),
    [
        (None, 9.0, [18, 18]),
        ({"shortest_plan": (70, 0), "longest_plan": (0, 50)}, 60.0, [70, 50]),
        ({"cycle": (0, 44)}, 60.0, [60, 44]),
    ],
)
def test_the_papers_cycle_keeps_to_the_rules(rules, asked, cycles):
    network = under_rules(street(2), **rules) if rules else street(2)
    assert network.lights.cycle(papers_plans(network, asked, 0.0)[0].greens).tolist() == cycles
