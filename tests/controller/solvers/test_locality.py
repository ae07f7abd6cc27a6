import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from benchmarks.problems import over_steps, traffic, with_cells, with_stages
from controller.model.plant import grid
from controller.solvers import SOLVERS, make_solver
from controller.solvers.exchange import Exchange
from controller.solvers.program import Sparsity


def links(problem):
    """How many links apart any two cells are: along a turn either way, or across a junction."""
    junction = problem.cells.junction
    linked = (junction[:, None] == junction) & (junction >= 0)
    linked[problem.turns.source, problem.turns.target] = True
    return shortest_path(linked, directed=False, unweighted=True)


def corridor(build):
    return build(grid(1, 70), np.random.default_rng(1))


def loose(roads, rng):
    """No limit binds, so nothing stops a change from spreading."""
    problem = traffic(roads, rng, "target-volume", headway=0.01)
    cells = problem.cells
    return with_cells(problem, demand=cells.demand + 900, supply=cells.supply + 900, b=cells.b / 10)


def five_steps(roads, rng):
    return over_steps(with_stages(roads, rng), 5)


@pytest.mark.parametrize("build", [loose, with_stages, five_steps])
@pytest.mark.parametrize("rounds", [8, 12, 26, 50])
def test_after_k_rounds_a_change_has_gone_at_most_k_links(build, rounds):
    problem, cell = corridor(build), 1
    volume = problem.cells.volume.copy()
    volume[cell] /= 2
    one, other = (
        make_solver("primal-dual", tolerance=1e-12, max_rounds=rounds).solve(each)
        for each in (problem, with_cells(problem, volume=volume))
    )
    distance = links(problem)[cell]
    reach = distance[(one.flows_by_step != other.flows_by_step).any(axis=1)].max()
    assert reach <= one.rounds < distance.max()
    if build is loose and rounds > 20:
        assert reach >= rounds / 4


@pytest.mark.parametrize("build", [traffic, with_stages, five_steps])
def test_every_row_holds_only_its_neighbours_variables(build):
    problem = build(grid(3, 3), np.random.default_rng(1))
    program = Sparsity(problem).formulate(problem).program
    row, column = program.matrix.nonzero()
    assert links(problem)[program.rows.cell[row], program.variables.cell[column]].max() == 1


@pytest.mark.parametrize("name", SOLVERS)
def test_every_product_is_counted_as_a_round(name, monkeypatch):
    calls = []
    monkeypatch.setattr(Exchange, "alone", False)  # as between processes, where no round can be skipped
    for method in ("send", "gather"):
        original = getattr(Exchange, method)
        monkeypatch.setattr(Exchange, method, lambda *given, call=original: calls.append(1) or call(*given))
    solution = make_solver(name).solve(traffic(grid(1, 1), np.random.default_rng(1)))
    assert solution.rounds == len(calls) + 1  # and the round of set-up
    assert solution.messages == solution.rounds * (12 + 3)  # turns, and three approaches to the first
