"""Steps a started simulation to its end, under the job's controller."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from adapters.audit.terms import Call, Tenure
from adapters.files import outputs
from adapters.files.tracks import Tracker
from adapters.process.batching import batched
from adapters.process.connection import Sumo
from adapters.rivals import twins
from adapters.signals.clock import SLACK
from adapters.signals.lights import Light, require_some
from adapters.site import Site
from controller.solvers import Solver
from greensplit.runs import catalogue
from greensplit.runs.job import Job
from greensplit.runs.loop import Loop, Setup
from greensplit.runs.records.census import Census
from greensplit.runs.records.held import HeldRoads
from greensplit.runs.records.journal import Journal

Progress = Callable[[float], None]  # Told the simulated seconds done.


@dataclass(frozen=True)
class Fleet:
    """What only the running simulation can tell of its vehicles, at its end."""

    classes: dict[str, str]  # by vehicle type
    waiting: dict[str, str]  # by vehicle that is still trying to enter: its first edge
    known: int  # those on the road, or loaded and yet to enter


@dataclass(frozen=True)
class Outcome:
    lights: list[Light]
    left: dict[str, str]
    notices: dict[str, list[str]]
    end: float
    fleet: Fleet
    tenures: dict[str, list[Tenure]] = field(default_factory=dict)  # empty if SUMO ran the lights
    calls: dict[str, list[Call]] = field(default_factory=dict)
    faulty_detectors: list[str] = field(default_factory=list)
    census: Census | None = None
    held: HeldRoads | None = None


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
    repertoires = site.repertoires(job.settings.limits(site.roads.junctions), skipping)
    lights, left = site.survey(sumo, repertoires)
    if job.controller != "native":
        require_some(lights, left)
    private = job.controller in catalogue.CLOSED_LOOP and not job.gui
    setup, loop = Setup(site, repertoires, job.controller, job.settings, journal, solver, private, job.pressure), None
    if lights and not programmed:
        loop = Loop(sumo, setup, lights, scenario.begin, scenario.step, guest=False)
    substitution = twins.Substitution(sumo, site, folder / outputs.PROGRAMS)
    tracker = Tracker(sumo, scenario) if job.tracks else None
    now, end, step = sumo.simulation.getTime(), scenario.end, scenario.step
    # Under TraCI, SUMO leaves it to us to stop.
    while now + SLACK < end if end is not None else sumo.simulation.getMinExpectedNumber() > 0:
        substitution.step()
        if tracker:
            tracker.step(now)
        if loop:
            with batched(sumo):
                loop.step(now)
        until = min(loop.next_event if loop else now + 1.0, end) if end is not None and not substitution.lights else now
        sumo.simulationStep(max(until, now + step))
        now = sumo.simulation.getTime()
        progress(now - scenario.begin)
    if tracker:
        tracker.write(folder)
    fleet = Fleet(
        {kind: sumo.vehicletype.getVehicleClass(kind) for kind in sumo.vehicletype.getIDList()},
        {name: sumo.vehicle.getRoute(name)[0] for name in sumo.simulation.getPendingVehicles()},
        len(sumo.vehicle.getLoadedIDList()),
    )
    if not loop:
        notices = {} if job.controller == "native" else site.notices(lights, repertoires, ours=False)
        return Outcome(lights, left, notices, now, fleet)
    tenures = {name: cabinet.tenures for name, cabinet in loop.cabinets.items()}
    left |= {name: c.idle_reason or "it never showed a stage" for name, c in loop.cabinets.items() if not c.tenures}
    census = max(loop.censuses, key=lambda each: each.seconds)
    lights = [light for light in census.lights if light.name not in left]
    notices = site.notices([loop.cabinets[light.name].light for light in lights], repertoires)
    records = loop.calls.record(now), loop.faulty_detectors(), census, loop.held
    return Outcome(lights, left, notices, now, fleet, tenures, *records)
