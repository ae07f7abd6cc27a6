"""A study: scenarios × controllers × seeds, and perhaps the values of one thing that varies."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from adapters.files.results import EMISSIONS
from adapters.files.scenario import Scenario
from adapters.process.connection import choose_backend
from adapters.rivals import trials
from adapters.rivals.twins import twins_for
from adapters.site import Site, read_site
from controller.errors import GreensplitError
from greensplit.runs.catalogue import DEFAULT, TUNED, TUNED_PRESSURE
from greensplit.runs.job import Job
from greensplit.runs.own.controller import OwnController
from greensplit.runs.unheeded import warn_of_unheeded
from greensplit.settings import Config, Settings, read_settings, stated_settings
from greensplit.studies.names import file_name, folder_names, numbered, on_disk
from greensplit.studies.plan_files import with_plan_file
from greensplit.studies.sweep import Sweep, SweepPoint, read_sweep, shown
from greensplit.studies.terms import read_controllers, read_seeds

CLASS_DELAY = "mean_delay_"  # and a vehicle class

RESULTS = "results.csv"
MEASURES = (
    *("mean_delay", "p95_delay", "vehicles", "arrivals", "mean_stops", "pedestrians", "mean_pedestrian_wait"),
    *("teleports", "collisions", "emergency_braking", "audit_faults", *(f"{name}_kg" for name in EMISSIONS)),
    *("removed", "discarded", "people", "mean_person_delay", "riders", "mean_rider_delay", "mean_rider_wait"),
    *("worst_approach_delay", "held_in_bays", "mean_travel_time", "mean_queue"),
)


@dataclass(frozen=True)
class Result:
    scenario: str
    controller: str
    job: Job
    summary: dict[str, Any] | None = None  # None until the run has finished
    error: str = ""
    reused: bool = False
    point: SweepPoint | None = None  # in a sweep

    @property
    def measures(self) -> dict[str, Any]:
        """The summary, with each vehicle class's delay as a measure of its own."""
        summary = self.summary or {}
        return summary | {CLASS_DELAY + name: own["mean_delay"] for name, own in summary.get("by_class", {}).items()}

    def row(self) -> dict[str, Any]:
        measures = {name: (self.summary or {}).get(name) for name in MEASURES}
        status = {"status": "ok" if self.summary else "failed", "error": self.error}
        names = {"scenario": self.scenario, "controller": self.controller, "seed": self.job.seed}
        return names | point_columns(self.point) | measures | status


def point_columns(point: SweepPoint | None) -> dict[str, Any]:
    return {"varied": point.key, "value": point.value} if point else {}


@dataclass(frozen=True)
class Study:
    out: Path
    scenarios: dict[str, Scenario]  # by label
    controllers: list[str]  # labels; the first is the baseline
    seeds: list[int]
    runs: list[Result]  # In a sweep, several may share a job.
    subject: str  # the controller that the study is about
    sweep: Sweep | None = None

    @property
    def points(self) -> Sequence[SweepPoint | None]:
        return self.sweep.points if self.sweep else [None]


def plan_study(
    scenarios: Sequence[Scenario],
    controllers: object,
    seeds: object,
    out: Path,
    config: Config,
    *,
    vary: object = None,
    lights: Sequence[str] | None = None,
    backend: str | None = None,
    emissions: bool = False,
    warm_up: float = 0.0,
) -> Study:
    """`controllers`, `seeds` and `vary` are as `greensplit.compare` takes them."""
    settings, numbers = read_settings(stated := stated_settings(config)).only(lights), read_seeds(seeds)
    choices = read_controllers(usual_controllers(scenarios, settings) if controllers is None else controllers)
    if not scenarios or not choices:
        raise GreensplitError("a study needs at least one scenario, one controller and one seed.")
    if (tried := set(numbers) & set(trials.SEEDS)) and any(choice in TUNED for choice in choices.values()):
        raise GreensplitError(f"the tuned rivals are tuned on seed {min(tried)}. Choose another.")
    choose_backend(backend)
    sweep = None if vary is None else read_sweep(vary, choices.values(), stated, lights)
    if sweep and sweep.key.startswith("light.") and (varied := sweep.points[0].settings):
        for scenario in scenarios:
            varied.limits(read_site(scenario).roads.junctions)  # A misspelt light would fail every run.
    names = Counter(scenario.name for scenario in scenarios)
    labels = [s.name if names[s.name] == 1 else f"{s.path.parent.name}-{s.name}" for s in scenarios]
    by_label, out, runs = dict(zip(numbered(labels, on_disk), scenarios, strict=True)), out.absolute(), []
    for label, scenario in by_label.items():
        usual = Job(scenario, out, settings=settings, backend=backend, emissions=emissions, warm_up=warm_up)
        usual = replace(usual, details=True, isolate=True)
        for (name, choice), folder in zip(choices.items(), folder_names(choices), strict=True):
            base = replace(usual, out=out / "runs" / file_name(label) / folder, controller=choice, plans=out / "plans")
            for point, job in _varied(with_plan_file(base), sweep):
                if isinstance(job.controller, OwnController):
                    job = replace(job, controller=job.controller.for_study())
                first, *later = (replace(job, out=job.out / f"seed-{n}", seed=n) for n in numbers)
                seeded = replace(first, tracks=True, replay=True), *later
                runs += [Result(label, name, each, point=point) for each in seeded]
    study = Study(out, by_label, list(choices), numbers, runs, _subject(choices), sweep)
    for point in study.points:
        own = [run.job.controller for run in runs if run.point is point and run.job.tracks]
        warn_of_unheeded((point and point.settings) or settings, own, scenarios)
    return study


def _varied(job: Job, sweep: Sweep | None) -> Iterator[tuple[SweepPoint | None, Job]]:
    if not sweep:
        yield None, job
        return
    folders = folder_names(f"{sweep.key}-{shown(point.value)}" for point in sweep.points)
    for point, folder in zip(sweep.points, folders, strict=True):
        changed = sweep.applied(point, job)
        yield point, replace(changed, out=job.out / folder) if changed else job


def _subject(choices: dict[str, Any]) -> str:
    """Of those after the baseline: the user's last own controller, else the default one, else the last."""
    others = list(choices)[1:]
    own = [label for label in others if isinstance(choices[label], OwnController)]
    return (own or [label for label in others if choices[label] == DEFAULT][:1] or list(choices))[-1]


def usual_controllers(scenarios: Sequence[Scenario], settings: Settings) -> list[str]:
    """With the user's own programs, if those are anything but fixed."""

    def responsive(site: Site) -> bool:
        return bool(twins_for(site, settings.limits(site.roads.junctions), "fixed"))

    own = ["native"] * any(responsive(read_site(scenario)) for scenario in scenarios)
    return ["fixed", *own, "actuated", "actuated-tuned", TUNED_PRESSURE, DEFAULT]
