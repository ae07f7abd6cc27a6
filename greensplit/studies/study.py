"""A study: scenarios × controllers × seeds, with finished runs reused."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, wait
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from adapters.files import outputs
from adapters.files.results import EMISSIONS
from adapters.files.scenario import Scenario
from adapters.process.connection import choose_backend
from adapters.rivals.twins import twins_for
from adapters.site import Site, read_site
from controller.errors import GreensplitError
from greensplit.runs.catalogue import DEFAULT, TUNED, TUNED_PRESSURE, check_controller
from greensplit.runs.job import Job, recipe
from greensplit.runs.summary import read_summary
from greensplit.runs.unheeded import warn_of_unheeded
from greensplit.settings import Settings
from greensplit.studies.workers import work

FORMAT = 1
SEEDS = 5
CLASS_DELAY = "mean_delay_"  # and a vehicle class

_MEASURES = (
    *("mean_delay", "p95_delay", "vehicles", "arrivals", "mean_stops", "pedestrians", "mean_pedestrian_wait"),
    *("teleports", "collisions", "emergency_braking", "audit_faults", *(f"{name}_kg" for name in EMISSIONS)),
    *("removed", "discarded", "people", "mean_person_delay", "riders", "mean_rider_delay", "mean_rider_wait"),
    *("worst_approach_delay", "held_in_bays"),
)


@dataclass(frozen=True)
class Result:
    scenario: str
    controller: str
    job: Job
    summary: dict[str, Any] | None = None  # None until the run has finished
    error: str = ""
    reused: bool = False

    @property
    def measures(self) -> dict[str, Any]:
        """The summary, with each vehicle class's delay as a measure of its own."""
        summary = self.summary or {}
        return summary | {CLASS_DELAY + name: own["mean_delay"] for name, own in summary.get("by_class", {}).items()}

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
    controllers: Sequence[str] | None,
    seeds: int,
    out: Path,
    settings: Settings,
    backend: str | None = None,
    emissions: bool = False,
) -> Study:
    controllers = usual_controllers(scenarios, settings) if controllers is None else controllers
    if not scenarios or not controllers or seeds < 1:
        raise GreensplitError("a study needs at least one scenario, one controller and one seed.")
    for controller in controllers:
        check_controller(controller)
    choose_backend(backend)
    warn_of_unheeded(settings, controllers, scenarios)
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
                own = replace(job, out=folder, controller=controller, seed=seed, tracks=seed == 1, plans=out / "plans")
                runs.append(Result(label, choice, own))
    return Study(out, by_label, choices, seeds, runs)


def usual_controllers(scenarios: Sequence[Scenario], settings: Settings) -> list[str]:
    """With the user's own programs, if those are anything but fixed."""

    def responsive(site: Site) -> bool:
        return bool(twins_for(site, settings.limits(site.roads.junctions), "fixed"))

    own = ["native"] * any(responsive(read_site(scenario)) for scenario in scenarios)
    return ["fixed", *own, "actuated", "actuated-tuned", TUNED_PRESSURE, DEFAULT]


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
    # Seed by seed, so that a study stopped early has whole pairs. A tuned rival's later seeds wait for its trials.
    missing = sorted((k for k, run in enumerate(results) if not run.summary), key=lambda k: results[k].job.seed or 0)
    groups = defaultdict(list)
    for k in missing:
        groups[(results[k].scenario, results[k].controller) if results[k].job.controller in TUNED else k].append(k)
    futures, done = {pool.submit(work, results[group[0]].job): group for group in groups.values()}, 0
    progress(done, len(missing))
    while futures:
        for future in wait(futures, return_when=FIRST_COMPLETED).done:
            k, *later = futures.pop(future)
            run, error = results[k], future.result()
            results[k] = replace(run, error=error) if error else replace(run, summary=read_summary(run.job.out))
            futures |= {pool.submit(work, results[each].job): [each] for each in later}
            progress(done := done + 1, len(missing))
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
