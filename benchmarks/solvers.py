"""The solvers' speed, accuracy and traffic. From the checkout: python -m benchmarks.solvers --help"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import click
import numpy as np

from benchmarks import commits
from benchmarks.peers import OSQP, PIQP, Clarabel, as_qp, optimum
from benchmarks.problems import KINDS, grid_problem, next_cycle, random_problem
from controller.solvers import SOLVERS, make_solver
from greensplit.problem_file import write_problem

ACCURACY = 0.1  # vehicles
TOLERANCES = 10 ** -np.arange(1, 12.5, 0.5)
PEERS = (OSQP, PIQP, Clarabel)
LATENCY = 0.01  # s


@click.group()
def benchmark() -> None:
    """Each command prints a Markdown table."""


def sizes_option(default: str) -> Callable:
    def parse(context: click.Context, option: click.Option, text: str) -> list[tuple[int, ...]]:
        return [tuple(map(int, size.split("x"))) for size in text.split(",")]

    return click.option("--sizes", default=default, show_default=True, callback=parse)


def row(*entries: object) -> None:
    print("|", " | ".join(map(str, entries)), "|", flush=True)


def header(*names: str) -> None:
    row(*names)
    print("|---" * len(names) + "|")


def cold_and_warm(make: Callable, inputs: list, budget: float = 0.0) -> tuple[np.ndarray, list]:
    """The least CPU seconds for each input in turn, over the repeats that fit `budget`; the answers."""
    best, began = np.full(len(inputs), np.inf), time.process_time()
    while True:
        solver, answers = make(), []
        for index, each in enumerate(inputs):
            start = time.process_time()
            answers.append(solver.solve(each))
            best[index] = min(best[index], time.process_time() - start)
        if time.process_time() - began > budget:
            return best, answers


def cheapest(peer: type, qps: list, exact: list, first: int) -> tuple[np.ndarray, int]:
    """A peer's cold and warm seconds, each at the loosest tolerance that is accurate enough."""
    seconds, loosest = np.full(2, np.inf), len(TOLERANCES)
    for place, tolerance in list(enumerate(TOLERANCES))[first:]:
        taken, answers = cold_and_warm(lambda: peer(tolerance), qps)  # noqa: B023
        pairs = zip(answers, exact, strict=True)
        good = np.array([found is not None and abs(found - flows).max() <= ACCURACY for found, flows in pairs])
        if good.any():
            if taken.sum() < 1:
                taken, _ = cold_and_warm(lambda: peer(tolerance), qps, budget=0.5)  # noqa: B023
            seconds[good], loosest = np.minimum(seconds, taken)[good], min(loosest, place)
        if np.isfinite(seconds).all():
            break
    return seconds, loosest


@benchmark.command()
@sizes_option("2x2,6x6,10x10,20x20,20x60,100x100,300x300")
@click.option("--cap", default=30.0, show_default=True, help="Skip a peer that would take more seconds.")
def speed(sizes: list, cap: float) -> None:
    """primal-dual beside outside solvers. CPU time in ms, cold / warm."""
    header("Grid", "Cells", "Rounds", "Error", "primal-dual", *(peer.__name__ for peer in PEERS), "Speed-up")
    make_solver("primal-dual").solve(grid_problem(1, 1))  # Loads its compiled code.
    last = dict.fromkeys(PEERS, (0.0, 1, 0))  # seconds, cells and tolerance at the size before
    for rows, columns in sizes:
        problems = [grid_problem(rows, columns)]
        problems.append(next_cycle(problems[0], np.random.default_rng(2)))
        cells = len(problems[0].cells.volume)
        ours, solutions = cold_and_warm(lambda: make_solver("primal-dual"), problems, budget=1.0)
        # A sparse factorisation on a plane grows as about the 1.5th power of the size.
        running = [peer for peer, (took, size, _) in last.items() if cells < 5000 or took * (cells / size) ** 1.5 < cap]
        theirs, error = {}, "–"
        if running:
            qps = [as_qp(problem) for problem in problems]
            exact = cold_and_warm(lambda: PIQP(1e-11), qps)[1]
            error = f"{abs(np.array([each.flows for each in solutions]) - exact).max():.4f}"
        for peer in running:
            theirs[peer], loosest = cheapest(peer, qps, exact, first=max(last[peer][2] - 2, 0))
            last[peer] = (theirs[peer][0], cells, loosest)
        row(
            f"{rows}×{columns}",
            f"{cells:,}",
            " / ".join(str(solution.rounds) for solution in solutions),
            error,
            _pair(1000 * ours),
            *(_pair(1000 * theirs[peer]) if peer in theirs else "skipped" for peer in PEERS),
            _pair(np.min(list(theirs.values()), axis=0) / ours) if theirs else "–",
        )


def _pair(values: np.ndarray) -> str:
    return " / ".join(f"{value:,.{0 if value >= 100 else 1 if value >= 1 else 2}f}" for value in values)


