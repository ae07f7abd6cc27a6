"""One light, whose cell 0 feeds an outlet that holds ten vehicles."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from controller.estimation.outlets import OutletEstimates
from controller.model.problem import Turns
from controller.planning.guidance import UNLIMITED, guidance, unguided
from controller.planning.planner import Planner, StoragePlanner
from controller.solvers import make_solver
from tests.controller.hand_networks import estimates, green, street


def planner(volume, rates=(0.1, 0.1), outlet_volume=0.0, capacity=0.5):
    network, one = street(), np.ones(1)
    network = replace(network, outlets=replace(network.outlets, names=("out",), blocks=one > 0))
    turns = Turns(np.array([0]), np.array([2]), one, one, one)
    beyond = OutletEstimates(outlet_volume * one, 10 * one, rates[0] * one, capacity * one, turns)
    source = SimpleNamespace(
        estimates=lambda: estimates(network, rates, volume=volume), outlets=SimpleNamespace(estimates=lambda: beyond)
    )
    return StoragePlanner(
        network, source, Planner(make_solver("primal-dual", tolerance=0.01), lambda: np.zeros(2, bool))
    )


def settled(plan, blocks=True):
    said, outlets = unguided(2), SimpleNamespace(storage=np.full(1, 10.0), blocks=np.full(1, blocks))
    for _ in range(60):
        said = guidance(plan, said, outlets)
    return said


def test_below_capacity_the_solve_has_nothing_to_say():
    said = settled(planner([1, 1]).plan(0))
    assert said.worth == pytest.approx([0, 0], abs=0.1) and said.allowed.tolist() == [UNLIMITED] * 2


def test_a_slow_outlet_holds_its_feeder():
    # The outlet has 5 vehicles. If it passes 3, it gets none. If it passes 9, its x² costs 1 and the lane's 1/30,
    # a move earns 1, and 23 vehicles could go: 2·(f − 4) = 1 + 2·(23 − f)/30.
    assert settled(planner([10, 0], outlet_volume=5, capacity=0.05).plan(0)).allowed[0] == pytest.approx(0, abs=0.001)
    said = settled(planner([17, 0], outlet_volume=5, capacity=0.15).plan(0))
    flow = (1 + 2 * 23 / 30 + 8) / (2 + 2 / 30)
    assert said.allowed == pytest.approx([flow / 60, UNLIMITED], abs=0.002)


def test_a_lane_that_the_greens_leave_short_is_worth_more():
    def worths(first, second):
        own = planner([16, 16], rates=(0.2, 0.2))
        for _ in range(8):
            own.watch(green([0], first))
            own.watch(green([1], second))
        return settled(own.plan(0)).worth

    starved, even = worths(5, 45), worths(25, 25)
    assert even[0] == pytest.approx(even[1], rel=0.05)
    assert starved[0] > even[0] > starved[1]


def test_a_road_that_stays_full_is_taken_to_queue_beyond_its_zones():
    own = planner([30, 15])
    volumes = np.array([own.plan(now).problem.cells.volume[:2] for now in range(12)])
    assert volumes[[0, 1, -1]] == pytest.approx(np.array([[36, 15], [42, 15], [90, 15]]))


def test_a_queue_that_can_reach_only_the_light_is_let_be_until_it_nearly_does():
    def allowed(volume):
        return settled(planner([10, 0], outlet_volume=volume, capacity=0.02).plan(0), blocks=False).allowed[0]

    assert allowed(5) == UNLIMITED and allowed(9) == pytest.approx(0, abs=0.001)
