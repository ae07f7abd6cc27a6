"""What all solvers share: formulate, start warm, run a method, and relax what has no solution."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from controller.arrays import Floats
from controller.model.problem import Problem
from controller.solvers.base import Solution, Status
from controller.solvers.exchange import Exchange
from controller.solvers.program import GREEN_UNIT, QuadraticProgram, Sparsity, Variables

AMPLIFICATION = 200  # An error in the flows can be this many times the residual.


@dataclass(frozen=True)
class Point:
    values: Floats  # by variable
    multipliers: Floats  # by row; a method may keep more of its own behind them


@dataclass(frozen=True)
class Attempt:
    point: Point
    verdict: Literal["converged", "infeasible", "unfinished"]


# (program, where to start, exchange, tolerance, the count of rounds not to exceed)
Method = Callable[[QuadraticProgram, Point | None, Exchange, float, int], Attempt]


class Driver:
    """Makes a `Solver` of a method."""

    def __init__(self, method: Method, tolerance: float, max_rounds: int) -> None:
        self.method = method
        self.tolerance = tolerance
        self.max_rounds = max_rounds
        self._last: dict[int, tuple[Sparsity, Point | None]] = {}  # by the count of steps

    def solve(self, problem: Problem, rounds: int | None = None) -> Solution:
        return self.solve_part(problem, 0, Exchange(), rounds)

    def solve_part(self, problem: Problem, ghosts: int, exchange: Exchange, rounds: int | None = None) -> Solution:
        """The last `ghosts` cells are another process's, and `exchange` reaches them."""
        sparsity, start = self._last.get(problem.steps, (None, None))
        if not (sparsity and sparsity.fits(problem, ghosts)):
            sparsity, start = Sparsity(problem, ghosts), None
        form, rounds = sparsity.formulate(problem), min(rounds or self.max_rounds, self.max_rounds)
        exchange.rounds += 1  # In the first round, cells tell their neighbours their ratios.
        attempt = self.method(form.program, start, exchange, self.tolerance, rounds)
        status: Status = "relaxed" if form.widened else "optimal"
        if attempt.verdict == "infeasible":
            attempt = self.method(form.program.relaxed(), start, exchange, self.tolerance, rounds)
            status = "relaxed"
        if attempt.verdict != "converged":
            status = "unconverged"

        point, n, variables = attempt.point, form.program.cells, form.program.variables
        self._last[problem.steps] = sparsity, point
        if not math.isfinite(point.values.sum() + point.multipliers.sum()):
            self._last[problem.steps] = sparsity, None
            point = Point(np.nan_to_num(point.values), np.nan_to_num(point.multipliers))
        values = np.minimum(np.maximum(point.values, variables.low), variables.high)
        return Solution(
            flows_by_step=np.maximum(0.0, np.diff(values[:n].reshape(-1, problem.steps), prepend=0.0)),
            greens=values[n :: problem.steps] * GREEN_UNIT,
            prices=point.multipliers[form.price_row] * form.price_factor,
            status=status,
            rounds=exchange.rounds,
            messages=exchange.rounds * form.links,
            reductions=exchange.reductions,
        )


def contradiction(ray: Floats, slope: Floats, limit: Floats, variables: Variables) -> float:
    """This process's part of a sum that, if positive, proves that no solution exists (Farkas' lemma).

    The rows, added up with the weights `ray`, which are not negative, give the row `slope`. The sum is by how much
    that is broken even when every variable sits at the bound that suits it best.
    """
    best = np.minimum(slope * variables.low, slope * variables.high).sum()
    return float(best - (ray * (limit + 1e-6)).sum())
