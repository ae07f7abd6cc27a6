"""Two lights in a row. Cell 0 comes from outside and feeds cell 2; cells 1 and 3 are side roads.

With `RING`, some of cell 2's traffic comes round to it again by cell 3.
"""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from controller.model.problem import Turns
from controller.model.validation import check_problem
from controller.planning.channel import Channel
from controller.planning.gating.gates import Gates
from controller.planning.gating.rings import leading_to, on_rings, ways_into
from controller.planning.gating.rush import rush_problem
from controller.planning.planner import Planner, StoragePlanner
from controller.solvers import Solution, make_solver
from tests.controller.hand_networks import link_model, link_state, observed, street

NETWORK, GREENS = street(2), np.full(4, 20.0)
# Cell 2 can pass at most 0.05 vehicles a second.
NARROW = {"saturation_flow": [0.5, 0.5, 0.05, 0.5], "base_discharge": [2.5, 2.5, 0.25, 2.5]}
SHORT = {"saturation_flow": [0.5, 0.5, 0.1, 0.5], "base_discharge": [2.5, 2.5, 0.5, 2.5]}  # Twice that,
SHORT["storage"] = np.array([30.0, 30, 8, 30])  # but it holds only 8.
RING = {"turns": Turns(np.array([0, 2, 3]), np.array([2, 3, 2]), *3 * [np.array([1.0, 0.12, 0.12])])}


def first_flows(rate, queues, **discharge):
    model = link_model(NETWORK, [rate, 0.02, rate, 0.02], **discharge)
    problem = rush_problem(NETWORK, model, np.array(queues, dtype=float), GREENS)
    return make_solver("primal-dual", tolerance=0.01).solve(problem).flows


def test_below_capacity_all_who_come_are_let_in():
    assert first_flows(0.1, [2, 0, 1, 0])[0] == pytest.approx(2 + 12, abs=0.05)


def test_a_way_in_sends_little_more_than_the_bottleneck_passes():
    flows = first_flows(0.2, [10, 0, 25, 0], **NARROW)
    assert flows[0] < flows[2] < 6 and flows[[1, 3]] == pytest.approx([2.4, 2.4], abs=0.05)


def metered(rate, queues, seconds, talking=True, **discharge):
    """Cell 0 sends a vehicle every two seconds, unless it is held. Returns how many, and the lanes ever held."""
    model, sent, ever = link_model(NETWORK, [rate, 0.02, rate, 0.02], **discharge), 0.0, np.zeros(4, bool)
    planner = Planner(make_solver("primal-dual"), lambda: np.zeros(4, bool))
    gates, held, seen = Gates(NETWORK, planner, Channel(NETWORK, talking)), ever, observed(model, link_state(queues))
    for time in range(seconds):
        departed = np.array([0.5 * (not held[0]), 0, 0, 0])
        now = replace(seen, showing=replace(seen.showing, time=time), state=replace(seen.state, departed=departed))
        gates.watch(now, np.array(queues, dtype=float), GREENS)
        held = gates.held
        sent, ever = sent + departed[0] * (time >= 120), ever | held
    return sent, ever.tolist()


def test_a_gate_lets_through_the_planned_flow():
    sent, ever = metered(0.2, [10, 0, 3.5, 1], 720, **SHORT, **RING)
    assert ever == [True, False, False, False]
    assert sent == pytest.approx(5 * first_flows(0.2, [10, 0, 3.5, 1], **SHORT, **RING)[0], abs=3) and sent > 10


def test_a_gate_stays_shut_while_the_bottleneck_has_more_than_it_can_pass():
    assert metered(0.2, [10, 0, 8, 1], 720, **SHORT, **RING) == (0, [True, False, False, False])


def test_nobody_is_held_for_a_queue_that_its_road_has_room_for():
    assert metered(0.2, [10, 0, 8, 0], 200, **NARROW)[1] == [False] * 4


def test_nobody_is_held_for_a_queue_on_a_ring_that_has_room_for_it():
    assert metered(0.2, [10, 0, 8, 1], 200, **NARROW, **RING)[1] == [False] * 4


def test_a_crowded_road_on_the_way_to_a_ring_closes_its_gate():
    # Cell 2 is full, and feeds a ring of cells 1 and 3 that has hardly begun to queue.
    turns = Turns(np.array([0, 2, 3, 1]), np.array([2, 3, 1, 3]), *3 * [np.array([1.0, 0.12, 0.12, 0.12])])
    assert metered(0.2, [10, 1, 8, 1], 200, **SHORT, turns=turns)[1] == [True, False, False, False]


