"""observation → problem → per-cell solver → flows and multipliers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from controller.arrays import Bools, Floats
from controller.estimation.observation import Observation
from controller.model.problem import Problem, close_cells
from controller.network import Network, Showing
from controller.planning.formulation import storage_problem
from controller.solvers import Solution, Solver
from controller.tuning import TUNING

_STEP = 60.0  # s: as far as the look-ahead sees
_RECENT = 0.4  # the weight of a stage's last green in its mean
_NOTHING = Solution(np.zeros(0), np.zeros(0), np.zeros(0), "optimal", 0, 0)  # for lights that serve only crossings


@dataclass(frozen=True)
class Plan:
    seen: Observation
    problem: Problem
    solution: Solution
    greens: Floats  # by stage, s
    offsets: Floats | None = None  # by light, s

    @property
    def flows(self) -> Floats:
        """Usable whatever the solver's status."""
        return np.maximum(0.0, np.nan_to_num(self.solution.flows, posinf=0.0, neginf=0.0))

    @property
    def prices(self) -> Floats:
        return np.nan_to_num(self.solution.prices, posinf=0.0, neginf=0.0)

    @property
    def left(self) -> Floats:
        """By cell, the vehicles that the flows leave in it."""
        cells, turns, flows = self.problem.cells, self.problem.turns, self.flows
        return cells.volume + cells.inflow + turns.received(flows) - flows


Recorder = Callable[[float, Plan, Bools], None]  # Told when which lights take up a plan.


@dataclass(frozen=True)
class Planner:
    solver: Solver
    closed: Callable[[], Bools]  # by a light's cell

    def plan(self, seen: Observation, problem: Problem, greens: Floats) -> Plan:
        cells = len(problem.cells.volume)
        if (closed := self.closed()).any():
            problem = close_cells(problem, np.pad(closed, (0, cells - len(closed))))
        return Plan(seen, problem, self.solver.solve(problem) if cells else _NOTHING, greens)


class StoragePlanner:
    """For a look-ahead that times the greens itself.

    The problem starts from the greens really shown. Its multipliers then tell which lanes those leave short.
    """

    def __init__(self, network: Network, planner: Planner) -> None:
        self._network, self._planner = network, planner
        self._greens = network.lights.min_green.copy()
        self._backlog = np.zeros(len(network.cells))  # in storages
        self._last: Showing | None = None

    def watch(self, showing: Showing) -> None:
        last, lights, self._last = self._last or showing, self._network.lights, showing
        if (ended := last.green & (last.stage != showing.stage)).any():
            stages = last.stage[ended]
            shown = np.clip(last.elapsed[ended], lights.min_green[stages], lights.max_green[stages])
            self._greens[stages] += _RECENT * (shown - self._greens[stages])

    def plan(self, seen: Observation) -> Plan:
        model, volume, lanes = seen.model, seen.state.volume.copy(), seen.model.lanes
        # A road that stays full has a queue beyond its zones, which grows for as long as it does.
        fill = volume[lanes] / np.maximum(model.storage[lanes], TUNING.least_storage)
        self._backlog = np.clip(
            self._backlog + TUNING.backlog_growth * (fill - TUNING.backlog_fill), 0.0, TUNING.most_backlog
        )
        volume[lanes] += self._backlog * model.storage[lanes]
        problem = storage_problem(self._network, model, volume, self._greens, _STEP, TUNING.green_firmness)
        self._greens = self._greens.round(1)
        return self._planner.plan(seen, problem, self._greens.copy())
