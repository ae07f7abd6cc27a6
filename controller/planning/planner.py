"""estimates → problem → per-cell solver → flows → greens."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from controller.arrays import Bools, Floats
from controller.estimation.estimator import Estimates, Estimator
from controller.model.costs import cost_coefficients
from controller.model.problem import Problem, close_cells
from controller.network import Network, Showing, total
from controller.planning.formulation import (
    HORIZON,
    LEAST_STORAGE,
    cells_of,
    served_share,
    staged_problem,
    storage_problem,
)
from controller.planning.splits import SplitSearch, fitted, in_proportion
from controller.solvers import Solution, Solver

_RECENT = 0.4  # the weight of a stage's last green in its mean
_FULL = 0.6  # of its storage. A lane that holds more on average is not being cleared.
_GROWTH = 0.5  # of the excess, at each solve
_MOST_BACKLOG = 2.0  # storages
_NOTHING = Solution(np.zeros(0), np.zeros(0), np.zeros(0), "optimal", 0, 0)  # for lights that serve only crossings


@dataclass(frozen=True)
class Plan:
    time: float
    estimates: Estimates
    problem: Problem
    solution: Solution
    greens: Floats  # by stage, s


Recorder = Callable[[float, Plan, Bools], None]  # Told when which lights take up a plan.


class Planner:
    def __init__(self, network: Network, estimator: Estimator, solver: Solver, closed: Callable[[], Bools]) -> None:
        self._network, self._estimator, self._solver, self._closed = network, estimator, solver, closed
        self._splits = SplitSearch(network)
        self._greens = fitted(network.lights, network.lights.min_green)

    def plan(self, now: float) -> Plan:
        estimates, closed = self._estimator.estimates(), self._closed()
        problem = self._problem(estimates)
        problem = (
            close_cells(problem, np.pad(closed, (0, len(problem.cells.volume) - len(closed))))
            if closed.any()
            else problem
        )
        solution = self._solver.solve(problem) if len(problem.cells.volume) else _NOTHING
        # Whatever the solver's status, the greens end up within their limits.
        self._greens = self._timed(estimates, problem, np.nan_to_num(solution.flows, posinf=0.0, neginf=0.0))
        return Plan(now, estimates, problem, solution, self._greens)

    def _problem(self, estimates: Estimates) -> Problem:
        return staged_problem(self._network, estimates, self._greens)

    def _timed(self, estimates: Estimates, problem: Problem, flows: Floats) -> Floats:
        rates = served_share(problem, flows)[: len(estimates.queue)] * (
            estimates.arrival_rate + estimates.queue / HORIZON
        )
        return self._splits.greens(rates, estimates, self._greens)


class StoragePlanner(Planner):
    """With the roads beyond the lights as cells too, for a look-ahead that times the greens itself.

    The problem starts from the greens really shown. Its multipliers then tell which lanes those leave short.
    """

    _backlog: Floats | float = 0.0  # by cell, in storages
    _last: Showing | None = None

    def watch(self, showing: Showing) -> None:
        last, lights, self._last = self._last or showing, self._network.lights, showing
        if (ended := last.green & (last.stage != showing.stage)).any():
            stages, self._greens = last.stage[ended], self._greens.copy()
            shown = np.clip(last.elapsed[ended], lights.min_green[stages], lights.max_green[stages])
            self._greens[stages] += _RECENT * (shown - self._greens[stages])

    def _problem(self, estimates: Estimates) -> Problem:
        # A road that stays full has a queue beyond its zones, which grows for as long as it does.
        fill = estimates.volume / np.maximum(estimates.storage, LEAST_STORAGE)
        self._backlog = np.clip(self._backlog + _GROWTH * (fill - _FULL), 0.0, _MOST_BACKLOG)
        whole = replace(estimates, volume=estimates.volume + self._backlog * estimates.storage)
        return storage_problem(self._network, whole, self._estimator.outlets.estimates(), self._greens)

    def _timed(self, estimates: Estimates, problem: Problem, flows: Floats) -> Floats:
        return self._greens.round(1)


class PaperPlanner(Planner):
    """As published: one constant cycle, approaches served one at a time, and one of the paper's costs."""

    def __init__(
        self,
        network: Network,
        estimator: Estimator,
        solver: Solver,
        closed: Callable[[], Bools],
        cycle: float,
        cost: str,
    ) -> None:
        super().__init__(network, estimator, solver, closed)
        self.cycle, self._cost = max(cycle, float(network.lights.min_cycle.max())), cost

    def _problem(self, estimates: Estimates) -> Problem:
        turns, cells = estimates.turns, len(estimates.volume)
        entries = np.bincount(turns.target, minlength=cells) == 0
        exits = total(turns.source, turns.ratio, cells) < 0.5
        cost = cost_coefficients(self._cost, estimates.storage, entries, exits, self.cycle)
        return Problem(self.cycle, cells_of(self._network, estimates, self.cycle, cost), turns)

    def _timed(self, estimates: Estimates, problem: Problem, flows: Floats) -> Floats:
        needs = np.maximum(flows, 0.0) * problem.cells.headway
        return in_proportion(self._network, needs, estimates.openness, self.cycle)
