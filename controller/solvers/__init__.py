"""The solvers of one step's problem, by name."""

from controller.errors import GreensplitError
from controller.solvers.base import Solution, Solver
from controller.solvers.primal_dual import PrimalDual

SOLVERS = {"primal-dual": PrimalDual}

__all__ = ["SOLVERS", "Solution", "Solver", "make_solver"]


def make_solver(name: str, *, tolerance: float = 0.1, max_rounds: int | None = None) -> Solver:
    """A solver that aims at flows within `tolerance` vehicles of the optimum."""
    if name not in SOLVERS:
        raise GreensplitError(f"There is no solver '{name}'. Choose one of: {', '.join(SOLVERS)}.")
    return SOLVERS[name](tolerance, max_rounds)
