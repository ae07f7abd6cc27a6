"""One step of the paper's problem, optionally extended with stage greens."""

from dataclasses import dataclass

from controller.arrays import Floats, Ints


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
class Problem:
    cycle: float  # T, s
    cells: Cells
    turns: Turns
    stages: Stages | None = None
