"""One run: a scenario under one controller, from its files to a result folder."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from adapters.audit.log import write_log_request
from adapters.files import outputs, staging
from adapters.process.connection import choose_backend, launch
from adapters.rivals import twins
from adapters.sensing.approaches import find_approaches
from adapters.site import Site, read_site
from controller.solvers import Solver
from greensplit.folders import filling
from greensplit.runs import catalogue, tuning
from greensplit.runs.job import Job, recipe
from greensplit.runs.own.controller import OwnController
from greensplit.runs.records import light_file
from greensplit.runs.records.journal import Journal
from greensplit.runs.simulation import Progress, simulate
from greensplit.runs.summary import FORMAT, READ, SUMMARY, files_in, measure

CYCLES = "cycles.csv"
_SUMO_SEED = "23423"  # SUMO's default


def execute(job: Job, progress: Progress = lambda _: None, solver: Solver | None = None) -> dict[str, Any]:
    """Run the job, fill its folder, and return its summary."""
    started = time.perf_counter()
    job = replace(job, controller=catalogue.check_controller(job.controller))
    backend, site = choose_backend(job.backend, job.gui), read_site(job.scenario, job.settings.sensors.range)
    with filling(job.out, SUMMARY, job.scenario.inputs, files_in(job.out)) as run:
        folder, inputs = run / outputs.SUMO_FOLDER, recipe(job)
        folder.mkdir()
        if job.controller == catalogue.TUNED_PRESSURE and not job.pressure:
            job = replace(job, pressure=tuning.choose_pressure(job, site, folder, execute))
        read: dict[str, str | None] = {}
        with outputs.renaming() as renamed, _ready(job, read) as ready:
            options = _options(ready, site, folder, renamed)
            copies = outputs.claim(options, run, job.details)
            config = staging.write_config(options, folder / "run.sumocfg")
            with (run / CYCLES).open("w", newline="", encoding="utf-8") as cycles:
                journal = Journal(cycles, job.dump, run)
                with launch(config, folder / outputs.LOG, backend, job.gui) as sumo:
                    outcome = simulate(sumo, ready, site, folder, journal, progress, solver)
            outputs.deliver(copies, options)
        read = {entry: state for entry, state in read.items() if entry not in inputs["files"]}
        summary = {"format": FORMAT, "scenario": job.scenario.name, "controller": str(job.controller)}
        summary |= {"seed": int(options["seed"]), **measure(job, site, run, outcome), "solves": journal.summary()}
        summary |= {
            "backend": backend,
            "wall_seconds": round(time.perf_counter() - started, 2),
            "inputs": inputs,
            **({READ: read} if read else {}),
            **({"pressure": job.pressure._asdict()} if job.pressure else {}),
        }
        light_file.write_lights(outcome.lights, run)
        if outcome.census:
            outcome.census.write(run)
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
    with job.controller.running(job.out, read) as made:
        yield replace(job, controller=made)


def _options(job: Job, site: Site, folder: Path, renamed: dict[Path, Path]) -> dict[str, str]:
    """Write our additional files, and return all the options of the run."""
    limits = job.settings.limits(site.roads.junctions)
    options = outputs.comparable(staging.user_options(job.scenario, folder, isolate=job.isolate, renamed=renamed))
    options["seed"] = options.get("seed", _SUMO_SEED) if job.seed is None else str(job.seed)
    if job.emissions:
        options["device.emissions.probability"] = "1"
    programs = folder / outputs.PROGRAMS
    if job.controller in catalogue.TUNED_PROGRAMS:
        tuning.write_programs(job, site, limits, programs)
    else:
        found = twins.twins_for(site, limits, job.controller) if job.controller in tuple(twins.KINDS) else {}
        twins.write_programs(found, programs)
    last = [write_log_request(site.candidates(limits), outputs.SIGNALS, folder / "signals.add.xml")]
    if job.controller not in catalogue.PROGRAMMED:
        needs = {"loops_alone": job.settings.loops_alone, "exit_links": job.controller in catalogue.WITH_EXIT_LINKS}
        last.append(site.write_detectors(limits, folder / "detectors.add.xml", **needs))
    edges = None if job.details else {edge for _, edges in find_approaches(site.roads) for edge in edges}
    last.append(outputs.write_edge_request(folder / "edges.add.xml", edges))
    return staging.with_files(options, [programs], last)
