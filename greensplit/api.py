"""The commands `run`, `compare` and `solve`, for Python programs."""

import math
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from adapters.files.scenario import load
from controller.errors import warn
from controller.solvers import SOLVERS
from greensplit.arguments import as_list, as_options, as_path, as_seconds, as_whole, refusal
from greensplit.problem_file import problem_from, read_problem, result_of
from greensplit.runs.catalogue import DEFAULT, check_controller
from greensplit.runs.execution import execute
from greensplit.runs.job import Job
from greensplit.runs.records.spreadsheet import read_rows
from greensplit.runs.unheeded import warn_of_unheeded
from greensplit.settings import Config, read_settings
from greensplit.solving import solver_for, timed_solve
from greensplit.studies.conduct import conduct
from greensplit.studies.study import plan_study
from greensplit.studies.terms import SEEDS
from greensplit.studies.workers import any_pool, from_first_rank, local_pool


def run(
    scenario: str | Path,
    out: str | Path,
    *,
    controller: object = DEFAULT,
    seed: int | None = None,
    config: Config = None,
    backend: str | None = None,
    sumo_options: Sequence[str] = (),
    warm_up: float = 0.0,
    replay: bool = False,
) -> dict[str, Any]:
    """Simulate a `.sumocfg` under one controller, fill the folder `out`, and return what `summary.json` holds.

    `controller` is a name, or an object or a class with a method `choose`. The vehicles due in the first `warm_up`
    seconds are left out of the measures.
    """
    if not isinstance(backend, str | None):
        raise refusal("backend", backend, "traci or libsumo")
    if not isinstance(replay, bool):
        raise refusal("replay", replay, "True or False")
    folder, seed = as_path("out", out), None if seed is None else as_whole("seed", seed, -(2**31))
    choice, settings = check_controller(controller), read_settings(config)
    job = Job(load(as_path("scenario", scenario), as_options(sumo_options)), folder, choice, seed, settings, backend)
    job = replace(job, warm_up=as_seconds("warm_up", warm_up), replay=replay)
    warn_of_unheeded(settings, [choice], [job.scenario])
    return execute(job)


def compare(
    scenarios: str | Path | Sequence[str | Path],
    out: str | Path,
    *,
    controllers: Sequence[object] | Mapping[str, object] | None = None,
    seeds: int | Iterable[int] = SEEDS,
    config: Config = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    jobs: int | None = None,
    mpi: bool = False,
    sumo_options: Sequence[str] = (),
    warm_up: float = 0.0,
) -> list[dict[str, Any]]:
    """Run or resume a study in the folder `out`, write its report, and return the rows of `results.csv`.

    Each run gets a copy of a controller that is an object. `vary` has one key: "scale", a setting or a parameter.
    With `mpi`, every rank makes this call, and they share the runs.
    """
    alone = isinstance(scenarios, str | os.PathLike)
    given = [scenarios] if alone else as_list("scenarios", scenarios, "a path, or a list of paths")
    paths, folder = [as_path("a scenario", path) for path in given], as_path("out", out)
    options, jobs = as_options(sumo_options), None if jobs is None else as_whole("jobs", jobs, 0)
    if not isinstance(mpi, bool):
        raise refusal("mpi", mpi, "True or False")
    seconds = as_seconds("warm_up", warm_up)

    def rows() -> list[dict[str, Any]] | None:
        with (any_pool if mpi else local_pool)(jobs) as pool:
            if pool is None:
                return None
            loaded = [load(path, options) for path in paths]
            study = plan_study(loaded, controllers, seeds, folder, config, vary=vary, warm_up=seconds)
            results = conduct(study, pool)
        from greensplit.report import write_report

        write_report(study, results)
        return [result.row() for result in results]

    return from_first_rank(rows) if mpi else rows() or []


def solve(
    problem: str | Path | Mapping[str, Any],
    *,
    solver: str = "primal-dual",
    tolerance: float = 0.1,
    max_rounds: int | None = None,
    momentum: bool = True,
) -> dict[str, Any]:
    """Solve a problem file, or a dict of arrays in its shape. Returns what a result file holds, with arrays."""
    if not isinstance(solver, str) or solver not in SOLVERS:
        raise refusal("solver", solver, f"one of {', '.join(SOLVERS)}")
    if not isinstance(tolerance, numbers.Real) or not 0 < float(tolerance) < math.inf:
        raise refusal("tolerance", tolerance, "a number of vehicles above 0")
    if not isinstance(momentum, bool):
        raise refusal("momentum", momentum, "True or False")
    if not isinstance(problem, str | os.PathLike | Mapping):
        raise refusal("problem", problem, "a problem file's path, or a dict of arrays in its shape")
    rounds = None if max_rounds is None else as_whole("max_rounds", max_rounds, 1)
    read = problem_from(problem) if isinstance(problem, Mapping) else read_problem(as_path("problem", problem))
    solution, seconds = timed_solve(read, solver, solver_for(read, solver, float(tolerance), rounds, momentum))
    if solution.status == "unconverged":
        warn(f"{solver} did not converge, so its flows may be far from the optimum. Raise max_rounds.")
    return result_of(solution, solver, seconds)


def read_csv(path: str | Path) -> list[dict[str, Any]]:
    """The rows of a CSV file of a run or a study. IDs and labels are exact text, and an empty number is None."""
    return read_rows(as_path("path", path))
