"""The paper's Algorithm 2: each cell foresees the limit of x ← M·x + m from its own first few values."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from controller.arrays import Bools, Floats, Ints
from controller.solvers.exchange import Exchange

Step = Callable[[Floats], Floats]  # x → M·x, one round

RANK_TOLERANCE = 1e-6  # A Schur complement this small, beside a cell's largest difference, counts as zero.
CHECK_TOLERANCE = 1e-3  # how far a final value may miss its equation, from a start that misses by about 1
SHORT_TRIES = 2
MOST_DEGREE = 100  # Rounding error leaves nothing to learn from a larger Hankel matrix.


@dataclass(frozen=True)
class Predictor:
    """A cell's final value is a weighted sum of its last values."""

    weights: Floats  # Θ / ΣΘ, a column a cell, with the latest value last
    observations: int  # D_max, the rounds of one solve
    retries: int

    def final(self, step: Step, constant: Floats, start: Floats) -> Floats:
        window, value = np.empty_like(self.weights), start
        for place in range(len(window) - self.observations, len(window)):
            value = np.add(step(value), constant, out=window[max(place, 0)])
        return np.einsum("ij,ij->j", self.weights, window)


def minimal_polynomials(
    step: Step, start: Floats, tolerance: float, most_degree: int = MOST_DEGREE
) -> tuple[Floats, Ints]:
    """Run z ← M·z from `start` until each cell's Hankel matrix loses rank. Gives Θ and its degree.

    Θ has a column a cell, with the leading 1 last. The paper's Θ = (−Y·c, 1) is the polynomial orthogonal to
    all of lower degree when the z are taken as moments. So a three-term recurrence gives the same Θ and the
    same Schur complement s without the inverse Y.
    """
    count = len(start)
    z = np.zeros((2 * most_degree + 1, count))
    z[0] = start
    found = np.zeros((most_degree + 1, count))
    found[-1] = 1  # Until a cell knows better, its latest value stands.
    degree = np.zeros(count, dtype=np.int64)
    theta, earlier = np.ones((1, count)), np.zeros((0, count))
    schur, earlier_schur, earlier_next = start, np.ones(count), np.zeros(count)
    largest, searching = abs(start), np.ones(count, dtype=bool)

    for size in range(1, most_degree + 1):
        z[2 * size - 1] = step(z[2 * size - 2])
        z[2 * size] = step(z[2 * size - 1])
        largest = np.maximum(largest, abs(z[2 * size - 1 : 2 * size + 1]).max(axis=0))
        degree[searching] = size
        searching &= schur != 0  # A sequence that does not move is final already.
        schur = np.where(searching, schur, 1)
        following = np.einsum("ij,ij->j", theta, z[size : 2 * size]) / schur
        grown = np.zeros((size + 1, count))
        grown[1:] = theta
        grown[:-1] -= (following - earlier_next) * theta
        grown[:-2] -= schur / earlier_schur * earlier
        theta, earlier, earlier_schur, earlier_next = grown * searching, theta, schur, following
        schur = np.einsum("ij,ij->j", theta, z[size : 2 * size + 1])
        done = searching & (abs(schur) <= tolerance * largest)
        found[-size - 1 :, done] = theta[:, done]
        searching &= ~done
        if not searching.any():
            break
    return found, degree


def learn(step: Step, count: int, exchange: Exchange, max_rounds: int) -> Predictor | None:
    """Find every cell's Θ, or None if that takes past `max_rounds`.

    The cells check their final values against their neighbours'. Those that fail try again from other
    initial states. If that does not help, all observe for longer, and the failing cells learn from the late
    values, in which only the slow modes remain.
    """
    rng = np.random.default_rng(0)
    weights, degree = np.zeros((MOST_DEGREE + 1, count)), np.zeros(count, dtype=np.int64)
    failed, observations, longest, retries = np.ones(count, dtype=bool), 0, 0, 0
    while True:
        skipped = 0
        if retries >= SHORT_TRIES:
            observations += observations // 4
            skipped = observations - longest
        most = min(MOST_DEGREE, (max_rounds - exchange.rounds - skipped) // 2)
        if most < 1:
            return None
        start = rng.uniform(0.5, 1.5, count)
        for _ in range(skipped):
            start = step(start)
        theta, found = minimal_polynomials(step, start, RANK_TOLERANCE / 10 ** min(retries, 3), most)
        total = theta.sum(axis=0)
        weights[:, failed] = 0
        weights[-most - 1 :, failed] = (theta / np.where(total == 0, 1, total))[:, failed]
        degree[failed] = found[failed]
        longest = int(exchange.agree(degree.max())[0])
        observations = max(observations, 2 * longest + 2)
        if exchange.rounds + observations + 1 > max_rounds:
            return None
        predictor = Predictor(weights[-longest - 1 :].copy(), observations, retries)
        failed = _misses(predictor, step, rng.uniform(0, 2, count))
        if not exchange.agree(bool(failed.any()))[0]:
            return predictor
        retries += 1


def _misses(predictor: Predictor, step: Step, constant: Floats) -> Bools:
    final = predictor.final(step, constant, np.zeros(len(constant)))
    return ~(abs(step(final) + constant - final) <= CHECK_TOLERANCE)
