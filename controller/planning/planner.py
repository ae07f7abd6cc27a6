"""observation → problem → per-cell solver → flows and multipliers."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from controller.arrays import Bools, Floats
from controller.estimation.observation import Observation
from controller.estimation.tallies import REFRESH
from controller.model.links import HORIZON
from controller.model.problem import Problem, close_cells
from controller.network import Network, Showing
from controller.planning.channel import Channel
from controller.planning.formulation import storage_problem
from controller.solvers import Solution, Solver
from controller.tuning import TUNING

REPLAN = 20.0  # s between solves
LEAST_ROUNDS = 200  # before ten minutes' flows mean anything. Twice as many bring them to a few tenths of a vehicle.
_NOTHING = Solution(np.zeros((0, 1)), np.zeros(0), np.zeros(0), "optimal", 0, 0)  # for lights that serve only crossings


@dataclass(frozen=True)
class Plan:
    seen: Observation
    problem: Problem
    solution: Solution
    greens: Floats  # by stage, s
    offsets: Floats | None = None  # by light, s
    hold: Bools | None = None  # by lane: whether it is to miss this cycle's green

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

    def plan(self, seen: Observation, problem: Problem, greens: Floats, rounds: int | None = None) -> Plan:
        cells = len(problem.cells.volume)
        if (closed := self.closed()).any():
            problem = close_cells(problem, np.pad(closed, (0, cells - len(closed))))
        return Plan(seen, problem, self.solver.solve(problem, rounds) if cells else _NOTHING, greens)


class StoragePlanner:
    """For a look-ahead that times the greens itself.

    The problem starts from the greens really shown. Its multipliers then tell which lanes those leave short.
    """

    def __init__(self, network: Network, planner: Planner, channel: Channel) -> None:
        self._network, self._planner, self._channel = network, planner, channel
        self.greens = network.lights.min_green.copy()
        self._standing = np.zeros(len(network.cells))
        self._last: Showing | None = None

    def watch(self, seen: Observation) -> None:
        volume, showing = seen.state.volume[seen.model.lanes], seen.showing
        # Traffic that comes and goes with the cycle is no load on the next minute.
        self._standing = np.minimum(volume, self._standing + (volume - self._standing) / REFRESH)
        last, lights, self._last = self._last or showing, self._network.lights, showing
        if np.count_nonzero(ended := last.green & (last.stage != showing.stage)):
            stages = last.stage[ended]
            shown = np.minimum(np.maximum(last.elapsed[ended], lights.min_green[stages]), lights.max_green[stages])
            self.greens[stages] = (shown + self.greens[stages]) / 2

    def plan(self, seen: Observation, budgets: Floats | float = np.inf) -> Plan:
        model, volume, lanes = seen.model, seen.state.volume.copy(), seen.model.lanes
        filled = np.minimum(1.0, self._standing / (TUNING.crowded * model.storage[lanes]))
        volume[lanes] = self._standing * (1 + (TUNING.queue_beyond - 1) * filled**2)
        base, flow = model.hindered  # What blocks a lane now will do so for the next minute.
        model = replace(model, turns=self._channel.routes(model.turns), base_discharge=base, saturation_flow=flow)
        problem = storage_problem(self._network, model, volume, self.greens, float(HORIZON), budgets)
        self.greens = self.greens.round(1)
        return self._planner.plan(seen, problem, self.greens.copy())
