"""The primal-dual hybrid gradient method, in which each cell hears only from its neighbours.

It runs in epochs. Between two epochs each row tunes its own weight, and rows with room to spare fall
asleep. The epochs' lengths are fixed in advance, so only stopping needs the whole network.
"""

import math

import numpy as np

from controller.solvers import steps
from controller.solvers.driver import AMPLIFICATION, Attempt, Point, contradiction
from controller.solvers.exchange import Exchange
from controller.solvers.program import QuadraticProgram
from controller.solvers.steps import LEAD, LOAD, MULTIPLIER, SLOPE, VALUE, Work

GROWTH = 0.1  # Later epochs are this share of the steps so far.
BOOKKEEPING = 4  # the most rounds that an epoch takes beside its steps


def primal_dual(
    program: QuadraticProgram, start: Point | None, exchange: Exchange, tolerance: float, max_rounds: int
) -> Attempt:
    n, work, taken = program.cells, _set_up(program, start), 0
    point = Point(work.variables[VALUE], work.rows[MULTIPLIER])
    if exchange.rounds >= max_rounds:
        return Attempt(point, "unfinished")
    overfull, _ = exchange.agree(program.overfull())
    exchange.send(point.values)
    steps.review(work, 0, n, taken)

    while (affordable := (max_rounds - exchange.rounds - BOOKKEEPING) // 2) > 0:
        length = min(max(steps.EPOCH, int(GROWTH * taken)), affordable)
        awake, before = steps.wake(work, n, n - program.ghosts, taken), overfull and point.multipliers.copy()
        exchange.gather(work.variables[LOAD])
        residual, taken = _epoch(work, awake, length, exchange), taken + length
        exchange.send(point.values)
        # A problem that takes many steps is badly conditioned, and its error may be the larger.
        error, proof = max(residual, steps.review(work, awake, n, taken)) * max(AMPLIFICATION, taken), 0.0
        if overfull:
            ray, slope = np.maximum(point.multipliers - before, 0), np.zeros(len(point.values))
            ray[:n] = 0
            steps.add_rows(work, ray, slope)
            exchange.gather(slope)
            proof = contradiction(ray, slope, program.rows.limit, program.variables)
        error, proof = exchange.agree(error if math.isfinite(point.values.sum()) else math.inf, proof)
        if error <= tolerance or proof > 0:
            return Attempt(point, "infeasible" if proof > 0 else "converged")
        if not math.isfinite(error):
            break
    return Attempt(point, "unfinished")


def _epoch(work: Work, awake: int, length: int, exchange: Exchange) -> float:
    """Multipliers travel upstream and move the flows; then flows travel downstream and move the multipliers."""
    if exchange.alone:
        exchange.rounds += 2 * length
        return steps.advance(work, awake, length, 0, 2 * length)
    for number in range(0, 2 * length, 2):
        exchange.gather(work.variables[SLOPE])
        residual = steps.advance(work, awake, length, number, number + 1)
        exchange.send(work.variables[LEAD])
        residual = max(residual, steps.advance(work, awake, length, number + 1, number + 2))
    return residual


def _set_up(program: QuadraticProgram, start: Point | None) -> Work:
    """With no start, every cell sends what it has, and every green is at its least."""
    n, given, entries, count = program.cells, program.variables, program.entries, len(program.rows.limit)
    variables, rows = np.empty((len(steps.VARIABLE_LINES), len(given.low))), np.zeros((len(steps.ROW_LINES), count))
    variables[: steps.VALUE] = given.low, given.high, given.linear, given.curvature, given.curvature
    variables[steps.STIFFNESS, :n] = 2 * program.rows.a[:n]
    variables[steps.STIFFNESS, n - program.ghosts : n] = np.inf  # Their owners answer for their residuals.
    values = start.values if start else np.concatenate([-program.rows.limit[:n], given.low[n:]])
    np.minimum(np.maximum(values, given.low), given.high, out=variables[VALUE])
    rows[steps.LIMIT], rows[steps.A] = program.rows.limit, program.rows.a
    rows[steps.WEIGHT, :n], rows[steps.WEIGHT, n:] = steps.COST_WEIGHT, steps.LIMIT_WEIGHT
    if start:
        rows[MULTIPLIER] = start.multipliers
    matrix = np.zeros(count + 2, dtype=np.uint32), np.empty_like(entries.column), np.empty_like(entries.value)
    steps.sort_entries(entries.row, entries.column, entries.value, *matrix)
    return Work(*matrix, variables, rows, np.empty(count, steps.AWAKE))
