"""The compiled loops of `primal_dual`. Each pass over the rows is one round of messages each way."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Floats, Records, record
from controller.compiled import compiled, inlined

EPOCH = 10  # steps
OVERSHOOT = 1.7  # Epochs no longer than that take each step this much further.
SETTLED = 60  # steps, after which no row falls asleep again, so that none can flap
ALERT = 0.5  # vehicles: a row this near its limit is awake

# A row's weight, times its cell's a, trades its own step against those of the variables it holds.
COST_WEIGHT, LIMIT_WEIGHT, IDLE_WEIGHT = 1.25, 3.0, 0.3
LEAST_WEIGHT, MOST_WEIGHT = 0.01, 1e5

Places = NDArray[np.uint32]  # Unsigned, so that no index is checked for counting from the end.

# The lines of `Work.variables`. START is where the epoch began, LEAD the extrapolated value that rows see, SLOPE the
# sum of the multipliers that they send back, and LOAD that of their weights.
VARIABLE_LINES = LOW, HIGH, LINEAR, CURVATURE, STIFFNESS, VALUE, START, LEAD, SLOPE, LOAD = range(10)
ROW_LINES = LIMIT, A, MULTIPLIER, WEIGHT, EXCESS, WOKEN = range(6)
AWAKE = record(
    [
        *((name, np.uint32) for name in ("row", "first", "last", "costs")),
        *((name, float) for name in ("size", "sigma", "damping", "limit", "multiplier", "start")),
    ]
)


class Work(NamedTuple):
    starts: Places  # by row, its first entry
    columns: Places  # by entry
    entries: Floats
    variables: Floats
    rows: Floats
    awake: Records  # the rows that take part in this epoch


@compiled
def sort_entries(rows: Places, columns: Places, values: Floats, starts: Places, across: Places, by_row: Floats) -> None:
    """`starts` comes as zeros, with two more than there are rows."""
    for row in rows:
        starts[row + 2] += 1
    for row in range(2, len(starts)):
        starts[row] += starts[row - 1]
    for k in range(len(rows)):
        place = starts[rows[k] + 1]
        across[place], by_row[place], starts[rows[k] + 1] = columns[k], values[k], place + 1


@compiled
def add_rows(work: Work, weights: Floats, sums: Floats) -> None:
    for r in range(len(weights)):
        if weights[r] != 0:
            for k in range(work.starts[r], work.starts[r + 1]):
                sums[work.columns[k]] += work.entries[k] * weights[r]


@compiled
def wake(work: Work, cells: int, own: int, steps: int) -> int:
    """Begin an epoch, and return how many rows take part. The cost rows of the `own` cells always do."""
    rows, variables, count = work.rows, work.variables, 0
    for j in range(variables.shape[1]):
        variables[START, j], variables[SLOPE, j], variables[LOAD, j] = variables[VALUE, j], 0.0, 0.0
    for r in range(rows.shape[1]):
        wanted = r < own or rows[EXCESS, r] > -ALERT or rows[MULTIPLIER, r] > 0
        rows[WOKEN, r] = 1.0 if wanted else rows[WOKEN, r] * (steps >= SETTLED)
        if not rows[WOKEN, r]:
            continue
        row, weight, size, count = work.awake[count], rows[WEIGHT, r] * rows[A, r], 0.0, count + 1
        row.row, row.first, row.last, row.costs = r, work.starts[r], work.starts[r + 1], r < cells
        row.limit, row.multiplier, row.start = rows[LIMIT, r], rows[MULTIPLIER, r], rows[MULTIPLIER, r]
        for k in range(row.first, row.last):
            size += abs(work.entries[k])
            variables[LOAD, work.columns[k]] += abs(work.entries[k]) * weight
            variables[SLOPE, work.columns[k]] += work.entries[k] * row.start
        # Pock and Chambolle's diagonal steps, which are safe for any positive weights.
        row.size = max(size, 1e-3)
        row.sigma = weight / row.size
        row.damping = 1 / (1 + row.sigma / (2 * rows[A, r])) if row.costs else 1.0
    return count


@compiled
def advance(work: Work, awake: int, length: int, first: int, last: int) -> float:
    """Rounds `first` to `last` of an epoch of `length` steps. After its last step, the residual in vehicles."""
    residual = 0.0
    for number in range(first, last):
        step = number // 2
        # A slow problem circles its optimum. Halpern's pull toward the start cuts across the circle.
        stride, pull = (OVERSHOOT, 0.0) if length <= EPOCH else (2.0, 1 / (step + 2))
        final = step == length - 1
        if final:
            stride, pull = 1.0, 0.0
        if number % 2:
            residual = max(residual, _move_multipliers(work, awake, stride, pull, final))
        else:
            residual = max(residual, _move_variables(work.variables, stride, pull, final))
    return residual


@inlined
def _move_variables(variables: Floats, stride: float, pull: float, final: bool) -> float:
    residual = 0.0
    for j in range(variables.shape[1]):
        value, curvature = variables[VALUE, j], variables[CURVATURE, j]
        load = variables[LOAD, j] + curvature + 1e-30  # A cell that only feeds itself is in no row.
        aim = value - (curvature * value + variables[LINEAR, j] + variables[SLOPE, j]) / load
        change = min(max(aim, variables[LOW, j]), variables[HIGH, j]) - value
        variables[LEAD, j], variables[SLOPE, j] = value + 2 * change, 0.0
        variables[VALUE, j] = (1 - pull) * (value + stride * change) + pull * variables[START, j]
        if final:
            residual = max(residual, abs(change) * load / variables[STIFFNESS, j])
    return residual


@inlined
def _move_multipliers(work: Work, awake: int, stride: float, pull: float, final: bool) -> float:
    residual = 0.0
    for number in range(awake):
        row = work.awake[number]
        excess = -row.limit
        for k in range(row.first, row.last):
            excess += work.entries[k] * work.variables[LEAD, work.columns[k]]
        aim = row.multiplier + row.sigma * excess
        aim = aim * row.damping if row.costs else max(0.0, aim)
        if final:
            residual, row.multiplier = max(residual, abs(aim - row.multiplier) / row.sigma), aim
            continue
        row.multiplier = sent = (1 - pull) * (row.multiplier + stride * (aim - row.multiplier)) + pull * row.start
        if sent != 0:
            for k in range(row.first, row.last):
                work.variables[SLOPE, work.columns[k]] += work.entries[k] * sent
    return residual


@compiled
def review(work: Work, awake: int, cells: int, steps: int) -> float:
    """End an epoch: each row finds its excess, and tunes its own weight. Returns the most that a limit is broken by."""
    rows, variables, broken = work.rows, work.variables, 0.0
    for r in range(rows.shape[1]):
        excess = -rows[LIMIT, r]
        for k in range(work.starts[r], work.starts[r + 1]):
            excess += work.entries[k] * variables[VALUE, work.columns[k]]
        rows[EXCESS, r], broken = excess, max(broken, excess * (r >= cells))
    for number in range(awake):
        row = work.awake[number]
        r, raised, moved = row.row, abs(row.multiplier - row.start), 0.0
        weight, rows[MULTIPLIER, r] = rows[WEIGHT, r], row.multiplier
        if row.multiplier == 0:
            if raised == 0 and rows[EXCESS, r] < 0:  # It would go on holding back its variables.
                rows[WEIGHT, r] = max(0.4 * weight, min(weight, IDLE_WEIGHT))
        elif row.costs and steps <= SETTLED:
            rows[WEIGHT, r] = COST_WEIGHT
        else:
            for k in range(row.first, row.last):
                j = work.columns[k]
                moved += abs(work.entries[k] * (variables[VALUE, j] - variables[START, j]))
            # Part of the way to where its multiplier and its variables progress alike.
            balanced = (raised / rows[A, r] + 1e-9) / (moved / row.size + 1e-9)
            weight = max(weight * min(max(balanced / weight, 1 / 30), 30.0) ** 0.3, LEAST_WEIGHT)
            rows[WEIGHT, r] = min(weight, COST_WEIGHT if row.costs else MOST_WEIGHT)
    return broken
