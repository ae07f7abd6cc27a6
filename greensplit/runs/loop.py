"""The closed loop on a running simulation."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from adapters.process.connection import Sumo
from adapters.sensing.readers.buttons import PushButtons
from adapters.sensing.readers.by_loops import LoopReader
from adapters.sensing.readers.by_zones import ZoneReader
from adapters.sensing.readers.closures import Closures
from adapters.sensing.readers.imperfect import Imperfect
from adapters.sensing.readers.selective import SelectiveDetectors
from adapters.sensing.readers.totals import ApproachTotals, ExitTotals
from adapters.signals.cabinet.cabinet import Cabinet
from adapters.signals.cabinet.calls import Calls
from adapters.signals.cabinet.driver import Signals
from adapters.signals.clock import SLACK
from adapters.signals.lights import Light
from controller.arrays import Bools
from controller.equipment import Sensors
from controller.estimation.estimator import Estimator
from controller.estimation.misses import MISSING
from controller.estimation.observation import Observation
from controller.network import NEAR, Readings, Request, total
from controller.policies.base import Policy
from greensplit.agents.observations import afresh
from greensplit.agents.teams import Teams
from greensplit.custom import Custom
from greensplit.runs.catalogue import CLOSED_LOOP, LOOKING_AHEAD, Parts, build_controller
from greensplit.runs.own.controller import own_controller
from greensplit.runs.records.census import Census
from greensplit.runs.records.held import HeldRoads
from greensplit.runs.setup import Setup
from greensplit.views import Viewer

if TYPE_CHECKING:
    from adapters.sensing.existing.reader import ExistingReader

_Seen = TypeVar("_Seen")


def _reader(sensing: str) -> "type[ZoneReader | LoopReader | ExistingReader]":
    if sensing == "existing":
        from adapters.sensing.existing.reader import ExistingReader  # Runs that estimate nothing need not load Numba.

        return ExistingReader
    return ZoneReader if sensing == "zones" else LoopReader


class SignalLoop(ABC, Generic[_Seen]):
    """What all loops have: the lights' cabinets, their push-buttons, and any agents.

    A `guest` runs in somebody else's simulation, where anything may happen. Otherwise it keeps records.
    """

    def __init__(self, sumo: Sumo, setup: Setup, lights: list[Light], begin: float, step: float, guest: bool) -> None:
        self._sumo, self._setup, self._guest = sumo, setup, guest
        self._equipment, self._seed = setup.equipment(sumo, lights), int(sumo.simulation.getOption("seed"))
        self._layout = self._equipment.layout
        self._buttons = PushButtons(sumo, self._layout.crossings)
        self.cabinets = {
            each.name: Cabinet(sumo, each, setup.repertoires[each.name], begin, step, guest, setup.private)
            for each in lights
        }
        self.calls = Calls(self._layout, recording=not guest)
        self._tick, self._next_tick = self.cabinets[lights[0].name].tick, -np.inf
        self.censuses: list[Census] = []
        self.held = HeldRoads(self._layout.cells)
        self.teams = None
        if trained := setup.roster.teams:
            approaches = None if self._layout.loops_alone else self._approaches
            self.teams = Teams(trained, self._tick, self.calls, approaches, self._exit_totals())

    @property
    def next_event(self) -> float:
        """The simulation may run up to this time before the next `step`."""
        return min(self._next_tick, self.signals.next_change)

    def step(self, now: float) -> None:
        if seen := self.observe(now):
            self.act(seen, self.decide(seen))

    @abstractmethod
    def observe(self, now: float) -> _Seen | None:
        """Move the signals on and, if a decision is due, read the detectors."""

    @abstractmethod
    def decide(self, seen: _Seen) -> Request: ...

    @abstractmethod
    def act(self, seen: _Seen, request: Request) -> None:
        """Grant the request, as far as that is safe."""

    def look_last(self, now: float) -> None:
        """Give the agents a turn, although none is due."""
        self._next_tick = -np.inf
        for team in self.teams.each if self.teams else ():
            team.next_decision = now
        self.observe(now)

    def faulty_detectors(self) -> list[str]:
        """Only the estimator looks for them."""
        return []

    def notices(self) -> dict[str, str]:
        """By light, what else it has found wrong."""
        return {}

    @cached_property
    def _approaches(self) -> ApproachTotals:
        return ApproachTotals(self._sumo, self._equipment.approaches, self._setup.settings.sensors, self._seed)

    def _exit_totals(self) -> ExitTotals:
        sensors, watched = self._setup.settings.sensors, not self._layout.loops_alone
        return ExitTotals(self._sumo, self._equipment.exits, sensors, self._seed, watched)

    def _fit(self, now: float) -> None:
        """To the programs that the lights now run."""
        cabinets = list(self.cabinets.values())
        self._equipment = own = self._setup.equipment(self._sumo, [cabinet.light for cabinet in cabinets])
        self.network, self.signals = own.network, Signals(cabinets, own.network, self.calls, now)
        if self.teams:
            self.teams.fit(Viewer(own.network, own.lights, own.exits, steady=True), self.signals)


class Loop(SignalLoop[Observation]):
    """It reads all the detectors every second, and keeps the estimates."""

    def __init__(self, sumo: Sumo, setup: Setup, lights: list[Light], begin: float, step: float, guest: bool) -> None:
        super().__init__(sumo, setup, lights, begin, step, guest)
        site, network, rest = setup.site, self._equipment.network, setup.roster.rest
        closely, self._rest = rest in LOOKING_AHEAD, afresh(rest) if self.teams else rest
        self.detectors = _reader(setup.settings.sensing)(sumo, self._layout, network)
        self.detectors.counters.may_be_rewound = guest
        sensors = setup.settings.sensors
        self._imperfect = None if replace(sensors, range=None) == Sensors() else Imperfect(sensors, self._seed)
        priority = setup.settings.priority if closely else {}
        self._selective = SelectiveDetectors(sumo, self._layout, site.roads, priority) if priority else None
        filtering = rest in CLOSED_LOOP and not setup.roster.estimating  # A user's code gets readings as they are.
        self._estimator = Estimator(network, by_seconds=closely, filtering=filtering)
        self.seen: Observation | None = None  # the last
        self._closures = Closures(sumo, self._layout.cells, site.roads)
        self._fit(sumo.simulation.getTime())

    def observe(self, now: float) -> Observation | None:
        if not self.signals.advance(now):
            self._fit(now)
        if now + SLACK < self._next_tick:
            return None
        self._next_tick, showing = now + self._tick, self.signals.showing(now)
        suspects = self.seen.doubts.uncounted if self.seen else np.zeros(len(self._layout.cells), dtype=bool)
        pressed, people = self._buttons.read(self.signals.states)
        readings = true = self.detectors.read(showing, pressed, suspects)
        if self._imperfect:
            readings = self.detectors.through(self._imperfect, now, true)
        if len(people) and not self._layout.loops_alone:
            readings = replace(readings, people=people)
        if self._selective:
            readings = replace(readings, transit=self._selective.read(true.vehicles))
        if self._imperfect:
            readings = self._imperfect.late(now, readings)
        self.seen = seen = self._estimator.observe(readings, showing)
        present, standing = self._at_the_line(seen, true)
        self.calls.update(now, np.concatenate([present, pressed]), np.concatenate([standing, pressed]))
        if not self._guest:
            self.censuses[-1].update(seen)
            self.held.update(now, self.signals.held)
        if self.teams:
            self.teams.read(now, pressed, seen)
            self.teams.observe(showing, seen.pressed, seen)
        return seen

    def decide(self, seen: Observation) -> Request:
        if not self.teams:
            assert self._policy
            return self._policy.decide(seen)
        others = self._policy.decide(replace(seen, showing=self.teams.hidden(seen.showing))) if self._policy else None
        return self.teams.request(seen.showing, others)

    def act(self, seen: Observation, request: Request) -> None:
        self.signals.apply(seen.time, request, seen.pressed)

    def faulty_detectors(self) -> list[str]:
        layout, zones = self._layout, np.flatnonzero(self.seen.doubts.ever).tolist() if self.seen else []
        loops = [f"loops of {layout.cells[cell]}" for cell in self.detectors.deaf_cells()]
        return [layout.zones[zone].name for zone in zones] + self.detectors.stuck_beyond() + loops

    def notices(self) -> dict[str, str]:
        lights = np.flatnonzero(self.seen.doubts.missed_most).tolist() if self.seen else []
        return {self.network.lights.names[light]: f"its {MISSING}" for light in lights}

    def _at_the_line(self, seen: Observation, true: Readings) -> tuple[Bools, Bools]:
        """By cell, whether somebody may be there, and whether somebody stands. Safety rests on no imperfect reading."""
        if not isinstance(self.detectors, ZoneReader | LoopReader):
            return self.detectors.at_the_line()
        if not self._imperfect:
            return (seen.state.vehicles[NEAR] > 0) | seen.doubts.blind, seen.state.halted[NEAR] > 0
        covers, cells = self.network.covers, len(self._layout.cells)
        present, standing = (
            total(covers.cell, by_zone[covers.zone] * (covers.band == NEAR), cells) > 0
            for by_zone in (true.vehicles, true.halted)
        )
        return present | seen.doubts.blind, standing

    def _fit(self, now: float) -> None:
        """The estimates of the traffic stay; the controller starts afresh."""
        super()._fit(now)
        setup, network, lights = self._setup, self.network, self._equipment.lights
        self._estimator.retime(network)
        self.detectors.retime(network)
        recorder, closed = setup.journal.recorder(network), self._closures.read
        parts = Parts(network, lights, setup.settings, closed, recorder, setup.solver, setup.pressure, self._seed)
        self._policy: Policy | None = None
        if self._rest in CLOSED_LOOP:
            self._policy = build_controller(str(self._rest), parts)
        elif not setup.roster.programmed:
            viewer = Viewer(network, lights, self._equipment.exits, steady=False)
            self._policy = Custom(own_controller(self._rest).make(), viewer, self._exit_totals().read)
        if not self._guest:
            for census in self.censuses[-1:]:
                census.close()
            entered = self.seen.model.entered if self.seen else np.zeros(len(network.cells))
            self.censuses.append(Census(lights, network, entered, now))
