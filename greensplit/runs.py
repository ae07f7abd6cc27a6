"""One run: a scenario under one controller, from its files to a result folder."""

import hashlib
import json
import math
import shutil
import tempfile
import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from adapters import audit, outputs, rivals, staging, webster
from adapters.connection import Sumo, choose_backend, launch
from adapters.lights import Light, Limits, require_some
from adapters.results import read_metrics
from adapters.safety import SLACK
from adapters.scenario import Scenario
from adapters.signals import Tenure, tick_of
from adapters.site import Site, read_site
from controller.errors import GreensplitError
from controller.solvers import Solver
from greensplit import catalogue, light_file
from greensplit.folders import filling
from greensplit.journal import Journal
from greensplit.loop import Loop
from greensplit.provenance import describe
from greensplit.settings import Settings

FORMAT = 1
SUMMARY, CYCLES = "summary.json", "cycles.csv"
_SUMO_SEED = "23423"  # SUMO's default

Progress = Callable[[float], None]  # Told the simulated seconds done.


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    out: Path
    controller: str = catalogue.DEFAULT
    seed: int | None = None  # the scenario's own, if None
    settings: Settings = field(default_factory=Settings)
    backend: str | None = None
    gui: bool = False
    emissions: bool = False
    details: bool = False  # also record queues over time, and time lost on each edge
    isolate: bool = False  # keep the user's own outputs inside the run's folder
    dump: Collection[int] = ()  # the solves whose problems are saved
    plans: Path | None = None  # where to keep a `webster` plan for the other seeds


