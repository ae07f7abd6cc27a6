"""The problem as a textbook QP for outside solvers. Shares no code with `controller.solvers`."""

from dataclasses import dataclass

import clarabel
import numpy as np
import osqp
import piqp
from scipy import sparse

from controller.problem import Problem


@dataclass(frozen=True)
class QP:
    """Minimise ½ uᵀ·hessian·u + linear·u with rows·u ≤ limit and low ≤ u ≤ high; u is flows, then greens."""

    hessian: sparse.csc_matrix
    linear: np.ndarray
    rows: sparse.csc_matrix
    limit: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def stacked(self) -> tuple[sparse.csc_matrix, np.ndarray, np.ndarray]:
        """Rows and bounds as one two-sided system."""
        rows = sparse.vstack([self.rows, sparse.identity(len(self.low))], format="csc")
        return rows, np.r_[np.full(len(self.limit), -np.inf), self.low], np.r_[self.limit, self.high]


def as_qp(problem: Problem) -> QP:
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
    rows = sparse.vstack(
        [eye - least, most - eye, most, sparse.csr_matrix((v, (light, lit)), (len(names), n))]
    )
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


def by_clarabel(qp: QP, tolerance: float) -> np.ndarray | None:
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
    eye = sparse.identity(len(qp.low))
    rows, limit = sparse.vstack([qp.rows, eye, -eye], format="csc"), np.r_[qp.limit, qp.high, -qp.low]
    cones = [clarabel.NonnegativeConeT(len(limit))]
    result = clarabel.DefaultSolver(qp.hessian, qp.linear, rows, limit, cones, settings).solve()
    return np.array(result.x) if "Solved" in str(result.status) else None


def by_piqp(qp: QP, tolerance: float) -> np.ndarray | None:
    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_rel = tolerance
    solver.settings.eps_duality_gap_abs = solver.settings.eps_duality_gap_rel = tolerance
    solver.setup(qp.hessian, qp.linear, G=qp.rows, h_u=qp.limit, x_l=qp.low, x_u=qp.high)
    return solver.result.x.copy() if solver.solve() == piqp.PIQP_SOLVED else None


def set_up_osqp(qp: QP, tolerance: float) -> osqp.OSQP:
    solver = osqp.OSQP()
    solver.setup(qp.hessian, qp.linear, *qp.stacked(), eps_abs=tolerance, eps_rel=tolerance, verbose=False)
    return solver


def by_osqp(qp: QP, tolerance: float) -> np.ndarray | None:
    return set_up_osqp(qp, tolerance).solve(raise_error=False).x


def optimum(problem: Problem) -> np.ndarray | None:
    """Flows and then greens by an interior-point method, or None if the problem is infeasible."""
    return by_clarabel(as_qp(problem), 1e-12)
