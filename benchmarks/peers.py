"""The problem as a textbook QP for outside solvers. Shares no code with `controller.solvers`."""

from dataclasses import dataclass, replace

import clarabel
import numpy as np
import osqp
import piqp
from scipy import sparse

from controller.model.problem import Problem


@dataclass(frozen=True)
class QP:
    """Minimise ½ uᵀ·hessian·u + linear·u with rows·u ≤ limit and low ≤ u ≤ high; u is flows, then greens."""

    hessian: sparse.csc_matrix
    linear: np.ndarray
    rows: sparse.csc_matrix
    limit: np.ndarray
    low: np.ndarray
    high: np.ndarray
    equations: tuple[sparse.csc_matrix, np.ndarray] | None = None  # a matrix, and what it gives

    @property
    def balance(self) -> tuple[sparse.csc_matrix, np.ndarray]:
        return self.equations or (sparse.csc_matrix((0, len(self.low))), np.zeros(0))


def as_qp(problem: Problem) -> QP:
    return _over_steps(problem) if problem.steps > 1 or problem.queues else _one_step(problem)


def _over_steps(problem: Problem) -> QP:
    """u is each step's flows, then each step's greens, then each step's volumes, which equations carry along."""
    cells, turns, steps, n = problem.cells, problem.turns, problem.steps, len(problem.cells.volume)
    one = _one_step(replace(problem, cells=replace(cells, volume=np.zeros(n))))
    eye, each, before = sparse.identity(n, format="csr"), sparse.identity(steps), sparse.eye(steps, k=-1)
    start = sparse.vstack([-eye, eye, sparse.csr_matrix((len(one.limit) - 2 * n, n))])  # a step's volume, in its rows
    rows = [[sparse.kron(each, one.rows[:, :n]), sparse.kron(each, one.rows[:, n:]), sparse.kron(before, start)]]
    limit = np.tile(one.limit, steps)
    limit[: len(one.limit)] -= start @ cells.volume
    if queues := problem.queues:
        rows.append([sparse.kron(each, sparse.diags(queues.growth)), None, -sparse.identity(n * steps)])
        limit = np.r_[limit, np.tile(queues.growth * queues.unqueued, steps)]
    change = sparse.csr_matrix((turns.ratio, (turns.target, turns.source)), shape=(n, n)) - eye
    no_greens = sparse.csr_matrix((n * steps, (len(one.low) - n) * steps))
    balance = sparse.hstack([sparse.kron(each, -change), no_greens, sparse.kron(each - before, eye)], "csc")

    def by_variable(flows: np.ndarray, greens: np.ndarray, volumes: np.ndarray) -> np.ndarray:
        return np.concatenate([np.tile(part, steps) for part in (flows, greens, volumes)])

    scale, free = 1 / np.median(cells.a), np.full(n, np.inf)
    return QP(
        sparse.diags(by_variable(np.zeros(n), one.hessian.diagonal()[n:], 2 * scale * cells.a), format="csc"),
        by_variable(scale * cells.w, one.linear[n:], scale * cells.b),
        sparse.bmat(rows, "csc"),
        limit,
        by_variable(one.low[:n], one.low[n:], -free),
        by_variable(one.high[:n], one.high[n:], free),
        (balance, np.r_[cells.volume, np.zeros(n * (steps - 1))] + np.tile(cells.inflow, steps)),
    )


