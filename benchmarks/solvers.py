"""The solvers' speed, accuracy and traffic. From the checkout: python -m benchmarks.solvers --help"""

import json
import math
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import click
import numpy as np

from benchmarks import commits
from benchmarks.peers import OSQP, PIQP, Clarabel, as_qp, optimum
from benchmarks.problems import KINDS, grid_problem, next_cycle, over_steps, random_problem
from controller.solvers import SOLVERS, make_solver
from greensplit.problem_file import write_problem

ACCURACY = 0.1  # vehicles
TOLERANCES = 10 ** -np.arange(1, 12.5, 0.5)
NEVER = np.full(2, np.inf)  # the seconds of a peer that no tolerance makes accurate enough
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


def cold_and_warm(make: Callable, inputs: list) -> tuple[np.ndarray, list]:
    """The CPU seconds for each input in turn, and the answers."""
    solver, seconds, answers = make(), [], []
    for each in inputs:
        start = time.process_time()
        answers.append(solver.solve(each))
        seconds.append(time.process_time() - start)
    return np.array(seconds), answers


def in_turns(entrants: list[tuple[Callable, list]], budget: float = 5.0) -> np.ndarray:
    """By entrant, its least cold and warm seconds. A machine's speed drifts, so all are timed by turns."""
    best, began = np.full((len(entrants), 2), np.inf), time.process_time()
    while time.process_time() - began < budget:
        for own, entrant in zip(best, entrants, strict=True):
            np.minimum(own, cold_and_warm(*entrant)[0], out=own)
            if own.sum() < 1:  # Once more, now that the processor's caches are its own.
                np.minimum(own, cold_and_warm(*entrant)[0], out=own)
    return best


def loosest(peer: type, qps: list, exact: list, first: int) -> np.ndarray:
    """Cold and warm, the place of the loosest tolerance that is accurate enough; past the end if none is."""
    places = np.full(2, len(TOLERANCES))
    for place in range(first, len(TOLERANCES)):
        pairs = zip(cold_and_warm(partial(peer, TOLERANCES[place]), qps)[1], exact, strict=True)
        good = [found is not None and abs(found[: len(flows)] - flows).max() <= ACCURACY for found, flows in pairs]
        places[good] = np.minimum(places[good], place)
        if places.max() <= place:
            break
    return places


@benchmark.command()
@sizes_option("2x2,6x6,10x10,20x20,20x60,100x100,300x300")
@click.option("--cap", default=30.0, show_default=True, help="Skip a peer that would take more seconds.")
@click.option("--steps", default=1, show_default=True, help="K.")
def speed(sizes: list, cap: float, steps: int) -> None:
    """primal-dual beside outside solvers. CPU time in ms, cold / warm."""
    header("Grid", "Cells", "Rounds", "Error", "primal-dual", *(peer.__name__ for peer in PEERS), "Speed-up")
    make_solver("primal-dual").solve(grid_problem(1, 1))  # Loads its compiled code.
    last = dict.fromkeys(PEERS, (0.0, 1, 0))  # seconds, cells and tolerance at the size before
    for rows, columns in sizes:
        first = grid_problem(rows, columns)
        problems = [over_steps(first, steps) if steps > 1 else first]
        problems.append(next_cycle(problems[0], np.random.default_rng(2)))
        cells = len(problems[0].cells.volume)
        entrants = [(partial(make_solver, "primal-dual"), problems)]
        solutions = cold_and_warm(*entrants[0])[1]
        # A sparse factorisation on a plane grows as about the 1.5th power of the size.
        slow = {peer: took * (cells / size) ** 1.5 >= cap for peer, (took, size, _) in last.items()}
        running = [peer for peer in PEERS if cells * steps < 5000 or not slow[peer]]
        places, error = {}, "–"
        if running:
            qps = [as_qp(problem) for problem in problems]
            exact = [found[: cells * steps] for found in cold_and_warm(lambda: PIQP(1e-11), qps)[1]]
            error = f"{abs(np.array([each.flows_by_step.T.ravel() for each in solutions]) - exact).max():.4f}"
        for peer in running:
            places[peer] = loosest(peer, qps, exact, first=max(last[peer][2] - 2, 0))
        settings = list({(peer, place) for peer, own in places.items() for place in own if place < len(TOLERANCES)})
        ours, *times = in_turns(entrants + [(partial(peer, TOLERANCES[place]), qps) for peer, place in settings])
        theirs, timed = {}, dict(zip(settings, times, strict=True))
        for peer, own in places.items():
            theirs[peer] = np.array([timed.get((peer, place), NEVER)[warm] for warm, place in enumerate(own)])
            last[peer] = (theirs[peer][0], cells, own.min())
        row(
            f"{rows}×{columns}",
            f"{cells:,}",
            " / ".join(str(solution.rounds) for solution in solutions),
            error,
            _pair(1000 * ours),
            *(_pair(1000 * theirs[peer]) if peer in theirs else "skipped" for peer in PEERS),
            _pair(np.min(list(theirs.values()), axis=0) / ours) if theirs else "–",
        )


@benchmark.command()
@sizes_option("50x50")
@click.option("--steps", default=10, show_default=True, help="K.")
@click.option("--times", default=20, show_default=True, help="How many times our CPU time a peer may take.")
def deadline(sizes: list, steps: int, times: int) -> None:
    """For sizes too large for `speed`: whether a peer gives any answer in time, at its loosest tolerance."""
    header("Grid", "Cells", "Rounds", "primal-dual, s", *(f"{peer.__name__}, s" for peer in PEERS))
    make_solver("primal-dual").solve(grid_problem(1, 1))
    for rows, columns in sizes:
        problem = over_steps(grid_problem(rows, columns), steps)
        (ours,), (solution,) = cold_and_warm(partial(make_solver, "primal-dual"), [problem])
        qp, limit = as_qp(problem), math.ceil(times * ours)
        theirs = (_within(limit, partial(peer, TOLERANCES[0]), qp) for peer in PEERS)
        row(f"{rows}×{columns}", f"{len(problem.cells.volume):,}", solution.rounds, f"{ours:.2f}", *theirs)


def _within(seconds: int, make: Callable, qp: object) -> str:
    if not (child := os.fork()):
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
        try:
            make().solve(qp)
            os._exit(0)
        finally:
            os._exit(1)
    _, status, usage = os.wait4(child, 0)
    took = usage.ru_utime + usage.ru_stime
    return f"{took:.2f}" if not status else f"over {seconds}" if took > 0.95 * seconds else "failed"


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
