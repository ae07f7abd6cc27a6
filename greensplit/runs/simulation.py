"""Steps a started simulation to its end, under the job's controller."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from adapters.audit.terms import Call, Tenure
from adapters.files import outputs
from adapters.files.tracks import Tracker
from adapters.measuring.legs import Leg
from adapters.measuring.survey import Survey
from adapters.process.batching import batched
from adapters.process.connection import Sumo
from adapters.rivals import twins
from adapters.rivals.unkept import unkept_rules
from adapters.signals.clock import SLACK
from adapters.signals.lights import Light, in_order, require_some
from adapters.site import Site
from controller.solvers import Solver
from greensplit.runs import catalogue
from greensplit.runs.job import Job
from greensplit.runs.loop import Loop, SignalLoop
from greensplit.runs.records.census import Census
from greensplit.runs.records.held import HeldRoads
from greensplit.runs.records.journal import Journal
from greensplit.runs.records.replay_file import Filming
from greensplit.runs.setup import Roster, Setup, require_agents
from greensplit.runs.sparse import SparseLoop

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
    tenures: dict[str, list[Tenure]] = field(default_factory=dict)  # but for the lights that SUMO ran
    calls: dict[str, list[Call]] = field(default_factory=dict)
    faulty_detectors: list[str] = field(default_factory=list)
    census: Census | None = None
    held: HeldRoads | None = None
    survey: Survey | None = None
    filming: Filming | None = None


def set_up(job: Job, site: Site, journal: Journal, solver: Solver | None = None) -> Setup:
    roster = Roster(job.controller, job.settings)
    private = job.controller in catalogue.CLOSED_LOOP and not job.gui
    return Setup(site, roster.repertoires(site), job.controller, job.settings, journal, solver, private, job.pressure)


def simulate(
    sumo: Sumo,
    job: Job,
    site: Site,
    folder: Path,
    journal: Journal,
    progress: Progress,
    solver: Solver | None,
    legs: Sequence[Leg] | None = None,
) -> Outcome:
    simulation = Simulation(sumo, job, set_up(job, site, journal, solver), folder, legs)
    for _ in simulation.turns(progress):
        pass  # A trained controller's own policy takes them.
    return simulation.outcome()


class Simulation:
    def __init__(self, sumo: Sumo, job: Job, setup: Setup, folder: Path, legs: Sequence[Leg] | None = None) -> None:
        self._sumo, self._job, self._setup, self._folder = sumo, job, setup, folder
        site, scenario, roster = setup.site, job.scenario, setup.roster
        self._lights, self._left = site.survey(sumo, setup.repertoires)
        require_agents(roster.agents, self._lights, self._left)
        if job.controller != "native":
            require_some(self._lights, self._left)
        self.loop: SignalLoop[Any] | None = None
        if ours := [light for light in self._lights if roster.in_loop(light.name)]:
            kind = SparseLoop if roster.sparse else Loop
            self.loop = kind(sumo, setup, ours, scenario.begin, scenario.step, guest=False)
        self._substitution = twins.Substitution(sumo, site, folder / outputs.PROGRAMS)
        self._tracker = Tracker(sumo, scenario) if job.tracks else None
        self.now: float = sumo.simulation.getTime()
        self._survey = None if legs is None else Survey(sumo, legs, site.roads, self.now)
        self._filming = Filming(sumo, self.now, scenario.step, [light.name for light in ours]) if job.replay else None

    def turns(self, progress: Progress) -> Iterator[None]:
        """Runs to the end, and waits whenever agents have observed and are about to act."""
        sumo, loop, substitution, scenario = self._sumo, self.loop, self._substitution, self._job.scenario
        now, begin, end, step = self.now, scenario.begin, scenario.end, scenario.step
        team = loop.teams.each[-1] if loop and loop.teams else None
        # Under TraCI, SUMO leaves it to us to stop.
        while now + SLACK < end if end is not None else sumo.simulation.getMinExpectedNumber() > 0:
            substitution.step()
            if self._tracker:
                self._tracker.step(now)
            if loop:
                with batched(sumo):
                    if seen := loop.observe(now):
                        if team and team.outlook:
                            yield
                        loop.act(seen, request := loop.decide(seen))
                        if self._filming:
                            self._filming.note(loop.network, loop.cabinets.values(), seen.showing, request)
            until = now
            if end is not None and not substitution.lights:
                until = min(loop.next_event if loop else now + 1.0, end)
            until = max(until, now + step)
            while now + SLACK < until:  # Looking on must not wake a loop that sleeps.
                sumo.simulationStep(max(min(until, self._look_on(now)), now + step))
                self.now = now = sumo.simulation.getTime()
            progress(now - begin)

    def _look_on(self, now: float) -> float:
        """Measure and record whatever is due. Returns when that next is."""
        survey, filming = self._survey, self._filming
        if survey and now + SLACK >= survey.due:
            survey.look(now)
        if filming and now + SLACK >= filming.camera.due:
            filming.shoot(now)
        return min(survey.due if survey else math.inf, filming.camera.due if filming else math.inf)

    def outcome(self) -> Outcome:
        self._look_on(self.now)
        outcome = self._of_the_lights()
        if self._survey:
            self._survey.finish(list(outcome.fleet.waiting))
        return replace(outcome, survey=self._survey, filming=self._filming)

    def _of_the_lights(self) -> Outcome:
        sumo, loop, site, repertoires = self._sumo, self.loop, self._setup.site, self._setup.repertoires
        if self._tracker:
            self._tracker.write(self._folder)
        fleet = Fleet(
            {kind: sumo.vehicletype.getVehicleClass(kind) for kind in sumo.vehicletype.getIDList()},
            {name: sumo.vehicle.getRoute(name)[0] for name in sumo.simulation.getPendingVehicles()},
            len(sumo.vehicle.getLoadedIDList()),
        )
        programmed = [light for light in self._lights if not loop or light.name not in loop.cabinets]
        notices = {} if self._setup.roster.rest == "native" else site.notices(programmed, repertoires, ours=False)
        for light in programmed:
            if unkept := unkept_rules(light, str(self._setup.roster.rest)):
                notices.setdefault(light.name, []).append(f"{self._setup.roster.rest} cannot keep {', '.join(unkept)}")
        if not loop:
            return Outcome(programmed, self._left, notices, self.now, fleet)
        cabinets = loop.cabinets
        tenures = {name: cabinet.tenures for name, cabinet in cabinets.items()}
        idle = {name: c.idle_reason or "it never showed a stage" for name, c in cabinets.items() if not c.tenures}
        census = None if programmed else max(loop.censuses, key=lambda each: each.seconds, default=None)
        lights = census.lights if census else [in_order(cabinet.light) for cabinet in cabinets.values()]
        lights = [light for light in lights if light.name not in idle]
        notices |= site.notices([cabinets[light.name].light for light in lights], repertoires)
        notices |= {name: [*notices.get(name, ()), text] for name, text in loop.notices().items()}
        records = loop.calls.record(self.now), loop.faulty_detectors(), census, loop.held
        return Outcome(lights + programmed, self._left | idle, notices, self.now, fleet, tenures, *records)
