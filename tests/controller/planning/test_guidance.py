"""One light, whose cell 0 feeds an exit link that holds ten. A fifth of those come round again."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from controller.model.problem import Turns
from controller.planning.channel import Channel
from controller.planning.guidance import Guidance
from controller.planning.planner import Planner, StoragePlanner
from controller.solvers import make_solver
from tests.controller.hand_networks import green, link_model, link_state, observed, street


def planner(volume, rates=(0.1, 0.1), stood=60):
    """Its `plan` is for that traffic, which has stood for so many seconds."""
    network, one = street(), np.ones(1)
    exit_link = replace(network.exit_links, names=("out",), storage=10 * one, lanes=one, blocks=one > 0)
    network = replace(network, exit_links=exit_link)
    turns = Turns(np.array([0, 2]), np.array([2, 2]), *3 * [np.array([1.0, 0.2])])
    model = link_model(network, [*rates, rates[0]], capacity=[0.5], turns=turns)
    seen = observed(model, link_state(volume, beyond=[0.0]))
    planner = Planner(make_solver("primal-dual", tolerance=0.01), lambda: np.zeros(2, bool))
    own = StoragePlanner(network, planner, Channel(network))
    for _ in range(stood):
        own.watch(seen)
    return SimpleNamespace(watch=lambda showing: own.watch(replace(seen, showing=showing)), plan=lambda: own.plan(seen))


def settled(plan):
    said = Guidance(2)
    for _ in range(60):
        said.take_up(plan)
    return said


@pytest.mark.parametrize("stood", [5, 60])
def test_below_capacity_the_solve_has_nothing_to_say(stood):
    said = settled(planner([1, 1], stood=stood).plan())
    assert said.terminal_cost == pytest.approx([0, 0], abs=0.1)


def test_a_lane_that_the_greens_leave_short_has_a_higher_terminal_cost():
    def terminal_costs(first, second):
        own = planner([16, 16], rates=(0.2, 0.2))
        for _ in range(8):
            own.watch(green([0], first))
            own.watch(green([1], second))
        return settled(own.plan()).terminal_cost

    starved, even = terminal_costs(5, 45), terminal_costs(25, 25)
    assert even[0] == pytest.approx(even[1], rel=0.05)
    assert starved[0] > even[0] > starved[1]


def test_a_queue_that_never_clears_is_taken_to_go_on_beyond_the_zones():
    def volume(stood):
        return planner([30, 0], stood=stood).plan().problem.cells.volume[0]

    # After a second, a tenth counts as standing. That is 2/9 of the 13.5 that crowd the road.
    assert [volume(1), volume(200)] == pytest.approx([3 * (1 + 2 * (2 / 9) ** 2), 90])


def test_the_greens_that_a_solve_starts_from_move_half_way_to_each_one_shown_within_its_limits():
    own = planner([0, 0])
    for stage, elapsed in ((0, 25), (1, 90), (0, 2), (1, 0)):
        own.watch(green([stage], elapsed))
    assert own.plan().greens.tolist() == [((5 + 25) / 2 + 5) / 2, (5 + 50) / 2]


def test_a_shadow_price_is_a_mean_over_nine_solves_and_counts_beyond_the_reward_for_moving():
    plan, said = planner([0, 0]).plan(), Guidance(2)
    said.take_up(replace(plan, solution=replace(plan.solution, prices=np.array([27.0, np.inf, 0]))))
    assert said.terminal_cost == pytest.approx([15 * (3 - 1), 0])


def test_a_plan_is_usable_whatever_the_solver_returned():
    plan = planner([4, 2], stood=200).plan()
    plan = replace(plan, solution=replace(plan.solution, flows_by_step=np.array([[5.0], [np.inf], [-1]])))
    volume, inflow = plan.problem.cells.volume, plan.problem.cells.inflow
    assert plan.flows.tolist() == [5, 0, 0] and plan.left == pytest.approx(volume + inflow + [-5, 0, 5])


def test_the_next_minute_goes_by_what_the_last_greens_passed():
    network = street()
    seen = observed(link_model(network, [0.1, 0.1], hindered=[[0.9, 1.8], [0.2, 0.4]]), link_state([0, 0]))
    own = StoragePlanner(network, Planner(make_solver("primal-dual"), lambda: np.zeros(2, bool)), Channel(network))
    assert own.plan(seen).problem.stages.rate == pytest.approx([0.2, 0.4, 0.9 / 18, 1.8 / 18])  # An 18 s cycle.
