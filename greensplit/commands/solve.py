"""`greensplit solve`: one cycle's problem, from a file to a file."""

import math
import sys
from pathlib import Path

import click

from controller.errors import GreensplitError

UNCONVERGED = 3  # exit status


@click.command()
@click.argument("problem_file", metavar="PROBLEM.json", type=click.Path(path_type=Path))
@click.option("--out", required=True, type=click.Path(path_type=Path, dir_okay=False), help="The result file.")
@click.option(
    "--solver",
    "name",
    type=click.Choice(["primal-dual", "paper-central", "paper-distributed"]),
    default="primal-dual",
    show_default=True,
)
@click.option("--tolerance", default=0.1, show_default=True, help="Vehicles by which a flow may be off.")
@click.option("--max-rounds", type=click.IntRange(min=1), help="Give up after this many neighbour exchanges.")
@click.option("--no-momentum", is_flag=True, help="Keep the paper's solvers exactly as published.")
@click.option("--mpi", is_flag=True, help="Divide the cells among the ranks of `mpiexec -n N greensplit ...`.")
def solve(
    problem_file: Path,
    out: Path,
    name: str,
    tolerance: float,
    max_rounds: int | None,
    no_momentum: bool,
    mpi: bool,
) -> None:
    """Solve one cycle's problem, and write the flows as JSON.

    If the solver does not converge, its last flows are written and the exit status is 3.
    """
    from contextlib import ExitStack

    from greensplit.problem_file import read_problem, write_result
    from greensplit.solving import solver_for, timed_solve

    if not 0 < tolerance < math.inf:
        raise GreensplitError(f"--tolerance is {tolerance}. It must be a number of vehicles above 0.")
    with ExitStack() as stack:
        if mpi:
            from controller.solvers.mpi import mpi_solver

            solver = stack.enter_context(mpi_solver(tolerance=tolerance, max_rounds=max_rounds))
            if solver is None:
                return
            if name != "primal-dual":
                raise GreensplitError(f"--mpi runs primal-dual only. Leave out --mpi or --solver {name}.")
        problem = read_problem(problem_file)
        if out.exists() and out.samefile(problem_file):
            raise GreensplitError(f"--out {out} is the problem file. Name another file for the result.")
        if not mpi:
            solver = solver_for(problem, name, tolerance, max_rounds, momentum=not no_momentum)
        assert solver
        solution, seconds = timed_solve(problem, name, solver)

    write_result(solution, name, seconds, out)
    summary = f"{solution.status}: {len(solution.flows)} cells, {solution.rounds} rounds, {seconds:.3g} s"
    click.echo(f"{summary}. Wrote {out}.", err=True)
    if solution.status == "relaxed":
        click.echo("The problem cannot be solved as it stands; these flows solve its relaxed form.", err=True)
    if solution.status == "unconverged":
        advice = "Raise --max-rounds" + ("." if name == "primal-dual" else ", or use --solver primal-dual.")
        click.echo(f"These flows may be far from the optimum. {advice}", err=True)
        sys.exit(UNCONVERGED)
