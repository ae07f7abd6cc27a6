"""One solve of a problem, outside any simulation."""

import time

from controller.model.problem import Problem, smallest_problem
from controller.solvers import SOLVERS, Solution, Solver, make_solver

LARGE = 2000  # cells. Past this, the paper's solvers get fewer rounds, so that they give up in minutes.


def solver_for(problem: Problem, name: str, tolerance: float, max_rounds: int | None, momentum: bool) -> Solver:
    if name != "primal-dual" and not max_rounds:
        max_rounds = SOLVERS[name] * LARGE // max(len(problem.cells.volume), LARGE)
    return make_solver(name, tolerance=tolerance, max_rounds=max_rounds, momentum=momentum)


def timed_solve(problem: Problem, name: str, solver: Solver) -> tuple[Solution, float]:
    """With the seconds that it took."""
    if name == "primal-dual":  # Loading compiled code is no more part of a solve than importing is.
        solver.solve(smallest_problem())
    began = time.perf_counter()
    solution = solver.solve(problem)
    return solution, time.perf_counter() - began
