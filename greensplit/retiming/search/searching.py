"""Searches for a day's plans, within a budget."""

import hashlib
import json
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import NamedTuple

from adapters.files.scenario import without_outputs
from adapters.site import Site
from greensplit.retiming.search.catchments import catchments
from greensplit.retiming.search.course import course
from greensplit.retiming.search.modelled import PeriodModel
from greensplit.retiming.search.simulator import Bench, Simulator
from greensplit.retiming.search.starts import SEED, survey
from greensplit.retiming.timings.frames import Frame
from greensplit.retiming.timings.periods import by_period, choose_switches
from greensplit.retiming.timings.schedule import Day, spells_by_light, write_plan
from greensplit.runs.provenance import describe
from greensplit.settings import Settings

_DRAIN = 3600.0  # s that a scenario with no end may outlast its run under `cycle`. A plan that locks would never end.
_SURVEY = 12  # simulations take about as long as the first two runs, with Webster's trials


@dataclass(frozen=True)
class Budget:
    simulations: float = math.inf
    seconds: float = math.inf
    afterwards: float = 0.0  # simulations that the seconds must leave time for
    started: float = field(default_factory=time.monotonic)


class Found(NamedTuple):
    day: Day
    simulations: int
    reused: int
    out_of_time: bool


def search(
    site: Site,
    frames: Sequence[Frame],
    settings: Settings,
    periods: tuple[int | None, Sequence[float]],
    budget: Budget,
    folder: Path,
    pool: Executor,
    progress: Callable[[int, int | None], None],
) -> Found:
    """`periods` has their number, or their switches. `progress` is told the simulations done, and those planned."""
    scenario = without_outputs(site.scenario)
    folder /= _fingerprint(site, frames, settings)
    began = time.monotonic()
    surveyed = survey(scenario, frames, settings, folder, pool)
    guess = (time.monotonic() - began) / _SURVEY
    switches = choose_switches(surveyed.samples, *periods)
    models = [PeriodModel(frames, surveyed.bounds, own) for own in by_period(surveyed.samples, switches)]
    if scenario.end is None:
        scenario = replace(scenario, options=scenario.options | {"end": str(surveyed.end + _DRAIN)})
    bench = Bench(scenario, switches, catchments(site.roads, [frame.name for frame in frames]))
    simulator = Simulator(
        bench, lambda day, path: write_plan(spells_by_light(frames, day, site.programs), path), folder, pool
    )
    spent, in_time = 0.0, math.inf

    def reckon() -> int:
        nonlocal in_time
        each = spent / simulator.made if simulator.made else guess
        in_time = (budget.started + budget.seconds - time.monotonic()) / max(each, 1e-6) - budget.afterwards
        return int(max(0, min(budget.simulations - simulator.asked, in_time, 10**6)))

    def report() -> None:
        progress(simulator.asked, planned if planned < 10**6 else None)

    left = reckon()
    courses = [course(frames, model, surveyed.webster, not switches, lambda: left) for model in models]
    asked, best = [next(each) for each in courses], []
    try:
        for seed in count(SEED + 1):
            began, planned = time.monotonic(), simulator.asked + max(left, len(asked[0]))
            delays = simulator.run([(Day(switches, plans), seed) for plans in zip(*asked, strict=True)], report)
            spent += time.monotonic() - began
            left, asked = reckon(), []
            for each, own in zip(courses, zip(*delays, strict=True), strict=True):
                try:
                    asked.append(each.send(list(own)))
                except StopIteration as end:
                    best.append(end.value)
            if best:
                break
    finally:
        simulator.close()
    cut = in_time < budget.simulations - simulator.asked < math.inf
    return Found(Day(switches, tuple(best)), simulator.asked, simulator.asked - simulator.made, cut)


def _fingerprint(site: Site, frames: Sequence[Frame], settings: Settings) -> str:
    """Of all that a simulation's result depends on, beside its plan and its seed."""
    inputs = describe(site.scenario, None, settings)
    inputs["versions"] = [inputs["versions"][name] for name in ("greensplit", "eclipse-sumo")]
    return hashlib.sha256(json.dumps([inputs, [frame.name for frame in frames]]).encode()).hexdigest()[:12]
