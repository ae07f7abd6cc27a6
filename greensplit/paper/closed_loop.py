"""The 2×2 network under Algorithm 3 and under fixed time, and the multipliers of one cycle."""

from dataclasses import dataclass, replace

import numpy as np

from controller.arrays import Floats
from controller.model.costs import cost_coefficients
from controller.model.plant import Plant, advance, grid
from controller.model.problem import Cells, Problem, Turns, green_per_vehicle
from controller.solvers import SOLVERS, Solver
from controller.solvers.base import Status
from controller.solvers.dual_ascent import DualAscent, PaperSolver, foresee

CAPACITY = 300.0
LEVELS = {"normal": CAPACITY / 3, "high": CAPACITY / 2}  # Q_in

# The paper leaves these open. They make a junction pass 150 vehicles an approach, as much as a road can.
CYCLE = 120.0
HEADWAY = 1 / 3
MOST_FLOW = CAPACITY / 2
FIRST_VOLUME = 50.0


@dataclass(frozen=True)
class History:
    """One entry a cycle."""

    cost: Floats  # Σ a·ρ² / Σ ρ at its end
    outflow: Floats  # vehicles that left by the exits
    turned_away: Floats  # vehicles for which an entry had no room
    statuses: list[Status]  # empty under fixed time
    problems: list[Problem]


def networks(seed: int) -> dict[str, Plant]:
    """Equal greens suit 20/60/20 turning everywhere. They do not suit ratios drawn at random."""
    even = grid(2, 2)
    rng = np.random.default_rng(seed)
    ratio = rng.dirichlet([2, 6, 2], len(even.turns.ratio) // 3).ravel()
    turns = Turns(even.turns.source, even.turns.target, ratio, 0.95 * ratio, np.minimum(1.05 * ratio, 1))
    return {"even": even, "uneven": replace(even, turns=turns)}


def simulate(roads: Plant, level: float, solver: Solver | None, cost: str, cycles: int, seed: int) -> History:
    """Without a solver, each of a junction's four approaches gets a quarter of the cycle."""
    rng = np.random.default_rng(seed)
    volume = np.full(len(roads.junction), FIRST_VOLUME)
    a, _, _ = cost_coefficients("paper", np.full(len(volume), CAPACITY), roads.entries, roads.exits, CYCLE)
    measures, statuses, problems = [], [], []
    for _ in range(cycles):
        problem = _problem(roads, volume, level, cost)
        if solver:
            solution = solver.solve(problem)
            allowed = solution.flows
            statuses.append(solution.status)
        else:
            allowed = CYCLE / 4 / np.maximum(green_per_vehicle(problem), 1e-9)
        waiting = roads.entries * level * (1 + 0.1 * rng.random(len(volume)))
        sending = np.minimum(allowed, problem.cells.demand)
        volume, flows, admitted = advance(roads.turns, volume, sending, waiting, problem.cells.supply)
        measures.append([a @ volume**2 / volume.sum(), flows[roads.exits].sum(), (waiting - admitted).sum()])
        problems.append(problem)
    spread, outflow, turned_away = np.array(measures).T
    return History(spread, outflow, turned_away, statuses, problems)


def _problem(roads: Plant, volume: Floats, level: float, cost: str) -> Problem:
    capacity, inflow = np.full(len(volume), CAPACITY), np.where(roads.entries, level, 0.0)
    a, b, w = cost_coefficients(cost, capacity, roads.entries, roads.exits, CYCLE)
    cells = Cells(
        volume=volume,
        capacity=capacity,
        demand=np.minimum(volume, MOST_FLOW),
        supply=capacity - volume,
        inflow=1.05 * inflow,
        inflow_low=inflow,
        inflow_high=1.1 * inflow,
        headway=np.full(len(volume), HEADWAY),
        junction=roads.junction,
        a=a,
        b=b,
        w=w,
    )
    return Problem(CYCLE, cells, roads.turns)


def multipliers(problem: Problem) -> Floats:
    """η after each iteration of Algorithm 3 as published, from zero until its stop test passes."""
    history: list[Floats] = []
    method = DualAscent(foresee, momentum=False, watch=history.append)
    PaperSolver(method, 0.1, SOLVERS["paper-distributed"] // 10).solve(problem)
    return np.array(history)
