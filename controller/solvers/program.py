"""A problem as sparse rows and variables, each of which belongs to one cell.

A row holds only variables of its own cell, the cells upstream of it, or the cells of its junction.
A junction's row and its greens belong to its first cell. Over several steps, see `horizon`.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from controller.arrays import HUGE, Bools, Floats, Ints
from controller.model.problem import Problem, Stages, green_per_vehicle
from controller.solvers.horizon import growing, repeated_places, repeated_values

if TYPE_CHECKING:
    from scipy.sparse import csr_array

GREEN_UNIT = 2.0  # s. Greens are counted in about a vehicle's time, so that all variables move alike.
ROUNDING = 1e-9

Blocks = tuple[tuple[Ints, Ints], ...]  # of entries: their rows and their columns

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
    cell at a time: least volume, most volume and supply; then the junctions; then the cells with stages; then the
    queues; and over several steps, the least and the most flow.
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
    cells: int  # times the steps, as are the ghosts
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
        self._layout, self._ghosts, n, steps = _layout(problem), ghosts, len(junction), problem.steps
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
        blocks: Blocks = (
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
        past: Blocks = (
            *((k * n + turns.target, turns.source) for k in (1, 2, 3)),
            (4 * n + of_lit, lit),
            (services, self._served),
        )
        owners = [own, own, own, own, first_cell, self._served]
        if problem.queues:
            rows = sum(map(len, owners)) + own
            blocks, past = (*blocks, (rows, own), (rows[turns.target], turns.source)), (*past, (rows, own))
            owners.append(own)
        for _ in range(2 * (steps > 1)):
            rows = sum(map(len, owners)) + own
            blocks, past = (*blocks, (rows, own)), (*past, (rows, own))
            owners.append(own)
        self._row, self._column = repeated_places(_joined(blocks), _joined(past), steps)
        self._row_cell = np.concatenate(owners).repeat(steps)
        self._variable_cell = np.concatenate([own, first_cell[of_stage]]).repeat(steps)
        self._storage = np.zeros(len(self._row_cell), dtype=bool)
        self._storage[n * steps : 3 * n * steps] = True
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

        supply, steps, zeros = cells.supply - cells.inflow_high, problem.steps, np.zeros(n)
        # The second bound lies just beyond the junction's row, or it would take a part of that row's price.
        most = np.minimum(np.maximum(cells.demand, 0), 1.01 * problem.cycle / np.maximum(v, 1e-30))
        most[n - self._ghosts :] = 0.0
        volume_rows = -ones, turns.ratio, ones, -turns.low, -ones, turns.high
        now = [*volume_rows, turns.high, share, more_ones, -GREEN_UNIT * stages.rate]
        past = [turns.low - turns.ratio, turns.ratio - turns.high, -turns.high, -share, -ones[self._served]]
        limits = [  # each at the first step, and what a step adds
            (self._own(-cells.volume - cells.inflow), -cells.inflow),
            (self._own(cells.volume + cells.inflow_low), cells.inflow),
            (self._own(cells.capacity - cells.volume - cells.inflow_high), -cells.inflow),
            (self._own(np.maximum(supply, 0)), zeros),
            (np.maximum(room, least) / unit, np.zeros(m)),
            (zeros[self._served], zeros[self._served]),
        ]
        if queues := problem.queues:
            now, past = [*now, 1 + queues.growth, -turns.ratio], [*past, -queues.growth]
            limits.append((self._own(cells.volume + cells.inflow + queues.growth * queues.unqueued), cells.inflow))
        if steps > 1:
            now, past = [*now, -ones, ones], [*past, ones, -ones]
            limits += [(self._own(zeros), zeros), (self._own(most), zeros)]
        limit = np.concatenate([growing(first, by, steps) for first, by in limits])
        entries = Entries(self._row, self._column, repeated_values(np.concatenate(now), np.concatenate(past), steps))
        rows = Rows(self._row_cell, limit, cells.a[self._row_cell], self._storage)
        return Formulation(
            QuadraticProgram(n * steps, entries, self._variables(problem, stages, most), rows, self._ghosts * steps),
            widened=bool((supply < -ROUNDING).any() or (room < least - ROUNDING).any()),
            links=self._links,
            price_row=self._price_row * steps,
            price_factor=price_factor,
        )

    def _own(self, limits: Floats) -> Floats:
        """A ghost's limits are its owner's to keep."""
        return np.concatenate([limits[: len(limits) - self._ghosts], np.full(self._ghosts, HUGE)])

    def _variables(self, problem: Problem, stages: Stages, most: Floats) -> Variables:
        cells, steps, none = problem.cells, problem.steps, np.zeros(len(most))
        # b·x is linear in the counts, so it joins w, which the last count pays for all steps.
        linear = (problem.turns.ahead(cells.b) - cells.b).repeat(steps)
        linear[steps - 1 :: steps] += cells.w
        return Variables(
            cell=self._variable_cell,
            low=np.concatenate([none, stages.minimum / GREEN_UNIT]).repeat(steps),
            high=np.concatenate([growing(most, most, steps), (stages.maximum / GREEN_UNIT).repeat(steps)]),
            linear=np.concatenate([linear, (-2 * GREEN_UNIT * stages.weight * stages.preferred).repeat(steps)]),
            curvature=np.concatenate([none, 2 * GREEN_UNIT**2 * stages.weight]).repeat(steps),
        )


def _joined(blocks: Blocks) -> tuple[Ints, Ints]:
    rows, columns = zip(*blocks, strict=True)
    return np.concatenate(rows), np.concatenate(columns)


def _layout(problem: Problem) -> list[Ints]:
    turns, stages = problem.turns, problem.stages or _NO_STAGES
    shape, junction = np.array([problem.steps, bool(problem.queues)]), problem.cells.junction
    return [shape, junction, turns.source, turns.target, stages.junction, stages.served_cell, stages.served_by]
