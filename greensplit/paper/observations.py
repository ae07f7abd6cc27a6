"""The paper's table: the rounds that one linear solve takes, with and without Algorithm 2."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from controller.model.plant import grid
from controller.solvers.exchange import Exchange, peak
from controller.solvers.final_value import CHECK_TOLERANCE, RANK_TOLERANCE, learn, minimal_polynomials

COLUMNS = (2, 5, 10, 20, 30, 45, 60)

# Pham et al., Table I. By rows of the grid, and then in the order of COLUMNS.
PUBLISHED_JACOBI = {
    2: (15, 26, 35, 40, 42, 42, 42),
    5: (26, 58, 84, 90, 98, 112, 128),
    10: (35, 84, 125, 145, 152, 159, 157),
    20: (40, 90, 145, 192, 268, 368, 456),
}
PUBLISHED_FINAL_VALUE = {
    2: (14, 24, 28, 30, 30, 32, 32),
    5: (24, 30, 34, 34, 36, 38, 40),
    10: (28, 34, 44, 46, 48, 52, 56),
    20: (30, 34, 46, 56, 78, 98, 118),
}


@dataclass(frozen=True)
class Observations:
    rows: int
    columns: int
    jacobi: int  # until every equation holds as closely as the check against neighbours asks
    published_jacobi: int
    final_value: int  # until the last cell's Hankel matrix loses rank
    published_final_value: int
    checked: int  # once every cell has also passed the check against its neighbours
    retries: int


def count_observations(rows: int, columns: int) -> Observations:
    """For the flows' iteration f ← Rᵀ·f + m."""
    roads = grid(rows, columns)
    count, turns = len(roads.junction), roads.turns
    arrivals = csr_array((turns.ratio, (turns.target, turns.source)), shape=(count, count))
    start = np.random.default_rng(0).uniform(0.5, 1.5, count)
    difference, jacobi = start, 0
    while peak(difference) > CHECK_TOLERANCE:
        difference, jacobi = arrivals @ difference, jacobi + 1
    _, degree = minimal_polynomials(arrivals.dot, start, RANK_TOLERANCE)
    exchange = Exchange()
    predictor = learn(lambda flows: exchange.to_rows(arrivals, flows), count, exchange, 10**6)
    assert predictor, "plain Jacobi rounds pass the check long before that"
    place = COLUMNS.index(columns)
    return Observations(
        rows,
        columns,
        jacobi,
        PUBLISHED_JACOBI[rows][place],
        2 * int(degree.max()) + 2,
        PUBLISHED_FINAL_VALUE[rows][place],
        predictor.observations,
        predictor.retries,
    )