def test_nobody_is_held_for_a_jam_that_cannot_come_round_to_block_itself():
    assert metered(0.2, [10, 0, 8, 1], 200, **SHORT)[1] == [False] * 4
    assert metered(0.2, [10, 0, 8, 0], 200, **SHORT, **RING)[1] == [False] * 4


def test_a_gate_goes_on_metering_when_it_has_emptied_the_road_ahead():
    model, planner = (
        link_model(NETWORK, [0.2, 0.02] * 2, **SHORT, **RING),
        Planner(make_solver("primal-dual"), lambda: np.zeros(4, bool)),
    )
    gates, seen = Gates(NETWORK, planner, Channel(NETWORK), memory=1), observed(model, link_state([0] * 4))
    for time, queue in enumerate([8.0] * 30 + [1.0] * 60):
        gates.watch(
            replace(seen, showing=replace(seen.showing, time=time)), np.array([20, 0, queue, queue - 1]), GREENS
        )
    assert gates.budgets[0] < 0.2


def test_nobody_is_held_below_capacity_or_without_messages():
    assert metered(0.1, [2, 0, 1, 1], 200, **RING)[1] == [False] * 4
    assert metered(0.2, [10, 0, 8, 1], 200, talking=False, **SHORT, **RING)[1] == [False] * 4


def test_a_road_leads_to_a_ring_if_a_fiftieth_of_its_traffic_gets_there():
    # Each of a line of links sends on 0.3: so 0.3, 0.09, 0.027 and 0.008 reach the last.
    turns = Turns(np.arange(4), np.arange(1, 5), *3 * [np.full(4, 0.3)])
    assert leading_to(turns, np.arange(5) == 4).tolist() == [False, True, True, True, False]


def test_a_queue_that_only_lacks_green_is_not_held():
    slow = {"saturation_flow": [0.05, 0.5, 0.5, 0.5], "base_discharge": [0.25, *[2.5] * 3]}
    assert metered(0.2, [25, 0, 1, 1], 200, **slow, **RING)[1] == [False] * 4


def test_the_ways_into_a_ring_are_found_but_not_those_into_a_line():
    # Links 0 to 3 make a ring, which 4 feeds and 5 drains.
    ratio = np.array([0.5, 0.5, 0.5, 0.5, 1.0, 0.5])
    turns = Turns(np.array([0, 1, 2, 3, 4, 2]), np.array([1, 2, 3, 0, 0, 5]), ratio, ratio, ratio)
    ring = on_rings(turns, np.ones(6, bool))
    assert ring.nonzero()[0].tolist() == [0, 1, 2, 3] and ways_into(turns, ring).nonzero()[0].tolist() == [4]
    assert not on_rings(turns, np.arange(6) != 2).any()


def after_sending(vehicles):
    """A gate that has earned for 21 s, and through which so many go in the last. Also whether it would now hold."""
    model = link_model(NETWORK, [0.2, 0.02] * 2, **SHORT, **RING)
    planner = Planner(make_solver("primal-dual"), lambda: np.zeros(4, bool))
    gates, seen = Gates(NETWORK, planner, Channel(NETWORK), memory=1), observed(model, link_state([0] * 4))
    for time in range(22):
        state = replace(seen.state, departed=np.array([vehicles * (time == 21), 0, 0, 0]))
        now = replace(seen, showing=replace(seen.showing, time=time), state=state)
        gates.watch(now, np.array([10, 0, 3.5, 1]), GREENS)
    return gates, gates.held[0]


def missed(gates, rate):
    return gates.missing(link_model(NETWORK, [rate, 0.02] * 2), np.full(4, 60)).tolist()


@pytest.mark.parametrize(("rate", "misses"), [(0.05, False), (0.1, True), (0.2, True)])
def test_a_plan_leaves_out_a_green_only_for_a_budget_short_of_its_traffic(rate, misses):
    gates, _ = after_sending(0)
    # With the 2 to 2.7 in hand, a minute's credit is then 3.2 to 4.8: over 3, and under 6.
    assert 0.02 < gates.budgets[0] < 0.034
    assert missed(gates, rate) == [misses, False, False, False]


@pytest.mark.parametrize(("vehicles", "misses"), [(2.8, False), (5.0, True)])
def test_a_debt_that_the_cycle_will_repay_costs_no_green(vehicles, misses):
    # It owes under 0.8, or over 2.3. A minute brings 1.2 to 2.1, and its road usually sends 0.3.
    gates, held = after_sending(vehicles)
    assert held and missed(gates, 0.005) == [misses, False, False, False]


