"""The paper's problem, optionally extended with stage greens, and over several steps."""

from dataclasses import dataclass, replace

import numpy as np

from controller.arrays import Bools, Floats, Ints
from controller.network import total


@dataclass(frozen=True)
class Cells:
    """One entry a cell. Amounts are vehicles, over one step of the problem."""

    volume: Floats  # ρ
    capacity: Floats  # ρ^cg
    demand: Floats  # d(ρ)
    supply: Floats  # s(ρ)
    inflow: Floats  # μ*, from outside the network
    inflow_low: Floats
    inflow_high: Floats
    headway: Floats  # ω, seconds a vehicle
    junction: Ints  # -1 for an exit
    a: Floats  # The cost is a·x² + b·x + w·f, for the next volume x and the flow f.
    b: Floats
    w: Floats


@dataclass(frozen=True)
class Turns:
    """One entry a turn. A cell's ratios sum to at most 1; the rest leaves the network."""

    source: Ints
    target: Ints
    ratio: Floats  # r*
    low: Floats
    high: Floats

    def ahead(self, values: Floats) -> Floats:
        """By cell, what a departing vehicle can expect to meet of a value that each cell has."""
        return total(self.source, self.ratio * values[self.target], len(values))

    def only(self, kept: Bools) -> "Turns":
        """The other turns carry nothing."""
        return Turns(self.source, self.target, self.ratio * kept, self.low * kept, self.high * kept)

    def received(self, flows: Floats) -> Floats:
        """By cell, what it gets when each cell sends so much."""
        return total(self.target, self.ratio * flows[self.source], len(flows))


@dataclass(frozen=True)
class Stages:
    """Green times g as variables, in place of the paper's one-approach-at-a-time constraint.

    At a junction with stages, a cell's flow is at most the sum of `rate`·g over the stages that serve it,
    and the greens and the lost time fit into the cycle. Each green costs `weight`·(g − `preferred`)².
    """

    junction: Ints  # by stage
    minimum: Floats  # by stage, s
    maximum: Floats  # by stage, s
    preferred: Floats  # by stage, s; may lie outside the limits
    weight: Floats  # by stage, above 0
    lost_time: Floats  # by junction, s
    served_cell: Ints  # by service: a pair of a cell and a stage of its junction
    served_by: Ints  # by service
    rate: Floats  # by service, vehicles a second of green


@dataclass(frozen=True)
class QueueGrowth:
    """The paper's demand function, the other way round: a cell that sends f holds x ≥ `growth`·(f − `unqueued`).

    Without it a cell could run at capacity and stay empty, and a fill would never be the price of a flow.
    """

    unqueued: Floats  # vehicles a step; below 0 where a queue stands at any flow
    growth: Floats


@dataclass(frozen=True)
class Problem:
    """Each step has the same limits and costs, and starts from the volumes that the one before expects."""

    cycle: float  # T, s: the length of a step
    cells: Cells
    turns: Turns
    stages: Stages | None = None
    steps: int = 1  # K
    queues: QueueGrowth | None = None


def smallest_problem() -> Problem:
    """One empty exit."""
    zero, one, none = np.zeros(1), np.ones(1), np.zeros(0, dtype=np.int64)
    cells = Cells(zero, one, one, one, zero, zero, zero, one, np.full(1, -1), one, zero, zero)
    return Problem(1.0, cells, Turns(none, none, zero[:0], zero[:0], zero[:0]))


def green_per_vehicle(problem: Problem) -> Floats:
    """The paper's v, in seconds: a cell's headway times its largest turning ratio."""
    largest = np.zeros(len(problem.cells.volume))
    np.maximum.at(largest, problem.turns.source, problem.turns.ratio)
    return largest * problem.cells.headway


def close_cells(problem: Problem, closed: Bools) -> Problem:
    """The problem with nothing entering the `closed` cells. The vehicles on them may still leave.

    Drivers who would have turned in take their cell's other ways out, in proportion. A cell with no other
    way out sends nothing. The arrays keep their shapes, so a solver's warm start holds.
    """
    cells, turns = problem.cells, problem.turns
    blocked = closed[turns.target]
    remaining = 1 - np.bincount(turns.source, turns.ratio * blocked, len(closed))
    stuck = remaining < 1e-6
    factor = ~blocked / np.where(stuck, 1, remaining)[turns.source]
    ratio, low, high = (np.minimum(share * factor, 1) for share in (turns.ratio, turns.low, turns.high))
    cells = replace(
        cells,
        demand=cells.demand * ~stuck,
        inflow=cells.inflow * ~closed,
        inflow_low=cells.inflow_low * ~closed,
        inflow_high=cells.inflow_high * ~closed,
    )
    return replace(problem, cells=cells, turns=replace(turns, ratio=ratio, low=low, high=high))
