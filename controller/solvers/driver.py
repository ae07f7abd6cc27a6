"""What all solvers share: formulate, start warm, run a method, and relax what has no solution."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.sparse import sparray

from controller.arrays import Floats
from controller.model.problem import Problem
from controller.solvers.base import Solution, Status
from controller.solvers.exchange import Exchange
from controller.solvers.program import GREEN_UNIT, QuadraticProgram, Variables, formulate, same_network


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
        self._previous: tuple[Problem, Point] | None = None

    def solve(self, problem: Problem) -> Solution:
        form = formulate(problem)
        start = self._previous[1] if self._previous and same_network(problem, self._previous[0]) else None
        exchange = Exchange(rounds=1)  # In the first round, cells tell their neighbours their ratios.
        attempt = self.method(form.program, start, exchange, self.tolerance, self.max_rounds)
        status: Status = "relaxed" if form.widened else "optimal"
        if attempt.verdict == "infeasible":
            attempt = self.method(form.program.relaxed(), start, exchange, self.tolerance, self.max_rounds)
            status = "relaxed"
        if attempt.verdict != "converged":
            status = "unconverged"

        point, n = attempt.point, form.program.cells
        sound = np.isfinite(point.values).all() and np.isfinite(point.multipliers).all()
        self._previous = (problem, point) if sound else None
        values = np.clip(np.nan_to_num(point.values), form.program.variables.low, form.program.variables.high)
        return Solution(
            flows=values[:n],
            greens=values[n:] * GREEN_UNIT,
            prices=np.nan_to_num(point.multipliers[form.price_row]) * form.price_factor,
            status=status,
            rounds=exchange.rounds,
            messages=exchange.rounds * form.links,
            reductions=exchange.reductions,
        )


def contradiction(ray: Floats, transpose: sparray, limit: Floats, variables: Variables, exchange: Exchange) -> float:
    """This process's part of a sum that, if positive, proves that no solution exists (Farkas' lemma).

    The rows are added up with the weights `ray`, which are not negative. The sum is by how much that
    combined row is broken even when every variable sits at the bound that suits it best.
    """
    slope = exchange.to_variables(transpose, ray)
    best = np.minimum(slope * variables.low, slope * variables.high).sum()
    return float(best - (ray * (limit + 1e-6)).sum())
