"""The primal-dual hybrid gradient method, in which each cell hears only from its neighbours.

It runs in epochs. Between two epochs each row tunes its own weight, and rows with room to spare fall
asleep. The epochs' lengths are fixed in advance, so only stopping needs the whole network.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, sparray

from controller.arrays import Floats, Ints
from controller.solvers.driver import Attempt, Point, contradiction
from controller.solvers.exchange import Exchange, peak
from controller.solvers.program import QuadraticProgram

EPOCH = 10  # steps; later epochs are GROWTH of the steps so far
GROWTH = 0.1
OVERSHOOT = 1.7  # Short epochs take each step this much further.
BOOKKEEPING = 4  # the most rounds that an epoch takes beside its steps

# A row's weight, times its cell's a, trades its own step against those of the variables it holds.
COST_WEIGHT, LIMIT_WEIGHT, IDLE_WEIGHT = 1.25, 3.0, 0.3
LEAST_WEIGHT, MOST_WEIGHT = 0.01, 1e5

ALERT = 0.5  # vehicles: a row this near its limit is awake
SETTLED = 60  # steps, after which no row falls asleep again, so that none can flap

# An error in the flows can be this many times the residual. A problem that takes more steps than this is
# badly conditioned, and its count of steps is used instead.
AMPLIFICATION = 200


@dataclass(frozen=True)
class _Awake:
    """The rows that take part in an epoch. The cost rows always do, and come first."""

    index: Ints
    matrix: csr_array
    transpose: sparray
    magnitude: csr_array
    magnitude_transpose: sparray
    size: Floats  # the sum of a row's magnitudes
    limit: Floats
    a: Floats


def primal_dual(
    program: QuadraticProgram, start: Point | None, exchange: Exchange, tolerance: float, max_rounds: int
) -> Attempt:
    n, variables, rows = program.cells, program.variables, program.rows
    start = start or _cold_start(program)
    values, multipliers = np.clip(start.values, variables.low, variables.high), start.multipliers.copy()
    if exchange.rounds >= max_rounds:
        return Attempt(Point(values, multipliers), "unfinished")
    overfull, _ = exchange.agree(program.overfull())
    excess = exchange.to_rows(program.matrix, values) - rows.limit
    weights = np.full(len(excess), LIMIT_WEIGHT)
    weights[:n] = COST_WEIGHT
    awake, steps = None, 0

    while (affordable := (max_rounds - exchange.rounds - BOOKKEEPING) // 2) > 0:
        length = min(max(EPOCH, int(GROWTH * steps)), affordable)
        wanted = (excess > -ALERT) | (multipliers > 0)
        wanted[:n] = True
        if awake and steps >= SETTLED:
            wanted[awake.index] = True
        index = np.flatnonzero(wanted)
        if not (awake and np.array_equal(index, awake.index)):
            awake = _wake(program, index)

        before = Point(values, multipliers[index])
        after, residual = _epoch(program, awake, weights[index], before, length, exchange)
        values, multipliers[index], steps = after.values, after.multipliers, steps + length
        moved, raised = values - before.values, after.multipliers - before.multipliers
        excess = exchange.to_rows(program.matrix, values) - rows.limit

        proof = 0.0
        if overfull:
            ray = np.maximum(raised, 0)
            ray[:n] = 0
            proof = contradiction(ray, awake.transpose, awake.limit, variables, exchange)
        error = max(residual, excess[n:].max(initial=0)) * max(AMPLIFICATION, steps)
        error, proof = exchange.agree(error, proof)
        if error <= tolerance or proof > 0:
            return Attempt(Point(values, multipliers), "infeasible" if proof > 0 else "converged")
        if not np.isfinite(error):
            break

        nearby = exchange.to_rows(awake.magnitude, abs(moved)) / awake.size
        tuned = _balance(weights[index], abs(raised) / awake.a, nearby)
        tuned[:n] = np.minimum(tuned[:n], COST_WEIGHT) if steps > SETTLED else COST_WEIGHT
        binding = np.flatnonzero(after.multipliers)
        weights[index[binding]] = tuned[binding]
        # A row that has stopped binding would go on holding back its variables.
        idle = index[(after.multipliers == 0) & (raised == 0) & (excess[index] < 0)]
        weights[idle] = np.maximum(0.4 * weights[idle], np.minimum(weights[idle], IDLE_WEIGHT))
    return Attempt(Point(values, multipliers), "unfinished")


def _cold_start(program: QuadraticProgram) -> Point:
    """Every cell sends what it has, and every green is at its least."""
    n = program.cells
    values = program.variables.low.copy()
    values[:n] = -program.rows.limit[:n]
    return Point(values, np.zeros(len(program.rows.limit)))


def _wake(program: QuadraticProgram, index: Ints) -> _Awake:
    matrix = program.matrix[index]
    magnitude = csr_array((abs(matrix.data), matrix.indices, matrix.indptr), shape=matrix.shape)
    size = np.maximum(magnitude @ np.ones(matrix.shape[1]), 1e-3)
    rows = program.rows
    return _Awake(index, matrix, matrix.T, magnitude, magnitude.T, size, rows.limit[index], rows.a[index])


def _epoch(
    program: QuadraticProgram, awake: _Awake, weights: Floats, start: Point, length: int, exchange: Exchange
) -> tuple[Point, float]:
    """Take `length` steps. Also gives the last one's optimality residual, in vehicles."""
    n, variables = program.cells, program.variables
    # Pock and Chambolle's diagonal steps, which are safe for any positive weights.
    weights = weights * awake.a
    sigma = weights / awake.size
    load = exchange.to_variables(awake.magnitude_transpose, weights)
    tau = 1 / (load + variables.curvature + 1e-30)  # A cell that only feeds itself is in no row.
    keep, drift = 1 - tau * variables.curvature, tau * variables.linear
    damping = 1 / (1 + sigma[:n] / (2 * awake.a[:n]))

    u, y = start.values, start.multipliers
    for step in range(length):
        next_u = keep * u - drift - tau * exchange.to_variables(awake.transpose, y)
        np.minimum(np.maximum(next_u, variables.low, out=next_u), variables.high, out=next_u)
        du = next_u - u
        next_y = y + sigma * (exchange.to_rows(awake.matrix, next_u + du) - awake.limit)
        next_y[:n] *= damping
        np.maximum(next_y[n:], 0, out=next_y[n:])
        dy = next_y - y
        if length <= EPOCH:
            u, y = u + OVERSHOOT * du, y + OVERSHOOT * dy
        else:
            # A slow problem circles its optimum. Halpern's pull toward the start cuts across the circle.
            pull = 1 / (step + 2)
            u = (1 - pull) * (next_u + du) + pull * start.values
            y = (1 - pull) * (next_y + dy) + pull * start.multipliers

    stiffness = np.concatenate([2 * awake.a[:n], variables.curvature[n:]])
    return Point(next_u, next_y), max(peak(du / (tau * stiffness)), peak(dy / sigma))


def _balance(weights: Floats, multiplier_moved: Floats, variables_moved: Floats) -> Floats:
    """Move each weight part of the way to where its multiplier and its variables progress alike."""
    balanced = (multiplier_moved + 1e-9) / (variables_moved + 1e-9)
    return np.clip(weights * np.clip(balanced / weights, 1 / 30, 30) ** 0.3, LEAST_WEIGHT, MOST_WEIGHT)
