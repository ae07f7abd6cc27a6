"""The rivals that trial runs tune. Their choice is the same for every seed, so a study keeps it."""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from adapters.files import xmlfiles
from adapters.files.scenario import without_outputs
from adapters.rivals import tuning, twins, webster
from adapters.rivals.trials import best_of
from adapters.signals.rules.limits import Limits
from adapters.site import Site
from controller.errors import GreensplitError
from controller.policies.max_pressure import RULES, Pressure
from greensplit.runs.job import Job
from greensplit.runs.provenance import describe

FORMAT = 1
LEAST_GREENS = (0.0, 10.0, 15.0)  # s. With 0, the program's minimum holds alone.

_Choice = TypeVar("_Choice")


def write_programs(job: Job, site: Site, limits: Mapping[str, Limits], programs: Path) -> None:
    """Those of `webster` or `actuated-tuned`."""
    choose = webster.webster_plans if job.controller == "webster" else tuning.tuned_programs

    def find(path: Path) -> None:
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            twins.write_programs(choose(site, limits, Path(scratch)), path)

    _kept(job, programs, ".add.xml", find, xmlfiles.parse)


def choose_pressure(job: Job, site: Site, folder: Path, execute: Callable[[Job], dict[str, Any]]) -> Pressure:
    """The rule and the least green of `max-pressure-tuned`."""
    limits = job.settings.limits(site.roads.junctions)
    lights = [light for name in site.candidates(limits) for light in twins.controllable(site, name, limits[name])]
    shortest = min((stage.minimum for light in lights for stage in light.stages), default=0.0)
    greens = [green for green in LEAST_GREENS if not 0 < green <= shortest]  # Those would repeat the first.
    settings = [Pressure(rule, green) for rule in RULES for green in greens] if lights else [Pressure()]

    def find(path: Path) -> None:
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            scenario = without_outputs(job.scenario)
            trial = Job(scenario, Path(scratch), job.controller, settings=job.settings, by_approach=False, isolate=True)
            trial = replace(trial, backend=None if job.gui else job.backend)
            best = best_of(settings, lambda each, seed: execute(replace(trial, pressure=each, seed=seed))["mean_delay"])
        path.write_text(json.dumps({"format": FORMAT, **best._asdict()}) + "\n")

    return _kept(job, folder / "pressure.json", ".json", find, _read_pressure)


def _read_pressure(path: Path) -> Pressure:
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = json.loads(path.read_text())
        if record["format"] == FORMAT and record["rule"] in RULES and record["least_green"] in LEAST_GREENS:
            return Pressure(record["rule"], record["least_green"])
    raise GreensplitError(f"{path} is missing or damaged. Delete it.")


def _kept(job: Job, path: Path, suffix: str, find: Callable[[Path], None], read: Callable[[Path], _Choice]) -> _Choice:
    """Fill `path` from the job's plans, or by trials if those lack it or have it damaged."""
    if not job.plans:
        find(path)
        return read(path)
    key = hashlib.sha256(json.dumps(describe(job.scenario, job.controller, job.settings)).encode()).hexdigest()[:16]
    kept = job.plans / f"{job.controller}-{key}{suffix}"
    with suppress(GreensplitError):
        choice = read(kept)
        shutil.copyfile(kept, path)
        return choice
    try:  # Before the trials, which can take minutes.
        job.plans.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=job.plans).close()
    except OSError as error:
        raise GreensplitError(f"cannot keep plans in {job.plans}: {error.strerror}. Give --plans a folder.") from error
    find(path)
    Path(shutil.copy(path, kept.with_suffix(f".{os.getpid()}"))).replace(kept)
    return read(path)
