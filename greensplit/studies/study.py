"""A study: scenarios × controllers × seeds, with finished runs reused."""

import json
import re
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from adapters.files import outputs
from adapters.files.results import EMISSIONS
from adapters.files.scenario import Scenario
from adapters.process.connection import choose_backend
from controller.errors import GreensplitError
from greensplit.runs.catalogue import check_controller
from greensplit.runs.job import Job, recipe
from greensplit.runs.summary import read_summary
from greensplit.settings import Settings
from greensplit.studies.workers import work

FORMAT = 1
CONTROLLERS = ("fixed", "actuated", "adaptive")
SEEDS = 5

_MEASURES = (
    *("mean_delay", "p95_delay", "vehicles", "arrivals", "mean_stops", "pedestrians", "mean_pedestrian_wait"),
    *("teleports", "collisions", "emergency_braking", "audit_faults", *(f"{name}_kg" for name in EMISSIONS)),
)


@dataclass(frozen=True)
class Result:
    scenario: str
    controller: str
    job: Job
    summary: dict[str, Any] | None = None  # None until the run has finished
    error: str = ""
    reused: bool = False

    def row(self) -> dict[str, Any]:
        measures = {name: (self.summary or {}).get(name) for name in _MEASURES}
        status = {"status": "ok" if self.summary else "failed", "error": self.error}
        return {"scenario": self.scenario, "controller": self.controller, "seed": self.job.seed} | measures | status


@dataclass(frozen=True)
class Study:
    out: Path
    scenarios: dict[str, Scenario]  # by label
    controllers: list[str]  # labels; the first is the baseline
    seeds: int
    runs: list[Result]


def plan_study(
    scenarios: Sequence[Scenario],
    controllers: Sequence[str],
    seeds: int,
    out: Path,
    settings: Settings,
    backend: str | None = None,
    emissions: bool = False,
) -> Study:
    if not scenarios or not controllers or seeds < 1:
        raise GreensplitError("a study needs at least one scenario, one controller and one seed.")
    for controller in controllers:
        check_controller(controller)
    choose_backend(backend)
    names = Counter(scenario.name for scenario in scenarios)
    labels = [s.name if names[s.name] == 1 else f"{s.path.parent.name}-{s.name}" for s in scenarios]
    by_label, choices = dict(zip(_unique(labels), scenarios, strict=True)), _unique(controllers)
    out = out.absolute()
    runs = []
    for label, scenario in by_label.items():
        job = Job(scenario, out, settings=settings, backend=backend, emissions=emissions, details=True, isolate=True)
        for choice, controller in zip(choices, controllers, strict=True):
            for seed in range(1, seeds + 1):
                folder = out / "runs" / file_name(label) / file_name(choice) / f"seed-{seed}"
                own = replace(job, out=folder, controller=controller, seed=seed, plans=out / "plans")
                runs.append(Result(label, choice, own))
    return Study(out, by_label, choices, seeds, runs)


def file_name(label: str) -> str:
    """One that every system takes. Windows keeps a few names for devices."""
    return re.sub(r"[^\w-]", "_", label) + "_" * bool(re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", label))


def _unique(labels: Sequence[str]) -> list[str]:
    """Number the labels that would share a folder."""
    unique: list[str] = []
    for label in labels:
        candidates = (label if number == 1 else f"{label}-{number}" for number in range(1, len(labels) + 1))
        unique.append(next(c for c in candidates if file_name(c).lower() not in {file_name(u).lower() for u in unique}))
    return unique


def conduct(study: Study, pool: Executor, progress: Callable[[int, int], None] = lambda *_: None) -> list[Result]:
    """Run whatever is missing or out of date. `progress` is told the runs done, and the number to do."""
    _mark(study)
    recipes = {(run.scenario, run.controller): run.job for run in study.runs}
    wanted = {key: recipe(job) for key, job in recipes.items()}
    kept = [_finished(run.job, wanted[run.scenario, run.controller]) for run in study.runs]
    results = [
        replace(run, summary=summary, reused=bool(summary)) for run, summary in zip(study.runs, kept, strict=True)
    ]
    # Seed by seed, so that a study stopped early has whole pairs, and one `webster` plan serves the later seeds.
    missing = sorted(
        (k for k, result in enumerate(results) if not result.summary), key=lambda k: results[k].job.seed or 0
    )
    futures = {pool.submit(work, results[k].job): k for k in missing}
    progress(0, len(futures))
    for done, future in enumerate(as_completed(futures), 1):
        run, error = results[futures[future]], future.result()
        results[futures[future]] = (
            replace(run, error=error) if error else replace(run, summary=read_summary(run.job.out))
        )
        progress(done, len(futures))
    return results


def _mark(study: Study) -> None:
    path = study.out / "study.json"
    try:
        found = json.loads(path.read_text())["format"]
    except (OSError, ValueError, KeyError, TypeError):
        found = FORMAT
    if found != FORMAT:
        raise GreensplitError(
            f"{study.out} has format {found}, and this greensplit reads {FORMAT}. Upgrade greensplit."
        )
    scenarios = {label: str(scenario.path) for label, scenario in study.scenarios.items()}
    record = {
        "format": FORMAT,
        "scenarios": scenarios,
        "controllers": study.controllers,
        "seeds": study.seeds,
    }
    try:
        study.out.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(record, indent=2) + "\n")
    except OSError as error:
        raise GreensplitError(f"cannot write to {study.out}: {error.strerror}. Choose another --out.") from error


def _finished(job: Job, wanted: dict[str, Any]) -> dict[str, Any] | None:
    try:
        summary = read_summary(job.out)
    except GreensplitError:
        return None
    details = (job.out / outputs.SUMO_FOLDER / name for name in (outputs.QUEUES, outputs.EDGES))
    whole = all(path.exists() for path in (job.out / outputs.TRIPINFO, *details))
    same = (summary["controller"], summary["seed"], summary["inputs"]) == (job.controller, job.seed, wanted)
    return summary if whole and same else None