def execute(job: Job, progress: Progress = lambda _: None, solver: Solver | None = None) -> dict[str, Any]:
    """Run the job, fill its folder, and return its summary."""
    started = time.perf_counter()
    catalogue.check_controller(job.controller)
    backend, site = choose_backend(job.backend, job.gui), read_site(job.scenario)
    with filling(job.out, SUMMARY, job.scenario.inputs, _files_in(job.out)) as run:
        folder, inputs = run / outputs.SUMO_FOLDER, recipe(job)
        folder.mkdir()
        options = _options(job, site, folder)
        copies = outputs.claim(options, run, job.details)
        config = staging.write_config(options, folder / "run.sumocfg")
        with (run / CYCLES).open("w", newline="", encoding="utf-8") as cycles:
            journal = Journal(cycles, job.dump, run)
            with launch(config, folder / outputs.LOG, backend, job.gui) as sumo:
                outcome = _simulate(sumo, job, site, folder, journal, progress, solver)
        summary = {"format": FORMAT, "scenario": job.scenario.name, "controller": job.controller}
        summary |= {"seed": int(options["seed"]), **_measure(job, site, run, outcome), "solves": journal.summary()}
        summary |= {
            "backend": backend,
            "wall_seconds": round(time.perf_counter() - started, 2),
            "inputs": inputs,
        }
        light_file.write_lights(outcome.lights, run)
        outputs.deliver(copies)
        summary["files"] = sorted(path.relative_to(run).as_posix() for path in run.rglob("*") if path.is_file())
        (run / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n")
    return summary


def _files_in(run: Path) -> list[str]:
    """What an earlier run wrote into this folder. Anything else there is the user's."""
    try:
        return list(read_summary(run).get("files", []))
    except GreensplitError:
        return []


def recipe(job: Job) -> dict[str, Any]:
    """With the controller and the seed, this fixes a run's results."""
    return describe(job.scenario, job.controller, job.settings) | {"emissions": job.emissions}


def read_summary(run: Path) -> dict[str, Any]:
    try:
        summary: dict[str, Any] = json.loads((run / SUMMARY).read_text())
        if summary["format"] != FORMAT:
            raise GreensplitError(
                f"{run} has format {summary['format']}, and this greensplit reads {FORMAT}. Upgrade greensplit."
            )
        if not {"controller", "seed", "inputs"} <= summary.keys():
            raise KeyError
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise GreensplitError(
            f"{run} is not a finished run: it has no whole {SUMMARY}. Give a folder from `run`."
        ) from error
    return summary


def _options(job: Job, site: Site, folder: Path) -> dict[str, str]:
    """Write our additional files, and return all the options of the run."""
    limits = job.settings.limits(site.roads.junctions)
    placed = staging.Outputs(job.scenario, folder / "outputs", job.isolate)
    options = outputs.comparable(staging.user_options(job.scenario, folder, placed))
    options["seed"] = options.get("seed", _SUMO_SEED) if job.seed is None else str(job.seed)
    if job.emissions:
        options["device.emissions.probability"] = "1"
    programs = folder / outputs.PROGRAMS
    if job.controller == "webster":
        _webster(job, site, limits, programs)
    else:
        twins = rivals.twins(site, limits, job.controller) if job.controller in rivals.KINDS else {}
        rivals.write_programs(twins, programs)
    last = [audit.write_log_request(site.candidates(limits), outputs.SIGNALS, folder / "signals.add.xml")]
    if job.controller not in catalogue.PROGRAMMED:
        last.append(site.write_detectors(limits, folder / "detectors.add.xml"))
    if job.details:
        last.append(outputs.write_edge_request(folder / "edges.add.xml"))
    return staging.with_files(options, [programs], last)


def _webster(job: Job, site: Site, limits: Mapping[str, Limits], programs: Path) -> None:
    """The plan takes three simulations to find and is the same for every seed, so a study keeps it."""
    key = hashlib.sha256(json.dumps(describe(job.scenario, "webster", job.settings)).encode()).hexdigest()[:16]
    kept = job.plans / f"webster-{key}.add.xml" if job.plans else None
    if kept and kept.exists():
        shutil.copyfile(kept, programs)
        return
    with tempfile.TemporaryDirectory(dir=programs.parent) as scratch:
        rivals.write_programs(webster.webster_plans(site, limits, Path(scratch)), programs)
        if kept:
            kept.parent.mkdir(parents=True, exist_ok=True)
            Path(shutil.copy(programs, scratch)).replace(kept)


@dataclass(frozen=True)
class _Outcome:
    lights: list[Light]
    left: dict[str, str]
    tenures: dict[str, Tenure]
    faulty_detectors: list[str]
    end: float


def _simulate(
    sumo: Sumo,
    job: Job,
    site: Site,
    folder: Path,
    journal: Journal,
    progress: Progress,
    solver: Solver | None,
) -> _Outcome:
    scenario, programmed = job.scenario, job.controller in catalogue.PROGRAMMED
    skipping = not programmed and job.controller not in catalogue.IN_ORDER
    lights, left = site.survey(sumo, job.settings.limits(site.roads.junctions), skipping)
    if job.controller != "native":
        require_some(lights, left)
    loop = (
        Loop(sumo, site, lights, job.controller, job.settings, journal, solver) if lights and not programmed else None
    )
    substitution = rivals.Substitution(sumo, site, folder / outputs.PROGRAMS)
    now, end, step = sumo.simulation.getTime(), scenario.end, scenario.step
    # Under TraCI, SUMO leaves it to us to stop.
    while now + SLACK < end if end is not None else sumo.simulation.getMinExpectedNumber() > 0:
        substitution.step()
        if loop:
            loop.step(now)
        until = min(loop.next_event if loop else now + 1.0, end) if end is not None and not substitution.lights else now
        sumo.simulationStep(max(until, now + step))
        now = sumo.simulation.getTime()
        progress(now - scenario.begin)
    if loop:
        loop.signals.finish()
        tenures = loop.signals.tenures
        left |= {name: "it never showed a stage of its first program" for name, t in tenures.items() if t.start > now}
        return _Outcome(
            [light for light in lights if light.name not in left], left, tenures, loop.faulty_detectors(), now
        )
    # SUMO times these lights itself, so only what they show is audited, not for how long.
    tenures = {light.name: Tenure(scenario.begin, -math.inf) for light in lights if light.name not in site.switched}
    return _Outcome(lights, left, tenures, [], now)


def _measure(job: Job, site: Site, run: Path, outcome: _Outcome) -> dict[str, Any]:
    folder, tick = run / outputs.SUMO_FOLDER, tick_of(job.scenario.step)
    try:
        metrics = read_metrics(run / outputs.TRIPINFO, folder / outputs.STATISTICS)
        logs = audit.read_log(folder / outputs.SIGNALS) if outcome.lights else {}
    except GreensplitError as error:
        raise GreensplitError(f"SUMO's output is cut short: the disk may be full. Free space in {job.out}.") from error
    missing = (metrics.pop("inserted") or 0) - (metrics["vehicles"] or 0)
    if missing > 0 and "load-state" not in job.scenario.options:
        raise GreensplitError(
            f"{missing} vehicles have no trip record, so the delay would leave them out. "
            "Remove the tripinfo device parameters from the scenario's vehicles and types."
        )
    faults = [
        fault
        for light in outcome.lights
        if light.name in outcome.tenures
        for fault in audit.audit(light.cycle, logs[light.name], outcome.tenures[light.name], outcome.end, tick)
    ]
    return {
        **metrics,
        "begin": job.scenario.begin,
        "end": outcome.end,
        "audit_faults": len(faults),
        "first_faults": [asdict(fault) for fault in sorted(faults, key=lambda fault: fault.time)[:20]],
        "controlled": [light.name for light in outcome.lights],
        "left_alone": outcome.left,
        "under_waut": [light.name for light in outcome.lights if light.name in site.switched],
        "faulty_detectors": outcome.faulty_detectors,
    }
