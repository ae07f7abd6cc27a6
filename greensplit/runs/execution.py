"""One run: a scenario under one controller, from its files to a result folder."""

import hashlib
import json
import os
import shutil
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from adapters.audit.log import write_log_request
from adapters.files import outputs, staging, xmlfiles
from adapters.process.connection import choose_backend, launch
from adapters.rivals import tuning, twins, webster
from adapters.sensing.approaches import find_approaches
from adapters.signals.lights import Limits
from adapters.site import Site, read_site
from controller.errors import GreensplitError
from controller.solvers import Solver
from greensplit.folders import filling
from greensplit.runs import catalogue, light_file
from greensplit.runs.job import Job, recipe
from greensplit.runs.journal import Journal
from greensplit.runs.provenance import describe
from greensplit.runs.simulation import Progress, simulate
from greensplit.runs.summary import FORMAT, SUMMARY, files_in, measure

CYCLES = "cycles.csv"
_SUMO_SEED = "23423"  # SUMO's default


def execute(job: Job, progress: Progress = lambda _: None, solver: Solver | None = None) -> dict[str, Any]:
    """Run the job, fill its folder, and return its summary."""
    started = time.perf_counter()
    catalogue.check_controller(job.controller)
    backend, site = choose_backend(job.backend, job.gui), read_site(job.scenario)
    with filling(job.out, SUMMARY, job.scenario.inputs, files_in(job.out)) as run:
        folder, inputs = run / outputs.SUMO_FOLDER, recipe(job)
        folder.mkdir()
        options = _options(job, site, folder)
        copies = outputs.claim(options, run, job.details)
        config = staging.write_config(options, folder / "run.sumocfg")
        with (run / CYCLES).open("w", newline="", encoding="utf-8") as cycles:
            journal = Journal(cycles, job.dump, run)
            with launch(config, folder / outputs.LOG, backend, job.gui) as sumo:
                outcome = simulate(sumo, job, site, folder, journal, progress, solver)
        summary = {"format": FORMAT, "scenario": job.scenario.name, "controller": job.controller}
        summary |= {"seed": int(options["seed"]), **measure(job, site, run, outcome), "solves": journal.summary()}
        summary |= {
            "backend": backend,
            "wall_seconds": round(time.perf_counter() - started, 2),
            "inputs": inputs,
        }
        light_file.write_lights(outcome.lights, run)
        if outcome.census:
            outcome.census.write(run)
        outputs.deliver(copies)
        summary["files"] = sorted(path.relative_to(run).as_posix() for path in run.rglob("*") if path.is_file())
        (run / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n")
    return summary


def _options(job: Job, site: Site, folder: Path) -> dict[str, str]:
    """Write our additional files, and return all the options of the run."""
    limits = job.settings.limits(site.roads.junctions)
    options = outputs.comparable(staging.user_options(job.scenario, folder, isolate=job.isolate))
    options["seed"] = options.get("seed", _SUMO_SEED) if job.seed is None else str(job.seed)
    if job.emissions:
        options["device.emissions.probability"] = "1"
    programs = folder / outputs.PROGRAMS
    if job.controller in catalogue.TUNED:
        _tune(job, site, limits, programs)
    else:
        found = twins.twins_for(site, limits, job.controller) if job.controller in twins.KINDS else {}
        twins.write_programs(found, programs)
    last = [write_log_request(site.candidates(limits), outputs.SIGNALS, folder / "signals.add.xml")]
    if job.controller not in catalogue.PROGRAMMED:
        needs = {"loops_alone": job.settings.loops_alone, "outlets": job.controller in catalogue.WITH_OUTLETS}
        last.append(site.write_detectors(limits, folder / "detectors.add.xml", **needs))
    edges = None if job.details else {edge for _, edges in find_approaches(site.roads) for edge in edges}
    last.append(outputs.write_edge_request(folder / "edges.add.xml", edges))
    return staging.with_files(options, [programs], last)


def _tune(job: Job, site: Site, limits: Mapping[str, Limits], programs: Path) -> None:
    """The programs take several simulations to find and are the same for every seed, so a study keeps them."""
    key = hashlib.sha256(json.dumps(describe(job.scenario, job.controller, job.settings)).encode()).hexdigest()[:16]
    kept = job.plans / f"{job.controller}-{key}.add.xml" if job.plans else None
    choose = webster.webster_plans if job.controller == "webster" else tuning.tuned_programs
    if kept and _restore(kept, programs):
        return
    with tempfile.TemporaryDirectory(dir=programs.parent) as scratch:
        twins.write_programs(choose(site, limits, Path(scratch)), programs)
        if kept:
            Path(shutil.copy(programs, kept.with_suffix(f".{os.getpid()}"))).replace(kept)


def _restore(kept: Path, programs: Path) -> bool:
    """False if they have to be found, or found again because their file is damaged."""
    with suppress(GreensplitError):
        xmlfiles.parse(kept)
        shutil.copyfile(kept, programs)
        return True
    try:  # Before the trials, which can take minutes.
        kept.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=kept.parent).close()
    except OSError as error:
        raise GreensplitError(
            f"cannot keep plans in {kept.parent}: {error.strerror}. Give --plans a folder."
        ) from error
    return False
