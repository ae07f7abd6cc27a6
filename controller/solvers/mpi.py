"""`primal-dual` with the cells divided among MPI ranks. The only file that knows MPI."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from controller.arrays import Floats, Ints
from controller.errors import GreensplitError
from controller.model.problem import Problem
from controller.solvers import SOLVERS
from controller.solvers.base import Solution, Solver
from controller.solvers.driver import Driver
from controller.solvers.exchange import Exchange
from controller.solvers.partition import Border, assign, cut
from controller.solvers.primal_dual import primal_dual

try:
    from mpi4py import MPI
    from mpi4py.util import pkl5
except (ImportError, RuntimeError) as error:
    raise GreensplitError(
        "--mpi needs mpi4py and an MPI library. Install both with: pip install mpi4py mpich"
    ) from error

_PROBLEM, _PARTS, _BORDER, _RESULT = range(4)
_STATUSES = ("optimal", "relaxed", "unconverged")
_WORLD = MPI.COMM_WORLD
_OBJECTS = pkl5.Intracomm(_WORLD)  # sends the arrays within an object without copying them


@contextmanager
def mpi_solver(
    *, tolerance: float = 0.1, max_rounds: int | None = None, patience: float = 60.0
) -> Iterator[Solver | None]:
    """On rank 0, a solver that uses every rank. The others serve until it leaves, and then get None.

    Do all that can fail inside the `with`, so that the other ranks are released. A rank that fails within a
    solve, or keeps another waiting for `patience` seconds, ends the whole job.
    """
    driver = Driver(primal_dual, tolerance, max_rounds or SOLVERS["primal-dual"])
    if _WORLD.rank:
        with _fatal():
            while problem := _next_problem():
                parts, rounds = _OBJECTS.recv(source=0, tag=_PARTS)
                _OBJECTS.send(_work(driver, problem, parts, patience, rounds), 0, _RESULT)
        yield None
        return
    try:
        yield _Leader(driver, patience)
    finally:
        for rank in range(1, _WORLD.size):
            _OBJECTS.send(None, rank, _PROBLEM)


class _Leader:
    """Rank 0 says who has which cells, and joins the answers. Each rank cuts out and formulates its own part."""

    def __init__(self, driver: Driver, patience: float) -> None:
        self._driver, self._patience = driver, patience
        self._junctions = self._parts = np.zeros(0, dtype=np.int64)

    def solve(self, problem: Problem, rounds: int | None = None) -> Solution:
        others = range(1, _WORLD.size)
        with _fatal():
            sending = [_OBJECTS.isend(problem, rank, _PROBLEM) for rank in others]
            if not np.array_equal(self._junctions, problem.cells.junction):
                self._junctions, self._parts = problem.cells.junction, assign(problem, _WORLD.size)
            sending += [_OBJECTS.isend((self._parts, rounds), rank, _PARTS) for rank in others]
            answers = [_work(self._driver, problem, self._parts, self._patience, rounds)]
            pkl5.Request.waitall(sending)
            for rank in others:
                _wait(lambda: _WORLD.Iprobe(rank, _RESULT), self._patience)  # noqa: B023
                answers.append(_OBJECTS.recv(source=rank, tag=_RESULT))
        flows, prices = np.empty((len(self._parts), problem.steps)), np.empty(len(self._parts))
        greens = np.empty(sum(len(own) for _, own, _ in answers))
        for cells, stages, own in answers:
            flows[cells], prices[cells] = own.flows_by_step[: len(cells)], own.prices[: len(cells)]
            greens[stages] = own.greens
        status = max((own.status for *_, own in answers), key=_STATUSES.index)
        messages = sum(own.messages for *_, own in answers)
        return Solution(flows, greens, prices, status, answers[0][2].rounds, messages, answers[0][2].reductions)


class _BorderExchange(Exchange):
    """Carries the values that cross a border to the rank on its other side."""

    alone = False

    def __init__(self, borders: list[Border], patience: float) -> None:
        super().__init__()
        self.borders, self.patience = borders, patience

    def send(self, values: Floats) -> None:
        super().send(values)
        arriving = [np.empty(len(border.borrowed)) for border in self.borders]
        self._swap([values[border.lent] for border in self.borders], arriving)
        for border, theirs in zip(self.borders, arriving, strict=True):
            values[border.borrowed] = theirs

    def gather(self, sums: Floats) -> None:
        super().gather(sums)
        arriving = [np.empty(len(border.lent)) for border in self.borders]
        self._swap([sums[border.borrowed] for border in self.borders], arriving)
        for border, theirs in zip(self.borders, arriving, strict=True):
            sums[border.lent] += theirs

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


def _work(
    driver: Driver, problem: Problem, parts: Ints, patience: float, rounds: int | None
) -> tuple[Ints, Ints, Solution]:
    """This rank's cells and stages, and their solution."""
    part = cut(problem, parts, _WORLD.rank)
    ghosts = len(part.problem.cells.volume) - len(part.cells)
    exchange = _BorderExchange(part.borders, patience)
    return part.cells, part.stages, driver.solve_part(part.problem, ghosts, exchange, rounds)


def _next_problem() -> Problem | None:
    while not _WORLD.Iprobe(0, _PROBLEM):
        time.sleep(0.0005)  # A blocking receive would spin, and take a core from the simulation.
    return _OBJECTS.recv(source=0, tag=_PROBLEM)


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