@benchmark.command()
@click.option("--solver", "name", default="primal-dual", show_default=True, type=click.Choice(list(SOLVERS)))
@click.option("--seeds", default=40, show_default=True)
@click.option("--size", default=12, show_default=True, help="Networks have 2² to SIZE² junctions.")
def accuracy(name: str, seeds: int, size: int) -> None:
    """The default stop test against an outside solver, on random grids and towns with uneven ratios."""
    header("Kind", "Solves", "Not optimal", "Largest error", "Median rounds", "Most rounds")
    for kind in KINDS if name == "primal-dual" else KINDS[:-1]:
        errors, rounds = [], []
        for seed in range(1000, 1000 + seeds):
            solver, problem = make_solver(name), random_problem(kind, seed, 2 + seed // 2 % (size - 1))
            for each in (problem, next_cycle(problem, np.random.default_rng(seed))):
                if (exact := optimum(each)) is not None:
                    solution = solver.solve(each)
                    rounds.append(solution.rounds)
                    if solution.status == "optimal":
                        errors.append(abs(solution.flows - exact[: len(solution.flows)]).max())
        row(
            kind,
            len(rounds),
            len(rounds) - len(errors),
            f"{max(errors):.3f}",
            int(np.median(rounds)),
            max(rounds),
        )


@benchmark.command()
@sizes_option("2x2,5x5,10x10")
@click.option("--solvers", default=",".join(SOLVERS), show_default=True)
def traffic(sizes: list, solvers: str) -> None:
    """Rounds and messages of a cold solve, and the time they would take over slow links."""
    header("Grid", "Solver", "Status", "Rounds", "Messages", "Reductions", "CPU, s", "Rounds, s", "Reductions, s")
    for rows, columns in sizes:
        for name in solvers.split(","):
            (seconds,), (solution,) = cold_and_warm(lambda: make_solver(name), [grid_problem(rows, columns)])  # noqa: B023
            # A reduction goes up and down a tree rooted in the middle; a central solver has it all at hand.
            hops = 0 if name == "paper-central" else 2 * (rows // 2 + columns // 2 + 1)
            counts = (f"{count:,}" for count in (solution.rounds, solution.messages, solution.reductions))
            waits = (f"{count * LATENCY:,.1f}" for count in (solution.rounds, solution.reductions * hops))
            row(f"{rows}×{columns}", name, solution.status, *counts, f"{seconds:.3f}", *waits)


@benchmark.command()
@sizes_option("100x100,300x300")
@click.option("--repeats", default=15, show_default=True)
def ranks(sizes: list, repeats: int) -> None:
    """`greensplit solve` in one process and on two MPI ranks, in turns. Needs two idle cores.

    Medians, since the best of a few runs favours one process: it needs only one core to be at its fastest.
    """
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    print(f"Load before the run: {os.getloadavg()[0]:.1f}\n")
    header("Grid", "File, MiB", "Peak memory, MiB", "One process, s", "Two ranks, s", "Gain")
    for rows, columns in sizes:
        with tempfile.TemporaryDirectory() as folder:
            problem, out = Path(folder, "problem.json"), Path(folder, "result.json")
            write_problem(grid_problem(rows, columns), problem)
            alone = [sys.executable, "-m", "greensplit", "solve", problem, "--out", out]
            commands = alone, [mpiexec, "-n", "2", *alone, "--mpi"]
            runs = np.array([[_run(command, out) for command in commands] for _ in range(repeats)])
            one, two = runs[:, :, 0].T
            row(
                f"{rows}×{columns}",
                problem.stat().st_size >> 20,
                int(runs[:, 0, 1].max()),
                *(f"{np.median(each):.3f} ({each.min():.3f} to {each.max():.3f})" for each in (one, two)),
                f"{np.median(one) / np.median(two):.2f}",
            )


@benchmark.command()
@sizes_option("6x6,100x100")
@click.option("--repeats", default=5, show_default=True)
def release(sizes: list, repeats: int) -> None:
    """`greensplit solve` of the working tree and of the last release, in turns. Needs an idle core."""
    header("Grid", "Release, ms", "Now, ms", "Gain")
    for rows, columns in sizes:
        with tempfile.TemporaryDirectory() as folder:
            problem, out = Path(folder, "problem.json"), Path(folder, "result.json")
            write_problem(grid_problem(rows, columns), problem)
            command = [sys.executable, "-P", "-m", "greensplit", "solve", problem, "--out", out]
            trees = commits.source("release"), commits.ROOT
            then, now = np.min([[_run(command, out, tree)[0] for tree in trees] for _ in range(repeats)], axis=0)
            row(f"{rows}×{columns}", f"{1000 * then:.1f}", f"{1000 * now:.1f}", f"{then / now:.2f}")


def _run(command: list, out: Path, tree: Path = commits.ROOT) -> tuple[float, int]:
    """The seconds that a solve reports, and the peak memory of its process in MiB (on Linux)."""
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(tree)}, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise click.ClickException(f"This failed: {' '.join(map(str, command))}")
    return json.loads(out.read_text())["seconds"], usage.ru_maxrss >> 10


if __name__ == "__main__":
    benchmark()
