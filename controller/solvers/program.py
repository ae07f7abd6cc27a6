"""A problem as sparse rows and variables, each of which belongs to one cell.

A row holds only variables of its own cell, the cells upstream of it, or the cells of its junction.
A junction's row and its greens belong to its first cell.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from controller.arrays import HUGE, Bools, Floats, Ints
from controller.model.problem import Problem, Stages, green_per_vehicle

if TYPE_CHECKING:
    from scipy.sparse import csr_array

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
class Entries:
    row: NDArray[np.uint32]
    column: NDArray[np.uint32]
    value: Floats


@dataclass(frozen=True)
class QuadraticProgram:
    cells: int
    entries: Entries
    variables: Variables
    rows: Rows
    ghosts: int = 0  # The last so many cells stand for those of another process, which has their rows.

    @cached_property
    def matrix(self) -> "csr_array":
        from scipy.sparse import csr_array  # Most runs never need it, and it is slow to load.

        entries, shape = self.entries, (len(self.rows.limit), len(self.variables.low))
        return csr_array((entries.value, (entries.row.astype(np.int32), entries.column.astype(np.int32))), shape=shape)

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


class Sparsity:
    """Which rows hold which variables. It serves every problem on the same network."""

    def __init__(self, problem: Problem, ghosts: int = 0) -> None:
        turns, stages, junction = problem.turns, problem.stages or _NO_STAGES, problem.cells.junction
        self._layout, self._ghosts, n = _layout(problem), ghosts, len(junction)
        # The junctions in use, numbered from 0, and the cells that end at one.
        lit = self._lit = np.flatnonzero(junction >= 0)
        self._names, number = np.unique(np.concatenate([junction[lit], stages.junction]), return_inverse=True)
        of_lit, of_stage = self._of_lit, self._of_stage = number[: len(lit)], number[len(lit) :]
        m = len(self._names)
        first_cell = np.full(m, n - 1)
        np.minimum.at(first_cell, of_lit, lit)
        self._staged = np.bincount(of_stage, minlength=m) > 0
        self._served, self._unstaged = lit[self._staged[of_lit]], ~self._staged[of_lit]
        self._sizes = np.maximum(np.bincount(of_lit, minlength=m), 1)

        own, greens, services = np.arange(n), n + np.arange(len(of_stage)), 4 * n + m + np.arange(len(self._served))
        self._price_row = own.copy()
        self._price_row[lit], self._price_row[self._served] = 4 * n + of_lit, services
        blocks = (
            (own, own),
            (turns.target, turns.source),
            (n + own, own),
            (n + turns.target, turns.source),
            (2 * n + own, own),
            (2 * n + turns.target, turns.source),
            (3 * n + turns.target, turns.source),
            (4 * n + of_lit, lit),
            (4 * n + of_stage, greens),
            (services, self._served),
            (self._price_row[stages.served_cell], n + stages.served_by),
        )
        self._row, self._column = (
            np.concatenate(each, dtype=np.uint32, casting="unsafe") for each in zip(*blocks, strict=True)
        )
        self._row_cell = np.concatenate([own, own, own, own, first_cell, self._served])
        self._variable_cell = np.concatenate([own, first_cell[of_stage]])
        self._storage = np.zeros(len(self._row_cell), dtype=bool)
        self._storage[n : 3 * n] = True
        self._ones = np.ones(n), np.ones(len(greens) + len(services))
        self._links = int((turns.target < n - ghosts).sum() + (first_cell[of_lit] != lit).sum())

    def fits(self, problem: Problem, ghosts: int = 0) -> bool:
        """Whether the problem has these rows and variables, so that an earlier answer can start it."""
        pairs = zip(self._layout, _layout(problem), strict=True)
        return ghosts == self._ghosts and all(len(a) == len(b) and (a == b).all() for a, b in pairs)

    def formulate(self, problem: Problem) -> Formulation:
        cells, turns, stages = problem.cells, problem.turns, problem.stages or _NO_STAGES
        n, m, lit, (ones, more_ones) = len(cells.volume), len(self._names), self._lit, self._ones
        v = np.zeros(n)  # s; 0 where the paper's light constraint does not apply
        v[lit] = green_per_vehicle(problem)[lit] * self._unstaged
        mean_v = np.bincount(self._of_lit, v[lit], m) / self._sizes
        unit = np.where(mean_v > 0, mean_v, GREEN_UNIT)  # s a vehicle, which turns a junction's row into vehicles
        room, least = np.full(m, float(problem.cycle)), np.bincount(self._of_stage, stages.minimum, m)
        room[self._staged] -= stages.lost_time[self._names[self._staged]]
        share, price_factor = v[lit] / unit[self._of_lit], np.zeros(n)
        price_factor[lit], price_factor[self._served] = share, 1

        volume_rows = -ones, turns.ratio, ones, -turns.low, -ones, turns.high
        values = np.concatenate([*volume_rows, turns.high, share, more_ones, -GREEN_UNIT * stages.rate])
        supply = cells.supply - cells.inflow_high
        limits = [
            -cells.volume - cells.inflow,
            cells.volume + cells.inflow_low,
            cells.capacity - cells.volume - cells.inflow_high,
            np.maximum(supply, 0),
            np.maximum(room, least) / unit,
            np.zeros(len(self._served)),
        ]
        rows = Rows(self._row_cell, np.concatenate(limits), cells.a[self._row_cell], self._storage)
        variables = self._variables(problem, stages, v)
        if self._ghosts:
            rows.limit[: 4 * n].reshape(4, n)[:, n - self._ghosts :] = HUGE
            variables.high[n - self._ghosts : n] = 0.0
        return Formulation(
            QuadraticProgram(n, Entries(self._row, self._column, values), variables, rows, self._ghosts),
            widened=bool((supply < -ROUNDING).any() or (room < least - ROUNDING).any()),
            links=self._links,
            price_row=self._price_row,
            price_factor=price_factor,
        )

    def _variables(self, problem: Problem, stages: Stages, v: Floats) -> Variables:
        cells, turns, none = problem.cells, problem.turns, np.zeros(len(v))
        # b·x is linear in the flows, so it joins w.
        linear = cells.w - cells.b + turns.ahead(cells.b)
        # The second bound lies just beyond the junction's row, or it would take a part of that row's price.
        most = np.minimum(np.maximum(cells.demand, 0), 1.01 * problem.cycle / np.maximum(v, 1e-30))
        return Variables(
            cell=self._variable_cell,
            low=np.concatenate([none, stages.minimum / GREEN_UNIT]),
            high=np.concatenate([most, stages.maximum / GREEN_UNIT]),
            linear=np.concatenate([linear, -2 * GREEN_UNIT * stages.weight * stages.preferred]),
            curvature=np.concatenate([none, 2 * GREEN_UNIT**2 * stages.weight]),
        )


def _layout(problem: Problem) -> list[Ints]:
    turns, stages = problem.turns, problem.stages or _NO_STAGES
    return [problem.cells.junction, turns.source, turns.target, stages.junction, stages.served_cell, stages.served_by]
