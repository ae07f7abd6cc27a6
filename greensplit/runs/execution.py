"""One run: a scenario under one controller, from its files to a result folder."""

import json
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from adapters.audit.log import write_log_request
from adapters.files import outputs, staging
from adapters.measuring import stop_lines
from adapters.measuring.legs import Leg, find_legs
from adapters.process.connection import choose_backend, launch
from adapters.rivals import twins
from adapters.site import Site
from controller.solvers import Solver
from greensplit.folders import filling
from greensplit.runs import catalogue, tuning
from greensplit.runs.job import Job, recipe
from greensplit.runs.own.controller import OwnController
from greensplit.runs.records import light_file
from greensplit.runs.records.journal import Journal
from greensplit.runs.setup import Roster
from greensplit.runs.simulation import Progress, simulate
from greensplit.runs.summary import FORMAT, READ, SUMMARY, files_in, measure

CYCLES = "cycles.csv"
_SUMO_SEED = "23423"  # SUMO's default


def execute(job: Job, progress: Progress = lambda _: None, solver: Solver | None = None) -> dict[str, Any]:
    """Run the job, fill its folder, and return its summary."""
    started = time.perf_counter()
    job = replace(job, controller=catalogue.check_controller(job.controller))
    backend, site = choose_backend(job.backend, job.gui), Roster(job.controller, job.settings).read_site(job.scenario)
    with filling(job.out, SUMMARY, job.scenario.inputs, files_in(job.out)) as run:
        folder, inputs = run / outputs.SUMO_FOLDER, recipe(job)
        folder.mkdir()
        read: dict[str, str | None] = {}
        with _ready(job, read) as ready:
            ready = with_pressure(ready, site, folder)
            legs = find_legs(site.roads) if job.by_approach else None
            with (
                staged(ready, site, run, legs or ()) as (config, options),
                (run / CYCLES).open("w", newline="", encoding="utf-8") as cycles,
                launch(config, folder / outputs.LOG, backend, job.gui) as sumo,
            ):
                journal = Journal(cycles, job.dump, run)
                outcome = simulate(sumo, ready, site, folder, journal, progress, solver, legs)
        read = {entry: state for entry, state in read.items() if entry not in inputs["files"]}
        summary = {"format": FORMAT, "scenario": job.scenario.name, "controller": str(job.controller)}
        summary |= {"seed": int(options["seed"]), **measure(job, site, run, outcome), "solves": journal.summary()}
        summary |= {
            "backend": backend,
            "wall_seconds": round(time.perf_counter() - started, 2),
            "inputs": inputs,
            **({READ: read} if read else {}),
            **({"pressure": ready.pressure._asdict()} if ready.pressure else {}),
        }
        light_file.write_lights(outcome.lights, run)
        if outcome.census:
            outcome.census.write(run)
        if outcome.filming and outcome.survey:
            outcome.filming.write(outcome.survey, job.scenario.net, run)
        summary["held_seconds"] = outcome.held.write(run, outcome.end) if outcome.held else {}
        summary["files"] = sorted(path.relative_to(run).as_posix() for path in run.rglob("*") if path.is_file())
        (run / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n")
    return summary


@contextmanager
def _ready(job: Job, read: dict[str, str | None]) -> Iterator[Job]:
    """With the user's object as its controller."""
    if not isinstance(job.controller, OwnController):
        yield job
        return
    with job.controller.running([job.out, *filter(None, [job.plans])], read) as made:
        yield replace(job, controller=made)


def with_pressure(job: Job, site: Site, folder: Path) -> Job:
    """With what the trials of `max-pressure-tuned` choose, if that has any lights."""
    if (rest := _of_the_rest(job, site)).controller != catalogue.TUNED_PRESSURE or job.pressure:
        return job
    return replace(job, pressure=tuning.choose_pressure(rest, site, folder, execute))


@contextmanager
def staged(job: Job, site: Site, run: Path, legs: Sequence[Leg] = ()) -> Iterator[tuple[Path, dict[str, str]]]:
    """The configuration for SUMO, and its options. Afterwards, the user's own outputs are delivered."""
    with outputs.renaming() as renamed:
        options = _options(job, site, folder := run / outputs.SUMO_FOLDER, renamed, legs)
        copies = outputs.claim(options, run, job.details)
        yield staging.write_config(options, folder / "run.sumocfg"), options
        outputs.deliver(copies, options)


def _of_the_rest(job: Job, site: Site) -> Job:
    """The job for the lights that no agent has."""
    roster = Roster(job.controller, job.settings)
    return replace(job, controller=roster.rest, settings=roster.settings_of_rest(site))


def _options(job: Job, site: Site, folder: Path, renamed: dict[Path, Path], legs: Sequence[Leg]) -> dict[str, str]:
    """Write our additional files, and return all the options of the run."""
    limits = job.settings.limits(site.roads.junctions)
    options = outputs.comparable(staging.user_options(job.scenario, folder, isolate=job.isolate, renamed=renamed))
    options["seed"] = options.get("seed", _SUMO_SEED) if job.seed is None else str(job.seed)
    if job.emissions:
        options["device.emissions.probability"] = "1"
    programs, rest = folder / outputs.PROGRAMS, _of_the_rest(job, site)
    rival, its_limits = rest.controller, rest.settings.limits(site.roads.junctions)
    if rival in catalogue.TUNED_PROGRAMS:
        tuning.write_programs(rest, site, its_limits, programs)
    else:
        twins.write_programs(twins.twins_for(site, its_limits, rival) if rival in tuple(twins.KINDS) else {}, programs)
    logged = dict.fromkeys([*site.candidates(limits), *(leg.light for leg in legs)])
    last = [write_log_request(list(logged), outputs.SIGNALS, folder / "signals.add.xml")]
    if job.controller not in catalogue.PROGRAMMED and not (roster := Roster(job.controller, job.settings)).sparse:
        last.append(roster.write_detectors(site, folder / "detectors.add.xml"))
    if legs:
        last.append(stop_lines.write_request(legs, site.roads, folder / "stop-lines.add.xml"))
    if job.details:
        last.append(outputs.write_edge_request(folder / "edges.add.xml", job.start))
    return staging.with_files(options, [programs], last)
