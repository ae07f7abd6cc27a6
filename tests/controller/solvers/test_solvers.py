import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.problems import KINDS, grid_problem, next_cycle, over_steps, random_problem, with_cells
from controller.errors import GreensplitError
from controller.model.problem import QueueGrowth, Stages, close_cells
from controller.solvers import SOLVERS, make_solver
from controller.solvers.driver import Driver
from controller.solvers.dual_ascent import DualAscent, factorise
from tests.controller.hand_problems import by_hand, expected, merge

every_solver = pytest.mark.parametrize("name", SOLVERS)


def assert_solves(solver, problem):
    solution = solver.solve(problem)
    answer, status = expected(problem)
    assert solution.status == status
    assert_allclose(solution.flows, answer[: len(solution.flows)], atol=0.1, rtol=0)
    assert_allclose(solution.greens, answer[len(solution.flows) :], atol=0.2, rtol=0)
    return solution


def two_stages(minimum=5.0):
    pair, index = np.ones(2), np.arange(2)
    return Stages(
        0 * index, minimum * pair, 60 * pair, 25 * pair, 0.25 * pair, np.array([10.0]), index, index, pair / 2
    )


@every_solver
def test_a_full_light_levels_the_queues(name):
    # 30 of 60 vehicles pass, so 15 stay on each approach, and one more through saves 2·15.
    solution = make_solver(name).solve(merge())
    assert solution.status == "optimal"
    assert_allclose(solution.flows, [25, 5, 30], atol=0.02)
    assert_allclose(solution.prices, [30, 30, 0], atol=0.1)


def test_a_cell_that_takes_the_whole_cycle_has_its_whole_price():
    # 60 vehicles are left in it, and 30 reach the exit, which lets them go. So one more saves 2 × 60.
    solution = make_solver("primal-dual").solve(by_hand([90, 20, 0], [0, 0, -1], [(0, 2, 1), (1, 2, 1)]))
    assert_allclose(solution.prices, [120, 120, 0], atol=0.5)


def test_over_two_steps_the_light_goes_on_levelling_the_queues():
    # The second step finds 15 on each approach, and passes them all.
    solution = make_solver("primal-dual").solve(replace(merge(), steps=2))
    assert_allclose(solution.flows_by_step, [[25, 15], [5, 15], [30, 30]], atol=0.05)


def test_a_road_that_queues_as_it_flows_is_sent_less():
    # The exit holds half of what it sends, so a third of the f that it gets. (40 − f)² + 9·(f/3)² is least at 20.
    problem = by_hand([40, 0], [0, -1], [(0, 1, 1)], a=np.array([1, 9]))
    solution = make_solver("primal-dual").solve(replace(problem, queues=QueueGrowth(np.zeros(2), np.array([0, 0.5]))))
    assert_allclose(solution.flows, [20, 40 / 3], atol=0.05)


@pytest.mark.parametrize(("seed", "steps"), [(0, 2), (1, 5), (2, 10)])
@pytest.mark.parametrize("kind", ["paper", "throughput", "tight", "mixed-costs", "stages"])
def test_over_several_steps_it_matches_an_outside_solver_cold_and_warm(kind, seed, steps):
    solver, problem = make_solver("primal-dual"), over_steps(random_problem(kind, seed, size=3), steps)
    for each in (problem, next_cycle(problem, np.random.default_rng(seed))):
        solution, (answer, status) = solver.solve(each), expected(each)
        assert solution.status == status
        assert_allclose(solution.flows_by_step.T.ravel(), answer[: solution.flows_by_step.size], atol=0.1, rtol=0)


@pytest.mark.parametrize("name", ["paper-central", "paper-distributed"])
def test_the_papers_solvers_refuse_several_steps(name):
    with pytest.raises(GreensplitError, match="one step"):
        make_solver(name).solve(replace(merge(), steps=2))


def test_stages_share_the_green():
    # With g = 25 ± d, the cost is (27.5 − d/2)² + (7.5 + d/2)² + d²/2, which is least at d = 10.
    solution = make_solver("primal-dual").solve(merge(stages=two_stages()))
    assert_allclose(solution.greens, [35, 15], atol=0.05)
    assert_allclose(solution.flows, [17.5, 7.5, 25], atol=0.05)
    assert_allclose(solution.prices, [45, 25, 0], atol=0.1)


def test_minimum_greens_that_overrun_the_cycle_are_kept():
    solution = make_solver("primal-dual").solve(merge(stages=two_stages(minimum=30)))
    assert solution.status == "relaxed"
    assert_allclose(solution.greens, [30, 30], atol=0.05)


