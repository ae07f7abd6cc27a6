"""What a search starts from: the existing plan, Webster's, and the traffic that a run under `cycle` measures."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from adapters.files import outputs
from adapters.files.scenario import Scenario
from adapters.signals.programs import TWIN, Program, read_programs
from controller.errors import GreensplitError, warn
from controller.planning.cycles.loads import Bounds, Sample
from greensplit.retiming.timings.frames import Frame, Setting, clearances
from greensplit.retiming.timings.programs import nema_phase
from greensplit.runs.job import Job
from greensplit.runs.records.census import read_census
from greensplit.runs.summary import read_summary
from greensplit.settings import Settings
from greensplit.studies.workers import work

SEED = 2_000_000  # The search's seeds follow this one, far beyond any that a study reports.


@dataclass(frozen=True)
class Groundwork:
    bounds: Bounds
    samples: list[Sample]
    webster: list[Setting] | None
    end: float  # of the run


def survey(scenario: Scenario, frames: Sequence[Frame], rules: Settings, folder: Path, pool: Executor) -> Groundwork:
    """With perfect detectors, whatever equipment the settings describe."""
    settings = Settings(rules.defaults, rules.lights).only(frame.name for frame in frames)
    job = Job(scenario, folder, seed=SEED, settings=settings, isolate=True, by_approach=False)
    jobs = {name: replace(job, out=folder / name, controller=name) for name in ("cycle", "webster")}
    futures = {name: pool.submit(work, job) for name, job in jobs.items() if not _summary(job.out)}
    errors = {name: error for name, future in futures.items() if (error := future.result())}
    if "cycle" in errors:
        raise GreensplitError(f"the scenario cannot be run: {errors['cycle']}")
    summary, census = _summary(folder / "cycle"), read_census(folder / "cycle")
    if not summary["vehicles"]:
        raise GreensplitError(f"no vehicle is due to depart in {scenario.name}. Check its routes, begin and end.")
    if not census or census[0] != [frame.name for frame in frames]:
        raise GreensplitError(f"{scenario.name} is too short to measure its traffic. Give it ten minutes or more.")
    if errors:
        warn(f"the search goes without Webster's plan: {errors['webster']}")
    return Groundwork(*census[1:], None if errors else _webster(scenario, frames, folder / "webster"), summary["end"])


def _summary(run: Path) -> dict[str, Any]:
    try:
        return read_summary(run)
    except GreensplitError:
        return {}


def _webster(scenario: Scenario, frames: Sequence[Frame], run: Path) -> list[Setting]:
    options = {"net-file": str(scenario.net), "additional-files": str(run / outputs.SUMO_FOLDER / outputs.PROGRAMS)}
    programs = read_programs(Scenario(scenario.path, options))
    twins = [programs[frame.name].get(frame.program.name + TWIN) for frame in frames]
    return [_as_fixed(frame, twin) if twin else existing(frame) for frame, twin in zip(frames, twins, strict=True)]


def existing(frame: Frame) -> Setting:
    """The nearest that a plan can come to the light's own program."""
    program = frame.program
    if not frame.nema:
        return _as_fixed(frame, program)
    phases = [nema_phase(frame, k) for k in range(len(frame.least))]
    wanted = [(phase.maximum or phase.duration) + sum(clearances(program, phase)) for phase in phases]
    splits = frame.fit(wanted, max(sum(wanted[k] for k in ring) for ring in frame.order.rings))
    return Setting(splits, round(_offset(program) - frame.starts(splits)[frame.main]) % frame.cycle(splits))


def _as_fixed(frame: Frame, program: Program) -> Setting:
    """`program` runs the light's lap, at durations of its own."""
    stages, durations = frame.light.cycle.lap, [program.phases[index].duration for index in program.order()]
    if frame.nema:
        places = [[sum(1 + len(stage.change) for stage in stages[:k])] for k in range(len(stages))]
    else:
        places = [[frame.program.order().index(index) for index in stage.phases] for stage in stages]
    lengths = [sum(durations[k] for k in own) + stage.change_time for own, stage in zip(places, stages, strict=True)]
    return frame.from_stages(lengths, _offset(program) + math.fsum(durations[: places[0][0]]))


def _offset(program: Program) -> float:
    return 0.0 if program.offset == "begin" else program.seconds(program.offset)
