"""Seeded random problems, for the benchmarks and the tests."""

from dataclasses import replace

import numpy as np

from controller.model.costs import cost_coefficients
from controller.model.plant import Plant, grid
from controller.model.problem import Cells, Problem, QueueGrowth, Stages, Turns


def uneven(roads: Plant, rng: np.random.Generator) -> Plant:
    """The same roads with random turning ratios, each known to within 10%."""
    source, target = roads.turns.source, roads.turns.target
    ratio = rng.gamma(1.0, size=len(source))
    ratio /= np.bincount(source, ratio)[source]
    return replace(roads, turns=Turns(source, target, ratio, 0.9 * ratio, np.minimum(1.1 * ratio, 1)))


def town(junctions: int, rng: np.random.Generator) -> Plant:
    """No grid: scattered junctions, each joined to near ones by one-way or two-way streets."""
    places = rng.random((junctions, 2))
    streets = set()
    for here in range(1, junctions):
        nearest = np.argsort(np.linalg.norm(places[:here] - places[here], axis=1))
        streets |= {(here, nearest[0]), (nearest[0], here)}
        streets |= {(here, there) if rng.random() < 0.5 else (there, here) for there in nearest[1:3]}
    for gate in rng.choice(junctions, max(2, junctions // 4), replace=False):
        streets |= {(-1, gate), (gate, -1)}
    origin, junction = np.array(sorted(streets)).T
    source, target = np.nonzero((junction[:, None] == origin) & (junction[:, None] >= 0))
    ones = np.ones(len(source))
    return uneven(Plant(origin, junction, Turns(source, target, ones, ones, ones)), rng)


def traffic(roads: Plant, rng: np.random.Generator, cost: str = "paper", headway: float = 0.6) -> Problem:
    """Plant that hold 300 vehicles and have 20 to 200 on them, under a 120 s cycle."""
    count, cycle = len(roads.junction), 120.0
    volume, capacity = rng.uniform(20, 200, count), np.full(count, 300.0)
    inflow = roads.entries * rng.uniform(40, 90, count)
    costs = cost_coefficients(cost, capacity, roads.entries, roads.exits, cycle)
    cells = Cells(
        volume, capacity, np.minimum(volume, 150), capacity - volume, inflow, 0.95 * inflow, 1.05 * inflow,
        np.full(count, headway), roads.junction, *costs,
    )  # fmt: skip
    return Problem(cycle, cells, roads.turns)


def grid_problem(rows: int, columns: int, seed: int = 1) -> Problem:
    return traffic(grid(rows, columns), np.random.default_rng(seed))


def with_stages(roads: Plant, rng: np.random.Generator) -> Problem:
    """Short lanes under lights of two or three stages, with demand that counts this cycle's arrivals."""
    count, junctions = len(roads.junction), roads.junction.max() + 1
    capacity = rng.uniform(10, 45, count)
    volume = capacity * rng.random(count) ** 2
    inflow = roads.entries * rng.uniform(0, 8, count)
    cells = Cells(
        volume, capacity, volume + rng.uniform(0, 30, count), capacity - volume + 20,
        inflow, 0.7 * inflow, 1.3 * inflow, np.full(count, 2.0), roads.junction,
        1 / capacity, np.zeros(count), np.zeros(count),
    )  # fmt: skip
    each = rng.integers(2, 4, junctions)
    first, total = np.cumsum(each) - each, each.sum()
    lit = np.flatnonzero(~roads.exits)
    served = np.concatenate([lit, rng.choice(lit, len(lit) // 3)])
    at = roads.junction[served]
    stages = Stages(
        np.repeat(np.arange(junctions), each), np.full(total, 5.0), np.full(total, 70.0),
        rng.uniform(5, 50, total), 10 ** rng.uniform(-3, -2, total), 4.0 * each,
        served, first[at] + rng.integers(each[at]),
        np.concatenate([rng.uniform(0.3, 0.6, len(lit)), rng.uniform(0.02, 0.3, len(lit) // 3)]),
    )  # fmt: skip
    return Problem(100.0, cells, roads.turns, stages)


def over_steps(problem: Problem, steps: int) -> Problem:
    """Each road queues for a fifth of what it sends beyond 10 vehicles, and one from outside holds all that comes."""
    cells, count = problem.cells, len(problem.cells.volume)
    roomy = with_cells(problem, capacity=cells.capacity + steps * cells.inflow_high)
    return replace(roomy, steps=steps, queues=QueueGrowth(np.full(count, 10.0), np.full(count, 0.2)))


def with_cells(problem: Problem, **changes: np.ndarray) -> Problem:
    return replace(problem, cells=replace(problem.cells, **changes))


def next_cycle(problem: Problem, rng: np.random.Generator) -> Problem:
    """The same network a cycle later: each volume has moved by up to 5%."""
    cells = problem.cells
    change = cells.volume * rng.uniform(-0.05, 0.05, len(cells.volume))
    volume = np.minimum(cells.volume + change, cells.capacity)
    return with_cells(problem, volume=volume, demand=cells.demand + change, supply=cells.supply - change)


KINDS = (
    "paper", "congestion", "travel-time", "throughput", "target-volume",
    "tight", "loose", "mixed-costs", "crowded", "stages",
)  # fmt: skip


def random_problem(kind: str, seed: int, size: int = 4) -> Problem:
    """About size² junctions with uneven ratios: a grid for an even seed, a town for an odd one."""
    rng = np.random.default_rng(seed)
    roads = town(size * size, rng) if seed % 2 else uneven(grid(size, size), rng)
    if kind == "stages":
        return with_stages(roads, rng)
    problem = traffic(roads, rng, kind if kind in KINDS[:5] else "paper")
    cells, count = problem.cells, len(roads.junction)
    match kind:
        case "tight":
            return with_cells(problem, headway=rng.uniform(1, 3, count), supply=cells.supply / 4 + 75 * roads.entries)
        case "loose":  # Little but the volumes limits the flows, so a change carries far.
            return with_cells(problem, headway=cells.headway / 6, demand=cells.demand + 400, supply=cells.supply + 400)
        case "mixed-costs":
            scale = 10 ** rng.uniform(-4, 3)
            a, b = scale * 10 ** rng.uniform(-1, 1, count), scale * rng.uniform(-50, 50, count)
            return with_cells(problem, a=a, b=b, w=scale * cells.w)
        case "crowded":  # Some cells must empty to take their inflow; not every seed is feasible.
            return with_cells(problem, capacity=cells.volume + rng.uniform(5, 60, count) + 0.5 * cells.inflow)
    return problem