def test_junctions_with_and_without_stages_mix():
    problem = random_problem("stages", 2)
    stages = problem.stages
    kept, serving = stages.junction < 8, stages.junction[stages.served_by] < 8
    by_stage = {name: getattr(stages, name)[kept] for name in ("junction", "minimum", "maximum", "preferred", "weight")}
    by_service = {name: getattr(stages, name)[serving] for name in ("served_cell", "served_by", "rate")}
    assert_solves(make_solver("primal-dual"), replace(problem, stages=replace(stages, **by_stage, **by_service)))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", KINDS)
def test_primal_dual_matches_an_outside_solver_cold_and_warm(kind, seed):
    solver, problem = make_solver("primal-dual"), random_problem(kind, seed, size=2 + seed)
    assert_solves(solver, problem)
    assert_solves(solver, next_cycle(problem, np.random.default_rng(seed)))


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "stages"])
@pytest.mark.parametrize("name", ["paper-central", "paper-distributed"])
def test_the_papers_solvers_match_an_outside_solver(name, kind, seed):
    assert_solves(make_solver(name), random_problem(kind, seed, size=2))


@pytest.mark.parametrize("name", ["paper-central", "paper-distributed"])
def test_the_published_iteration_converges_without_momentum(name):
    problem = random_problem("tight", 0, size=2)
    plain = assert_solves(make_solver(name, momentum=False), problem)
    assert plain.rounds > make_solver(name).solve(problem).rounds


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6), st.integers(1, 12))
def test_primal_dual_solves_any_small_network(seed, count):
    rng = np.random.default_rng(seed)
    ratios = rng.random((count, count)) * (rng.random((count, count)) < 0.3)
    ratios *= rng.uniform(0.3, 0.99, (count, 1)) / np.maximum(ratios.sum(axis=1, keepdims=True), 1e-9)
    turns = [(source, target, ratios[source, target]) for source, target in np.argwhere(ratios)]
    problem = by_hand(
        rng.uniform(0, 100, count), rng.integers(-1, 3, count), turns, inflow=rng.uniform(0, 30, count),
        demand=rng.uniform(0, 80, count), supply=rng.uniform(25, 90, count),
        a=10 ** rng.uniform(-2, 1, count), w=rng.uniform(-10, 2, count),
    )  # fmt: skip
    assert_solves(make_solver("primal-dual"), problem)


@every_solver
def test_an_overfull_cell_that_can_drain_is_not_relaxed(name):
    # The second approach must lose 12 to take its inflow, although its cost asks for less.
    solution = make_solver(name).solve(merge(inflow=[0, 2, 0], capacity=[100, 10, 100]))
    assert solution.status == "optimal"
    assert_allclose(solution.flows, [18, 12, 30], atol=0.05)


@every_solver
def test_overfull_cells_that_cannot_all_drain_are_relaxed(name):
    # Each could lose enough alone, but 20 + 15 is more than the light passes.
    solution = make_solver(name).solve(merge(capacity=[20, 5, 100]))
    assert solution.status == "relaxed"
    assert_allclose(solution.flows, [25, 5, 30], atol=0.05)


@every_solver
def test_a_cell_without_supply_takes_nothing_from_upstream(name):
    solution = make_solver(name).solve(merge(inflow=[0, 0, 8], supply=[100, 100, 3]))
    assert solution.status == "relaxed"
    assert_allclose(solution.flows, [0, 0, 8], atol=0.05)


@every_solver
def test_a_loop_with_no_way_out_still_gets_a_plan(name):
    def loop(ratio):
        return by_hand([30, 10], [0, 1], [(0, 1, ratio), (1, 0, ratio)], w=0.5, demand=12)

    status, ratio = ("optimal", 1) if name == "primal-dual" else ("relaxed", 0.95)
    solution = make_solver(name).solve(loop(1))
    assert solution.status == status
    assert_allclose(solution.flows, expected(loop(ratio))[0], atol=0.1)


@every_solver
def test_cells_without_turns_or_lights_empty(name):
    assert_allclose(make_solver(name).solve(by_hand([7, 3], [-1, 41])).flows, [7, 3], atol=0.02)


