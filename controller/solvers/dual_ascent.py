"""The paper's gradient projection on the multipliers: Algorithm 1 (central) and Algorithm 3 (distributed).

The two differ only in how they solve G·ζ = h and Gᵀ·f = x⁰ − x.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from controller.arrays import Bools, Floats
from controller.errors import GreensplitError
from controller.model.problem import Problem
from controller.solvers.base import Solution
from controller.solvers.driver import AMPLIFICATION, Attempt, Driver, Point, contradiction
from controller.solvers.exchange import Exchange, peak
from controller.solvers.final_value import learn
from controller.solvers.program import QuadraticProgram

POWER_STEPS = 8
PLAIN_STEPS = 300  # Iterations exactly as published, before momentum sets in.
LEAK = 0.05  # the share of its flow that a cell with no way out of the network is taken to lose

Solve = Callable[[Floats, Floats], Floats]  # (right-hand side, a guess) → solution


@dataclass(frozen=True)
class Inverse:
    """Solves with G and with Gᵀ, in `rounds` rounds for both."""

    zeta: Solve
    flows: Solve
    rounds: int


# (Rᵀ, exchange, the count of rounds not to exceed)
Inverter = Callable[[csr_array, Exchange, int], Inverse | None]


def factorise(arrivals: csr_array, exchange: Exchange, max_rounds: int) -> Inverse:
    """Algorithm 1: one computer that knows all of G."""
    from scipy.sparse.linalg import splu

    factors = splu((eye_array(arrivals.shape[0]) - arrivals).tocsc())
    return Inverse(lambda h, _: factors.solve(h, "T"), lambda change, _: factors.solve(change), rounds=0)


def foresee(arrivals: csr_array, exchange: Exchange, max_rounds: int) -> Inverse | None:
    """Algorithm 3: Jacobi rounds between neighbours, cut short by Algorithm 2."""
    ratios, count = arrivals.T.tocsr(), arrivals.shape[0]

    def upstream(zeta: Floats) -> Floats:
        return exchange.to_variables(ratios, zeta)

    def downstream(flows: Floats) -> Floats:
        return exchange.to_rows(arrivals, flows)

    for_zeta = learn(upstream, count, exchange, max_rounds)
    for_flows = for_zeta and learn(downstream, count, exchange, max_rounds)
    if not (for_zeta and for_flows):
        return None
    return Inverse(
        lambda h, guess: for_zeta.final(upstream, h, guess),
        lambda change, guess: for_flows.final(downstream, change, guess),
        for_zeta.observations + for_flows.observations,
    )


@dataclass(frozen=True)
class DualAscent:
    """A `Method`. Its multipliers are ζ, λ, θ, ν, γ, α and β, in that order."""

    inverter: Inverter
    momentum: bool = True
    watch: Callable[[Floats], object] | None = None  # is shown η after each iteration

    def __call__(
        self, program: QuadraticProgram, start: Point | None, exchange: Exchange, tolerance: float, max_rounds: int
    ) -> Attempt:
        n, variables, a = program.cells, program.variables, program.rows.a[: program.cells]
        eye = eye_array(n, format="csr")
        limits = vstack([program.matrix[n:], -eye, eye], format="csr")  # Q
        transpose = limits.T.tocsr()
        limit = np.concatenate([program.rows.limit[n:], -variables.low, variables.high])  # −q
        # If the rounds run out before the first iteration, each cell sends what it has.
        start = start or Point(-program.rows.limit[:n], np.zeros(n + len(limit)))
        inverse = self.inverter(program.matrix[:n] + eye, exchange, max_rounds)
        if not inverse or exchange.rounds + (POWER_STEPS + 1) * (inverse.rounds + 3) > max_rounds:
            return Attempt(start, "unfinished")

        def curvature(direction: Floats) -> Floats:
            zeta = inverse.zeta(exchange.to_variables(transpose, direction), np.zeros(n))
            return exchange.to_rows(limits, inverse.flows(zeta / (2 * a), np.zeros(n)))

        lipschitz = _largest_eigenvalue(curvature, np.concatenate([np.zeros(len(limit) - n), np.ones(n)]), exchange)
        overfull, _ = exchange.agree(program.overfull())
        flows, zeta, eta = start.values, start.multipliers[:n], start.multipliers[n:]
        ahead, steps, speeding, marked = eta, 0, 0, eta

        while exchange.rounds + inverse.rounds + 3 <= max_rounds:
            plain = steps < PLAIN_STEPS or not self.momentum
            epsilon = (1.8 if plain else 1.0) / lipschitz
            previous_flows = flows
            zeta = inverse.zeta(variables.linear + exchange.to_variables(transpose, ahead), zeta)
            flows = inverse.flows(-program.rows.limit[:n] - zeta / (2 * a), flows)
            previous, eta = eta, np.maximum(0, ahead + epsilon * (exchange.to_rows(limits, flows) - limit))
            steps += 1
            if self.watch:
                self.watch(eta)

            error = AMPLIFICATION * max(peak(eta - ahead) / epsilon, peak(flows - previous_flows))
            error, uphill = exchange.agree(error, float(((eta - ahead) * (eta - previous)).sum()))
            if error <= tolerance:
                return Attempt(Point(flows, np.concatenate([zeta, eta])), "converged")
            if not np.isfinite(error):
                break
            if overfull and steps % 10 == 0:
                ray, marked = np.maximum(eta - marked, 0), eta
                ray[-2 * n :] = 0  # The proof takes the bounds on the flows as they are.
                proof = contradiction(ray, exchange.to_variables(transpose, ray), limit, variables)
                if exchange.agree(0, proof)[1] > 0:
                    return Attempt(start, "infeasible")
            # Nesterov's momentum, dropped whenever it points downhill.
            speeding = speeding + 1 if not plain and uphill > 0 else 0
            ahead = eta + speeding / (speeding + 3) * (eta - previous)
        return Attempt(Point(flows, np.concatenate([zeta, eta])), "unfinished")


def _largest_eigenvalue(apply: Callable[[Floats], Floats], vector: Floats, exchange: Exchange) -> float:
    """By power iteration, which needs one sum over the network a step."""
    for _ in range(POWER_STEPS):
        vector = apply(vector)
        length = np.sqrt(exchange.agree(0, float((vector**2).sum()))[1])
        vector = vector / length
    return float(length)


class PaperSolver(Driver):
    """Holds a problem to what the paper assumes: no stages, and a way out from every cell."""

    def solve(self, problem: Problem, rounds: int | None = None) -> Solution:
        if problem.stages and len(problem.stages.junction):
            raise GreensplitError("The paper's algorithms have no stages. Use the solver 'primal-dual'.")
        if problem.steps > 1 or problem.queues:
            raise GreensplitError("The paper's algorithms have one step, and no queues. Use the solver 'primal-dual'.")
        turns = problem.turns
        trapped = _trapped(problem)[turns.source]
        if not trapped.any():
            return super().solve(problem, rounds)
        kept = 1 - LEAK * trapped
        turns = replace(turns, ratio=turns.ratio * kept, low=turns.low * kept)
        solution = super().solve(replace(problem, turns=turns), rounds)
        return replace(solution, status="relaxed") if solution.status == "optimal" else solution


def _trapped(problem: Problem) -> Bools:
    """The cells from which no vehicle ever leaves the network. They make G singular."""
    turns, count = problem.turns, len(problem.cells.volume)
    free = np.bincount(turns.source, turns.ratio, count) < 1 - 1e-6
    while True:
        reached = free | (turns.ahead(free.astype(np.float64)) > 1e-6)
        if np.array_equal(reached, free):
            return ~free
        free = reached
