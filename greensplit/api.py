"""`greensplit run` and `greensplit compare`, for Python programs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from adapters.files.scenario import load
from greensplit.runs.catalogue import DEFAULT
from greensplit.runs.execution import execute
from greensplit.runs.job import Job
from greensplit.runs.unheeded import warn_of_unheeded
from greensplit.settings import read_settings
from greensplit.studies.study import SEEDS, conduct, plan_study
from greensplit.studies.workers import local_pool


def run(
    scenario: str | Path,
    out: str | Path,
    *,
    controller: str = DEFAULT,
    seed: int | None = None,
    config: str | Path | None = None,
    backend: str | None = None,
    sumo_options: Sequence[str] = (),
) -> dict[str, Any]:
    """Simulate a `.sumocfg` under one controller, fill the folder `out`, and return what `summary.json` holds."""
    job = Job(load(Path(scenario), sumo_options), Path(out), controller, seed, read_settings(config), backend)
    warn_of_unheeded(job.settings, [job.controller], [job.scenario])
    return execute(job)


def compare(
    scenarios: str | Path | Sequence[str | Path],
    out: str | Path,
    *,
    controllers: Sequence[str] | None = None,
    seeds: int = SEEDS,
    config: str | Path | None = None,
    jobs: int | None = None,
    sumo_options: Sequence[str] = (),
) -> list[dict[str, Any]]:
    """Run or resume a study in the folder `out`, write its report, and return the rows of `results.csv`."""
    from greensplit.report import write_report

    paths = [scenarios] if isinstance(scenarios, str | Path) else scenarios
    loaded = [load(Path(path), sumo_options) for path in paths]
    study = plan_study(loaded, controllers, seeds, Path(out), read_settings(config))
    with local_pool(jobs) as pool:
        results = conduct(study, pool)
    write_report(study, results)
    return [result.row() for result in results]
