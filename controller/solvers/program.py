"""A problem as sparse rows and variables, each of which belongs to one cell.

A row holds only variables of its own cell, the cells upstream of it, or the cells of its junction.
A junction's row and its greens belong to its first cell.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from controller.arrays import Bools, Floats, Ints
from controller.model.problem import Problem, Stages, green_per_vehicle

GREEN_UNIT = 2.0  # s. Greens are counted in about a vehicle's time, so that all variables move alike.
ROUNDING = 1e-9

_NONE, _NO_INDEX = np.zeros(0), np.zeros(0, dtype=np.int64)
_NO_STAGES = Stages(_NO_INDEX, _NONE, _NONE, _NONE, _NONE, _NONE, _NO_INDEX, _NO_INDEX, _NONE)


@dataclass(frozen=True)
class Variables:
    """Flows, then greens. Each costs `curvature`·u²/2 + `linear`·u."""

    cell: Ints
    low: Floats
    high: Floats
    linear: Floats
    curvature: Floats


@dataclass(frozen=True)
class Rows:
    """The value of a row is matrix·u − limit, in vehicles.

    The first rows, one a cell, are the next volumes x and cost a·x². No other may be positive. They are, a
    cell at a time: least volume, most volume and supply; then the junctions; then the cells with stages.
    """

    cell: Ints
    limit: Floats
    a: Floats  # of the row's cell, which sets the scale of its multiplier
    storage: Bools  # The limits on x. With these at zero or above, standing still is feasible.


@dataclass(frozen=True)
class QuadraticProgram:
    cells: int
    matrix: csr_array
    variables: Variables
    rows: Rows

    def overfull(self) -> bool:
        return bool((self.rows.limit[self.rows.storage] < 0).any())

    def relaxed(self) -> "QuadraticProgram":
        """A cell that starts beyond a limit on its volume need only get no further beyond it."""
        limit = np.where(self.rows.storage, np.maximum(self.rows.limit, 0), self.rows.limit)
        return replace(self, rows=replace(self.rows, limit=limit))


@dataclass(frozen=True)
class Formulation:
    """A program, and what it takes to read its answer."""

    program: QuadraticProgram
    widened: bool  # A supply limit or a cycle was out of reach on its own, and was raised.
    links: int  # messages in one round
    price_row: Ints  # by cell
    price_factor: Floats


@dataclass(frozen=True)
class _Junctions:
    """The junctions in use, numbered from 0."""

    lit: Ints  # the cells that end at one
    of_lit: Ints
    of_stage: Ints
    first_cell: Ints
    served: Ints  # the cells at junctions with stages
    v: Floats  # by cell, s; 0 where the paper's light constraint does not apply
    unit: Floats  # s a vehicle, which turns a junction's row from seconds into vehicles
    room: Floats  # s of green in a cycle
    least: Floats  # s of minimum greens


def formulate(problem: Problem) -> Formulation:
    cells, turns, stages = problem.cells, problem.turns, problem.stages or _NO_STAGES
    at = _junctions(problem, stages)
    n, k, m = len(cells.volume), len(stages.junction), len(at.unit)
    own, lights, services = np.arange(n), 4 * n, 4 * n + m + np.arange(len(at.served))
    share = at.v[at.lit] / at.unit[at.of_lit]
    price_row, price_factor = own.copy(), np.zeros(n)
    price_row[at.lit], price_factor[at.lit] = lights + at.of_lit, share
    price_row[at.served], price_factor[at.served] = services, 1

    owner = np.concatenate([own, own, own, own, at.first_cell, at.served])
    matrix = _assemble(
        (len(owner), n + k),
        (own, own, -np.ones(n)),
        (turns.target, turns.source, turns.ratio),
        (n + own, own, np.ones(n)),
        (n + turns.target, turns.source, -turns.low),
        (2 * n + own, own, -np.ones(n)),
        (2 * n + turns.target, turns.source, turns.high),
        (3 * n + turns.target, turns.source, turns.high),
        (lights + at.of_lit, at.lit, share),
        (lights + at.of_stage, n + np.arange(k), np.ones(k)),
        (services, at.served, np.ones(len(services))),
        (price_row[stages.served_cell], n + stages.served_by, -GREEN_UNIT * stages.rate),
    )
    supply = cells.supply - cells.inflow_high
    limits = [
        -cells.volume - cells.inflow,
        cells.volume + cells.inflow_low,
        cells.capacity - cells.volume - cells.inflow_high,
        np.maximum(supply, 0),
        np.maximum(at.room, at.least) / at.unit,
        np.zeros(len(services)),
    ]
    storage = np.zeros(len(owner), dtype=bool)
    storage[n : 3 * n] = True
    rows = Rows(owner, np.concatenate(limits), cells.a[owner], storage)
    return Formulation(
        QuadraticProgram(n, matrix, _variables(problem, stages, at), rows),
        widened=bool((supply < -ROUNDING).any() or (at.room < at.least - ROUNDING).any()),
        links=len(turns.source) + int((at.first_cell[at.of_lit] != at.lit).sum()),
        price_row=price_row,
        price_factor=price_factor,
    )


def _junctions(problem: Problem, stages: Stages) -> _Junctions:
    junction = problem.cells.junction
    lit = np.flatnonzero(junction >= 0)
    names, number = np.unique(np.concatenate([junction[lit], stages.junction]), return_inverse=True)
    m, of_lit, of_stage = len(names), number[: len(lit)], number[len(lit) :]
    first_cell = np.full(m, len(junction) - 1)
    np.minimum.at(first_cell, of_lit, lit)
    staged = np.bincount(of_stage, minlength=m) > 0
    v = np.zeros(len(junction))
    v[lit] = green_per_vehicle(problem)[lit] * ~staged[of_lit]
    mean_v = np.bincount(of_lit, v[lit], m) / np.maximum(np.bincount(of_lit, minlength=m), 1)
    room = np.full(m, float(problem.cycle))
    room[staged] -= stages.lost_time[names[staged]]
    unit = np.where(mean_v > 0, mean_v, GREEN_UNIT)
    least = np.bincount(of_stage, stages.minimum, m).astype(float)
    return _Junctions(lit, of_lit, of_stage, first_cell, lit[staged[of_lit]], v, unit, room, least)


def _variables(problem: Problem, stages: Stages, at: _Junctions) -> Variables:
    cells, turns, n = problem.cells, problem.turns, len(at.v)
    # b·x is linear in the flows, so it joins w.
    linear = cells.w - cells.b + np.bincount(turns.source, turns.ratio * cells.b[turns.target], n)
    whole_cycle = np.divide(problem.cycle, at.v, out=np.full(n, np.inf), where=at.v > 0)
    return Variables(
        cell=np.concatenate([np.arange(n), at.first_cell[at.of_stage]]),
        low=np.concatenate([np.zeros(n), stages.minimum / GREEN_UNIT]),
        high=np.concatenate([np.clip(cells.demand, 0, whole_cycle), stages.maximum / GREEN_UNIT]),
        linear=np.concatenate([linear, -2 * GREEN_UNIT * stages.weight * stages.preferred]),
        curvature=np.concatenate([np.zeros(n), 2 * GREEN_UNIT**2 * stages.weight]),
    )


def _assemble(shape: tuple[int, int], *blocks: tuple[Ints, Ints, Floats]) -> csr_array:
    rows, columns, values = zip(*blocks, strict=True)
    where = np.concatenate(rows, dtype=np.int32), np.concatenate(columns, dtype=np.int32)
    return csr_array((np.concatenate(values), where), shape=shape)


def same_network(one: Problem, other: Problem) -> bool:
    """Whether the two have the same rows and variables, so that one's answer can start the other."""

    def layout(problem: Problem) -> list[Ints]:
        stages = problem.stages or _NO_STAGES
        return [problem.cells.junction, problem.turns.source, problem.turns.target, stages.junction]

    return all(map(np.array_equal, layout(one), layout(other)))
