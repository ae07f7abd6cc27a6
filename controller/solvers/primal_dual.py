"""A primal-dual method in which each cell hears only from its neighbours."""

import numpy as np
from scipy.sparse import csr_array

from controller.arrays import Floats
from controller.problem import Problem, Stages
from controller.solvers.base import Solution, Status

_E, _I = np.zeros(0), np.zeros(0, dtype=np.int64)


class PrimalDual:
    def __init__(self, tolerance: float = 0.1, max_rounds: int | None = None) -> None:
        self.tolerance = tolerance
        self.max_rounds = max_rounds or 20_000
        self._u: Floats = _E
        self._y: Floats = _E

    def solve(self, problem: Problem) -> Solution:
        c, t = problem.cells, problem.turns
        s = problem.stages or Stages(_I, _E, _E, _E, _E, _E, _I, _I, _E)
        n, k = len(c.volume), len(s.junction)
        m = int(max(c.junction.max(), s.junction.max(initial=0), len(s.lost_time) - 1)) + 1
        staged = np.bincount(s.junction, minlength=m + 1) > 0
        at_stages, lit = staged[c.junction], (c.junction >= 0) & ~staged[c.junction]
        v = np.zeros(n)
        np.maximum.at(v, t.source, t.ratio)
        v *= c.headway * lit
        i, g = np.arange(n), n + np.arange(k)
        entries = [
            (i, i, -np.ones(n)), (t.target, t.source, t.ratio),
            (n + i, i, np.ones(n)), (n + t.target, t.source, -t.low),
            (2 * n + i, i, -np.ones(n)), (2 * n + t.target, t.source, t.high),
            (3 * n + t.target, t.source, t.high),
            (4 * n + i, i, 1.0 * at_stages), (4 * n + s.served_cell, n + s.served_by, -s.rate),
            (5 * n + c.junction[lit], i[lit], v[lit]), (5 * n + s.junction, g, np.ones(k)),
        ]  # fmt: skip
        row, col, value = (np.concatenate(part) for part in zip(*entries, strict=True))
        matrix = csr_array((value, (row, col)), shape=(5 * n + m, n + k))
        transpose = matrix.T
        room = np.full(m, float(problem.cycle))
        room[: len(s.lost_time)] -= s.lost_time * staged[: len(s.lost_time)]
        least = np.bincount(s.junction, s.minimum, m)
        supply = c.supply - c.inflow_high
        relaxed = bool((supply < -1e-9).any() or (room < least - 1e-9).any())
        limit = np.concatenate([
            -c.volume - c.inflow - c.b / (2 * c.a), c.volume + c.inflow_low,
            c.capacity - c.volume - c.inflow_high, np.maximum(supply, 0), np.zeros(n),
            np.maximum(room, least),
        ])  # fmt: skip
        low = np.concatenate([np.zeros(n), s.minimum])
        high = np.concatenate([np.minimum(c.demand, problem.cycle / np.maximum(v, 1e-12)), s.maximum])
        unit = np.concatenate([np.ones(n), np.full(k, 2.0)])
        members = np.maximum(np.bincount(c.junction + 1, minlength=m + 1)[1:], 1)
        at_junction = np.bincount(c.junction + 1, c.a, m + 1)[1:] / members + 1e-12
        per_second = np.where(staged[:m], 0.5, members / (np.bincount(c.junction + 1, v, m + 1)[1:] + 1e-9))
        weight = np.concatenate([c.a, c.a / 2, c.a / 2, c.a / 2, c.a, at_junction * per_second])
        size = np.bincount(row, abs(value) * unit[col], len(limit))
        size[size == 0] = 1
        sigma = weight / size
        tau = unit / (np.bincount(col, abs(value) * weight[row], n + k) + 1e-12)
        linear = np.concatenate([c.w, -2 * s.weight * s.preferred])
        shrink = 1 / (1 + tau * np.concatenate([np.zeros(n), 2 * s.weight]))
        damp = 1 / (1 + sigma[:n] / (2 * c.a))
        if (len(self._u), len(self._y)) != (n + k, len(limit)):
            self._u, self._y = low.copy(), np.zeros(len(limit))
        u, y = np.clip(self._u, low, high), self._y
        status: Status = "unconverged"
        rounds = 0
        while rounds < self.max_rounds:
            u0, y0 = u, y
            for _ in range(20):
                new = np.minimum(np.maximum((u - tau * (transpose @ y + linear)) * shrink, low), high)
                y = y + sigma * (matrix @ (2 * new - u) - limit)
                y[:n] *= damp
                np.maximum(y[n:], 0, out=y[n:])
                u = new
            rounds += 40
            if max(abs((u - u0) / unit).max(), abs((y - y0) / weight).max()) < self.tolerance / 4:
                status = "relaxed" if relaxed else "optimal"
                break
            ray = np.maximum(y - y0, 0)
            ray[:n] = 0
            slope = transpose @ ray
            if np.minimum(slope * low, slope * high).sum() - ray @ limit > 1e-6 * ray.sum():
                limit[n : 3 * n] = np.maximum(limit[n : 3 * n], 0)
                relaxed = True
        self._u, self._y = u, y
        prices = y[4 * n : 5 * n] + v * y[5 * n + np.maximum(c.junction, 0)]
        return Solution(u[:n], u[n:], prices, status, rounds, rounds * len(t.source))