def test_over_ten_minutes_a_waiting_vehicle_costs_one_and_a_road_inside_the_square_of_its_fill():
    model = link_model(NETWORK, [0.06, 0.01, 0.2, 0.01], storage=[30, 4, 20, 30])
    problem = rush_problem(NETWORK, model, np.array([9.0, 0, 25, 0]), GREENS)
    # Cell 2 gets three tenths of its traffic from a light, so it is half inside. A short link is 0.4 as long.
    assert problem.cells.a == pytest.approx(
        [0.05 / 30, 0.05 / 8, 0.05 / 20 + 400 / 2 * 0.4**2 / 20**2, 0.05 / 30], rel=0.01
    )
    assert (problem.cycle, problem.steps, set(problem.cells.b), set(problem.cells.w)) == (120, 5, {1}, {0})
    # Its queue, which counts up to its storage, is 20 at today's 24 a step, and so 0 at 12.
    assert problem.queues.growth == pytest.approx([0, 0, 20 / 12, 0])
    assert problem.queues.unqueued == pytest.approx([7.2 - 10.8, 1.2 - 10.8, 12, 1.2 - 10.8])
    assert problem.cells.capacity.min() > 3000 and set(problem.stages.weight) == {0.01}


def test_a_quiet_lane_keeps_todays_queue_at_todays_flow_and_it_grows_as_a_busy_lanes_would():
    model = link_model(NETWORK, [0.03, 0.01, 0.03, 0.01])
    check_problem(problem := rush_problem(NETWORK, model, np.array([0.0, 0, 6, 0]), GREENS))
    growth, unqueued = problem.queues.growth[2], problem.queues.unqueued[2]
    # It sends 3.6 a step. A busy lane sends 21.6, and half as many more would double its queue.
    assert [growth * (flow - unqueued) for flow in (3.6, 3.6 + 10.8)] == pytest.approx([6, 12])


@pytest.mark.parametrize(("spacing", "cost"), [(37, 400 * (8 / 30) ** 2), (16, 100), (8, 400), (2, 400)])
def test_a_fill_costs_more_the_nearer_the_signal_behind_it(spacing, cost):
    network = replace(NETWORK, spacing=np.array([np.inf, np.inf, spacing, np.inf]))
    problem = rush_problem(network, link_model(network, [0.1] * 4), np.zeros(4), GREENS)
    assert problem.cells.a[2] == pytest.approx(0.05 / 30 + cost / 30**2)


@pytest.mark.parametrize(("flows", "holds"), [(NARROW, True), ({"hindered": tuple(NARROW.values())[::-1]}, False)])
def test_what_blocking_has_lately_cost_a_lane_is_not_taken_for_its_capacity(flows, holds):
    assert metered(0.2, [10, 0, 25, 2], 200, **flows, **RING)[1][0] == holds


def test_ten_minutes_have_the_models_saturation_flows():
    model = link_model(NETWORK, [0.1] * 4, saturation_flow=[0.5, 0.4, 0.1, 0.3], base_discharge=[1.8, 3.6, 0.9, 1.8])
    rate = rush_problem(NETWORK, model, np.zeros(4), GREENS).stages.rate
    assert rate == pytest.approx([0.5, 0.4, 0.1, 0.3, 0.1, 0.2, 0.05, 0.1])  # A cycle of minimum greens takes 18 s.


@pytest.mark.parametrize(("queues", "metering"), [(8, False), (9, True)])
def test_nine_queues_in_a_row_close_a_gate_although_they_make_no_ring_yet(queues, metering):
    network, cells = street(10), np.arange(20)
    rates, flows = np.where(cells % 2, 0.02, 0.2), np.where(cells == 2, 0.1, 0.5)
    model = link_model(network, rates, storage=[8] * 20, saturation_flow=flows, base_discharge=5 * flows)
    gates = Gates(network, Planner(make_solver("primal-dual"), lambda: cells < 0), Channel(network), memory=1)
    seen, standing = observed(model, link_state([0] * 20)), 8.0 * ((cells % 2 == 0) & (cells < 2 * queues))
    for time in range(21):
        gates.watch(replace(seen, showing=replace(seen.showing, time=time)), standing, np.full(20, 20.0))
    assert (gates.budgets[0] < 1) == metering


@pytest.mark.parametrize(("links", "ring"), [(12, False), (13, True)])
def test_an_unbroken_line_of_over_twelve_roads_passes_for_a_ring(links, ring):
    turns = Turns(np.arange(links - 1), np.arange(1, links), *3 * [np.ones(links - 1)])
    assert on_rings(turns, np.ones(links, bool)).any() == ring
    assert leading_to(turns, np.arange(links) == links - 1).sum() == links - 1