@every_solver
@pytest.mark.parametrize("rounds", [1, 2, 9, 40])
def test_a_solver_cut_short_says_so(name, rounds):
    problem = random_problem("tight", 1)
    solution = make_solver(name, max_rounds=rounds).solve(problem)
    assert solution.status == "unconverged"
    assert solution.rounds <= rounds
    assert ((solution.flows >= 0) & (solution.flows <= problem.cells.demand)).all()


@every_solver
def test_a_warm_start_saves_rounds_and_another_network_starts_cold(name):
    solver, problem = make_solver(name), grid_problem(2, 2)
    cold = solver.solve(problem)
    assert solver.solve(problem).rounds < cold.rounds / 2
    solver.solve(merge())
    assert_array_equal(solver.solve(problem).flows, cold.flows)


@pytest.mark.parametrize("factor", [1e-6, 1e5])
def test_the_unit_of_cost_does_not_matter(factor):
    problem = random_problem("tight", 3)
    scaled = with_cells(problem, a=factor * problem.cells.a, w=factor * problem.cells.w)
    one, other = (make_solver("primal-dual").solve(each) for each in (problem, scaled))
    assert one.rounds == other.rounds
    assert_allclose(one.flows, other.flows, atol=1e-3)


def test_a_nearly_linear_cost_converges():
    problem = random_problem("paper", 3, size=6)
    assert assert_solves(make_solver("primal-dual"), with_cells(problem, a=problem.cells.a / 45_000)).rounds < 15_000


def test_rounds_hardly_grow_with_the_network():
    small, large = (make_solver("primal-dual").solve(grid_problem(size, size)) for size in (10, 100))
    assert large.status == "optimal"
    assert large.rounds <= 3 * small.rounds


@every_solver
def test_control_goes_on_when_a_road_closes_and_reopens(name):
    solver, problem = make_solver(name), grid_problem(2, 2)
    closed = np.arange(24) == 0
    for each in (problem, close_cells(problem, closed), problem):
        assert_solves(solver, each)


def test_refusals_name_the_fix():
    with pytest.raises(GreensplitError, match="Choose one of: primal-dual"):
        make_solver("simplex")
    with pytest.raises(GreensplitError, match="Use the solver 'primal-dual'"):
        make_solver("paper-central").solve(merge(stages=two_stages()))


def test_importing_the_solvers_is_light():
    code = "import sys, controller.solvers; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "controller.solvers.driver" in loaded
    assert not {"scipy.sparse.linalg", "matplotlib", "mpi4py"} & set(loaded)


def test_a_solve_of_one_epoch_takes_twenty_rounds_and_four_of_bookkeeping():
    solution = make_solver("primal-dual").solve(by_hand([7, 3], [-1, 41]))
    assert (solution.status, solution.rounds, solution.reductions) == ("optimal", 1 + 1 + 20 + 2, 2)


@pytest.mark.parametrize("name", ["primal-dual", "paper-central"])
def test_a_solver_uses_nearly_all_the_rounds_that_it_is_given(name):
    problem = random_problem("tight", 1)
    used = [make_solver(name, tolerance=1e-12).solve(problem, rounds).rounds for rounds in range(60, 70)]
    assert all(0 <= rounds - own <= 5 for rounds, own in zip(range(60, 70), used, strict=True))


@pytest.mark.parametrize("name", ["primal-dual", "paper-central"])
def test_a_tighter_tolerance_is_met_too(name):
    problem = random_problem("tight", 2, size=2)
    flows = make_solver(name, tolerance=0.002).solve(problem).flows
    assert_allclose(flows, expected(problem)[0], atol=0.002, rtol=0)


def test_the_published_iteration_is_a_projected_gradient_step_on_the_multipliers():
    # One exit holds 10, and may send 4. Its two limits on the volume and two on the flow give L = 4/(2a).
    # So the step is 0.9. The limit is at first broken by 6, and then by half of its price less.
    prices, problem = [], by_hand([10], [-1], demand=4)
    Driver(DualAscent(factorise, watch=lambda eta: prices.append(eta[-1])), 0.1, 999).solve(problem)
    assert prices[:3] == pytest.approx([5.4, 5.4 + 0.9 * 3.3, 12 * (1 - 0.55**3)])


def test_a_cell_is_trapped_only_if_no_way_from_it_leads_out():
    # Cells 0 and 1 circle, with a way out by 2 and 3. A hundredth of the traffic is enough.
    turns = [(0, 1, 1), (1, 0, 0.99), (1, 2, 0.01), (2, 3, 1)]
    assert make_solver("paper-central").solve(by_hand([1] * 4, [-1] * 4, turns, demand=1)).status == "optimal"
