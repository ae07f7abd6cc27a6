"""`primal-dual` with the cells divided among MPI ranks. The only file that knows MPI."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from scipy.sparse import sparray

from controller.arrays import Floats, Ints
from controller.errors import GreensplitError
from controller.solvers import SOLVERS
from controller.solvers.base import Solver
from controller.solvers.driver import Attempt, Driver, Point
from controller.solvers.exchange import Exchange
from controller.solvers.partition import Border, assign, split
from controller.solvers.primal_dual import primal_dual
from controller.solvers.program import QuadraticProgram

try:
    from mpi4py import MPI
    from mpi4py.util import pkl5
except (ImportError, RuntimeError) as error:
    raise GreensplitError(
        "--mpi needs mpi4py and an MPI library. Install both with: pip install mpi4py mpich"
    ) from error

_JOB, _BORDER, _RESULT = range(3)
_WORLD = MPI.COMM_WORLD
_OBJECTS = pkl5.Intracomm(_WORLD)  # sends the arrays within an object without copying them


@dataclass(frozen=True)
class _Job:
    program: QuadraticProgram
    borders: list[Border]
    start: Point | None
    tolerance: float
    max_rounds: int


@contextmanager
def mpi_solver(
    *, tolerance: float = 0.1, max_rounds: int | None = None, patience: float = 60.0
) -> Iterator[Solver | None]:
    """On rank 0, a solver that uses every rank. The others serve until it leaves, and then get None.

    Do all that can fail inside the `with`, so that the other ranks are released. A rank that fails within a
    solve, or keeps another waiting for `patience` seconds, ends the whole job.
    """
    if _WORLD.rank:
        with _fatal():
            while job := _next_job():
                attempt = _work(job, Exchange(), patience)
                _OBJECTS.send(attempt, 0, _RESULT)
        yield None
        return
    try:
        yield Driver(_Leader(patience), tolerance, max_rounds or SOLVERS["primal-dual"])
    finally:
        for rank in range(1, _WORLD.size):
            _OBJECTS.send(None, rank, _JOB)


class _Leader:
    """Rank 0's `Method`: hands out the parts, solves its own, and joins the answers."""

    def __init__(self, patience: float) -> None:
        self.patience = patience
        self._part_of_cell: Ints = np.zeros(0, dtype=np.int64)

    def __call__(
        self, program: QuadraticProgram, start: Point | None, exchange: Exchange, tolerance: float, max_rounds: int
    ) -> Attempt:
        if len(self._part_of_cell) != program.cells:
            self._part_of_cell = assign(program, _WORLD.size)
        parts = split(program, self._part_of_cell, _WORLD.size)
        jobs = [
            _Job(
                part.program,
                part.borders,
                start and Point(start.values[part.variables], start.multipliers[part.rows]),
                tolerance,
                max_rounds - exchange.rounds,
            )
            for part in parts
        ]
        with _fatal():
            for rank in range(1, _WORLD.size):
                sending = _OBJECTS.isend(jobs[rank], rank, _JOB)
                _wait(lambda: sending.test()[0], self.patience)  # noqa: B023
            outcomes = [_work(jobs[0], exchange, self.patience)]
            for rank in range(1, _WORLD.size):
                _wait(lambda: _WORLD.Iprobe(rank, _RESULT), self.patience)  # noqa: B023
                outcomes.append(_OBJECTS.recv(source=rank, tag=_RESULT))
        whole = Point(np.empty(program.matrix.shape[1]), np.empty(program.matrix.shape[0]))
        for part, attempt in zip(parts, outcomes, strict=True):
            whole.values[part.variables] = attempt.point.values
            whole.multipliers[part.rows] = attempt.point.multipliers
        return Attempt(whole, outcomes[0].verdict)


class _BorderExchange(Exchange):
    """Carries the values that cross a border to the rank on its other side."""

    def __init__(self, job: _Job, patience: float) -> None:
        super().__init__()
        self.borders, self.patience = job.borders, patience
        self.own = len(job.program.variables.low)
        self.columns = np.zeros(job.program.matrix.shape[1])

    def to_rows(self, matrix: sparray, values: Floats) -> Floats:
        self.columns[: self.own] = values
        self._swap([values[b.lent] for b in self.borders], [self.columns[b.borrowed] for b in self.borders])
        return super().to_rows(matrix, self.columns)

    def to_variables(self, transpose: sparray, values: Floats) -> Floats:
        sums = super().to_variables(transpose, values)
        arriving = [np.empty(len(border.lent)) for border in self.borders]
        self._swap([sums[border.borrowed] for border in self.borders], arriving)
        for border, theirs in zip(self.borders, arriving, strict=True):
            sums[border.lent] += theirs
        return sums[: self.own]

    def agree(self, largest: float, total: float = 0.0) -> tuple[float, float]:
        # Every rank combines the same numbers in the same order, so all decide alike.
        mine, table = np.array([largest, total], dtype=float), np.empty((_WORLD.size, 2))
        _wait(_WORLD.Iallgather(mine, table).Test, self.patience)
        return super().agree(table[:, 0].max(), table[:, 1].sum())

    def _swap(self, leaving: list[Floats], arriving: list[Floats]) -> None:
        requests = []
        for border, out, into in zip(self.borders, leaving, arriving, strict=True):
            requests += [_WORLD.Irecv(into, border.other, _BORDER), _WORLD.Isend(out, border.other, _BORDER)]
        _wait(lambda: MPI.Request.Testall(requests), self.patience)


def _work(job: _Job, tally: Exchange, patience: float) -> Attempt:
    exchange = _BorderExchange(job, patience)
    attempt = primal_dual(job.program, job.start, exchange, job.tolerance, job.max_rounds)
    tally.rounds += exchange.rounds
    tally.reductions += exchange.reductions
    return attempt


def _next_job() -> _Job | None:
    while not _WORLD.Iprobe(0, _JOB):
        time.sleep(0.0005)  # A blocking receive would spin, and take a core from the simulation.
    return _OBJECTS.recv(source=0, tag=_JOB)


def _wait(done: Callable[[], object], patience: float) -> None:
    deadline = time.monotonic() + patience
    while not done():
        if time.monotonic() > deadline:
            raise TimeoutError(f"another rank has not answered for {patience:g} s")
        _give_way()


# With more ranks than cores, the rank that is waited for needs this one's core.
_give_way = getattr(os, "sched_yield", lambda: time.sleep(0))


@contextmanager
def _fatal() -> Iterator[None]:
    """The other ranks would wait for this one for ever, so its failure ends them all."""
    try:
        yield
    except BaseException as error:
        cause = str(error) or type(error).__name__
        print(f"Error: MPI rank {_WORLD.rank} failed: {cause}. The job is stopped.", file=sys.stderr, flush=True)
        time.sleep(0.1)  # mpiexec drops output that it has not yet passed on.
        _WORLD.Abort(1)
