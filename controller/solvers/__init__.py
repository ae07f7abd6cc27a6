"""The solvers of the paper's problem, by name."""

from controller.errors import GreensplitError
from controller.solvers.base import Solution, Solver
from controller.solvers.driver import Driver

# Each solver's name, and the rounds after which it gives up unless told otherwise.
SOLVERS = {"primal-dual": 100_000, "paper-central": 200_000, "paper-distributed": 5_000_000}

__all__ = ["SOLVERS", "Solution", "Solver", "make_solver"]


def make_solver(name: str, *, tolerance: float = 0.1, max_rounds: int | None = None, momentum: bool = True) -> Solver:
    """A solver that aims at flows within `tolerance` vehicles of the optimum.

    Without `momentum`, the paper's two stay exactly as published however long they take.
    """
    if name not in SOLVERS:
        raise GreensplitError(f"There is no solver '{name}'. Choose one of: {', '.join(SOLVERS)}.")
    max_rounds = max_rounds or SOLVERS[name]
    if name == "primal-dual":  # Each loads only what it needs: Numba, or SciPy.
        from controller.solvers.primal_dual import primal_dual

        return Driver(primal_dual, tolerance, max_rounds)
    from controller.solvers.dual_ascent import DualAscent, PaperSolver, factorise, foresee

    method = DualAscent(factorise if name == "paper-central" else foresee, momentum)
    return PaperSolver(method, tolerance, max_rounds)
