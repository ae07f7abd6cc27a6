"""Steps a started simulation to its end, under the job's controller."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from adapters.audit.terms import Tenure
from adapters.files import outputs
from adapters.process.connection import Sumo
from adapters.rivals import twins
from adapters.signals.guard import SLACK
from adapters.signals.lights import Light, require_some
from adapters.site import Site
from controller.solvers import Solver
from greensplit.runs import catalogue
from greensplit.runs.job import Job
from greensplit.runs.journal import Journal
from greensplit.runs.loop import Loop

Progress = Callable[[float], None]  # Told the simulated seconds done.


@dataclass(frozen=True)
class Outcome:
    lights: list[Light]
    left: dict[str, str]
    tenures: dict[str, Tenure]
    faulty_detectors: list[str]
    end: float


def simulate(
    sumo: Sumo,
    job: Job,
    site: Site,
    folder: Path,
    journal: Journal,
    progress: Progress,
    solver: Solver | None,
) -> Outcome:
    scenario, programmed = job.scenario, job.controller in catalogue.PROGRAMMED
    skipping = not programmed and job.controller not in catalogue.IN_ORDER
    lights, left = site.survey(sumo, job.settings.limits(site.roads.junctions), skipping)
    if job.controller != "native":
        require_some(lights, left)
    loop = (
        Loop(sumo, site, lights, job.controller, job.settings, journal, solver) if lights and not programmed else None
    )
    substitution = twins.Substitution(sumo, site, folder / outputs.PROGRAMS)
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
        return Outcome(
            [light for light in lights if light.name not in left], left, tenures, loop.faulty_detectors(), now
        )
    # SUMO times these lights itself, so only what they show is audited, not for how long.
    tenures = {light.name: Tenure(scenario.begin, -math.inf) for light in lights if light.name not in site.switched}
    return Outcome(lights, left, tenures, [], now)