def _one_step(problem: Problem) -> QP:
    cells, turns, stages = problem.cells, problem.turns, problem.stages
    n = len(cells.volume)
    eye = sparse.identity(n, format="csr")
    nominal, least, most = (
        sparse.csr_matrix((ratio, (turns.target, turns.source)), shape=(n, n))
        for ratio in (turns.ratio, turns.low, turns.high)
    )
    change = nominal - eye
    hessian = 2 * change.T @ sparse.diags(cells.a) @ change
    linear = change.T @ (2 * cells.a * (cells.volume + cells.inflow) + cells.b) + cells.w
    staged = np.isin(cells.junction, stages.junction if stages else [])
    lit = np.flatnonzero((cells.junction >= 0) & ~staged)
    v = (nominal.max(axis=0).toarray().ravel() * cells.headway)[lit]
    names, light = np.unique(cells.junction[lit], return_inverse=True)
    rows = sparse.vstack([eye - least, most - eye, most, sparse.csr_matrix((v, (light, lit)), (len(names), n))])
    limit = np.r_[
        cells.volume + cells.inflow_low,
        cells.capacity - cells.volume - cells.inflow_high,
        cells.supply - cells.inflow_high,
        np.full(len(names), problem.cycle),
    ]
    low, high = np.zeros(n), cells.demand.copy()
    high[lit] = np.minimum(high[lit], problem.cycle / np.maximum(v, 1e-30))
    if stages:
        k = len(stages.junction)
        names, light = np.unique(stages.junction, return_inverse=True)
        service = sparse.csr_matrix((stages.rate, (stages.served_cell, stages.served_by)), (n, k))
        greens = sparse.csr_matrix((np.ones(k), (light, np.arange(k))))
        rows = sparse.bmat([[rows, None], [eye[staged], -service[staged]], [None, greens]])
        limit = np.r_[limit, np.zeros(staged.sum()), problem.cycle - stages.lost_time[names]]
        hessian = sparse.block_diag([hessian, sparse.diags(2 * stages.weight)])
        linear = np.r_[linear, -2 * stages.weight * stages.preferred]
        low, high = np.r_[low, stages.minimum], np.r_[high, stages.maximum]
    scale = 1 / np.median(cells.a)  # The peers' tolerances are partly absolute.
    return QP(sparse.triu(scale * hessian, format="csc"), scale * linear, rows.tocsc(), limit, low, high)


class Clarabel:
    """Each peer solves a first QP, and may reuse its work on later ones that differ only in their vectors."""

    def __init__(self, tolerance: float) -> None:
        self.tolerance, self.solver = tolerance, None

    def solve(self, qp: QP) -> np.ndarray | None:
        (balance, given), bounded = qp.balance, np.isfinite(qp.high)
        limit = np.r_[given, qp.limit, qp.high[bounded], -qp.low[bounded]]
        if self.solver:
            self.solver.update(q=qp.linear, b=limit)
        else:
            settings = clarabel.DefaultSettings()
            settings.verbose, settings.max_threads, settings.presolve_enable = False, 1, False
            settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = self.tolerance
            eye = sparse.identity(len(qp.low), format="csr")[bounded]
            rows = sparse.vstack([balance, qp.rows, eye, -eye], "csc")
            cones = [clarabel.ZeroConeT(len(given)), clarabel.NonnegativeConeT(len(limit) - len(given))]
            self.solver = clarabel.DefaultSolver(qp.hessian, qp.linear, rows, limit, cones, settings)
        result = self.solver.solve()
        return np.array(result.x) if "Solved" in str(result.status) else None


class PIQP:
    def __init__(self, tolerance: float) -> None:
        self.tolerance, self.solver = tolerance, None

    def solve(self, qp: QP) -> np.ndarray | None:
        vectors = {"c": qp.linear, "h_u": qp.limit, "x_l": qp.low, "x_u": qp.high, "b": qp.balance[1]}
        if self.solver:
            self.solver.update(**vectors)
        else:
            self.solver = piqp.SparseSolver()
            settings = self.solver.settings
            settings.eps_abs = settings.eps_rel = self.tolerance
            settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = self.tolerance
            self.solver.setup(P=qp.hessian, A=qp.balance[0], G=qp.rows, **vectors)
        return self.solver.result.x.copy() if self.solver.solve() == piqp.PIQP_SOLVED else None


class OSQP:
    def __init__(self, tolerance: float) -> None:
        self.tolerance, self.solver = tolerance, None

    def solve(self, qp: QP) -> np.ndarray | None:
        balance, given = qp.balance
        low, high = np.r_[given, np.full(len(qp.limit), -np.inf), qp.low], np.r_[given, qp.limit, qp.high]
        if self.solver:
            self.solver.update(q=qp.linear, l=low, u=high)
        else:
            self.solver = osqp.OSQP()
            rows = sparse.vstack([balance, qp.rows, sparse.identity(len(qp.low))], "csc")
            accuracy = {"eps_abs": self.tolerance, "eps_rel": self.tolerance, "check_termination": 5}
            self.solver.setup(qp.hessian, qp.linear, rows, low, high, verbose=False, **accuracy)
        return self.solver.solve(raise_error=False).x


def optimum(problem: Problem) -> np.ndarray | None:
    """The QP's variables by an interior-point method, or None if the problem is infeasible."""
    qp = as_qp(problem)
    # PIQP comes closer on degenerate problems, but gives up on more.
    answer = PIQP(1e-11).solve(qp)
    return Clarabel(1e-12).solve(qp) if answer is None else answer