@pytest.mark.parametrize(
    ("round_again", "into", "vehicles", "held"),
    [(0.11, 0.16, 13.5, True), (0.1, 1, 30, False), (1, 0.15, 30, False), (1, 1, 13.4, False)],
)
def test_a_way_into_a_crowded_ring_is_held_at_once(round_again, into, vehicles, held):
    turns = Turns(np.array([0, 2, 3]), np.array([2, 3, 2]), *3 * [np.array([into, round_again, 1.0])])
    seen = observed(link_model(NETWORK, [0.1] * 4, turns=turns), link_state([0, 0, vehicles, 30]))
    assert Gates(NETWORK, None, Channel(NETWORK)).before_rings(seen).tolist() == [held, False, False, False]


def test_a_road_is_not_held_for_a_ring_that_one_of_its_own_lanes_is_on():
    network = replace(NETWORK, cell_road=np.array([2, 1, 2, 3]))
    seen = observed(link_model(network, [0.1] * 4, **RING), link_state([0, 0, 30, 30]))
    assert not Gates(network, None, Channel(network)).before_rings(seen).any()


def budgeted(flow=24.0, price=0.0, rounds=400):
    """Gates whose every solve lets cell 0 send so many of its 34 in two minutes."""

    class Fixed:
        def solve(self, problem, most):
            status = "optimal" if rounds == 400 else "unconverged"
            return Solution(np.array([[flow], [0], [0], [0]]), np.zeros(0), np.full(4, price), status, rounds, 0)

    gates, time = Gates(NETWORK, Planner(Fixed(), lambda: np.zeros(4, bool)), Channel(NETWORK), memory=1), count()
    seen = observed(link_model(NETWORK, [0.2, 0.02] * 2, **SHORT, **RING), link_state([0] * 4))

    def held(departed=0.0):
        state = replace(seen.state, departed=np.array([departed, 0, 0, 0]))
        now = replace(seen, showing=replace(seen.showing, time=next(time)), state=state)
        gates.watch(now, np.array([10, 0, 8, 1]), GREENS)
        return gates.held[0]

    for _ in range(99):
        held()
    return held


@pytest.mark.parametrize(("vehicles", "seconds"), [(4.1, 0), (4.3, 11), (99, 61)])
def test_a_gate_saves_up_four_closes_in_debt_and_opens_with_credit_for_two(vehicles, seconds):
    held = budgeted(flow=23.9)  # It earns just under 0.2 a second, and owes ten at most.
    assert [held(vehicles), *(held() for _ in range(70))].index(False) == seconds


@pytest.mark.parametrize(
    ("given", "metering"),
    [
        ({"flow": 31.9}, True),
        ({"flow": 32.1}, False),
        ({"price": 0.09}, True),
        ({"price": 0.1}, False),
        ({"rounds": 200}, True),
        ({"rounds": 199}, False),
    ],
)
def test_a_road_is_metered_if_a_fair_solve_leaves_over_two_in_it_although_it_has_green_to_spare(given, metering):
    assert budgeted(**given)(99) == metering


@pytest.mark.parametrize(("vehicles", "held"), [(0.9, True), (0.89, False)])
def test_a_road_of_a_ring_counts_as_holding_two_however_short(vehicles, held):
    seen = observed(link_model(NETWORK, [0.1] * 4, storage=[1] * 4, **RING), link_state([0, 0, vehicles, 1]))
    assert Gates(NETWORK, None, Channel(NETWORK)).before_rings(seen)[0] == held


def test_a_shut_gate_is_expected_to_leak_two_vehicles_in_the_longest_wait_and_binds_no_other_road():
    gates = Gates(NETWORK, Planner(make_solver("primal-dual"), lambda: np.zeros(4, bool)), Channel(NETWORK), memory=1)
    seen = observed(link_model(NETWORK, [0.2, 0.02] * 2, **SHORT, **RING), link_state([0] * 4))
    for time in range(21):
        gates.watch(replace(seen, showing=replace(seen.showing, time=time)), np.array([10.0, 0, 8, 1]), GREENS)
    assert gates.budgets.tolist() == [2 / 120, np.inf, np.inf, np.inf]


def test_the_light_beyond_a_gate_is_not_short_of_green_for_the_queue_that_is_held():
    planner = Planner(make_solver("primal-dual", tolerance=0.01), lambda: np.zeros(4, bool))
    own = StoragePlanner(NETWORK, planner, Channel(NETWORK))
    seen = observed(link_model(NETWORK, [0.2, 0.02] * 2, **SHORT), link_state([25, 0, 0, 0]))
    for _ in range(60):
        own.watch(seen)
    free, held = own.plan(seen), own.plan(seen, np.array([0.025, np.inf, np.inf, np.inf]))
    # A minute's budget, which is all that cell 2 gets.
    assert held.flows[[0, 2]] == pytest.approx([1.5, 1.5], abs=0.05)
    assert held.prices[2] < 1 < free.prices[2]
