"""The closed loop on a running simulation."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from adapters.network import build_network
from adapters.process.connection import Sumo
from adapters.sensing.cells import Layout, lay_out
from adapters.sensing.detectors import detectors_of
from adapters.sensing.readers.buttons import PushButtons
from adapters.sensing.readers.by_loops import LoopReader
from adapters.sensing.readers.by_zones import ZoneReader
from adapters.sensing.readers.closures import Closures
from adapters.sensing.readers.imperfect import Imperfect
from adapters.sensing.readers.selective import SelectiveDetectors
from adapters.sensing.roads import Roads
from adapters.signals.cabinet.cabinet import Cabinet, Repertoire
from adapters.signals.cabinet.calls import Calls
from adapters.signals.cabinet.driver import Signals
from adapters.signals.clock import SLACK
from adapters.signals.lights import Light
from adapters.site import Site
from controller.arrays import Bools
from controller.equipment import Sensors
from controller.errors import GreensplitError
from controller.estimation.estimator import Estimator
from controller.estimation.observation import Observation
from controller.network import NEAR, Network, Readings, Request, total
from controller.policies.max_pressure import Pressure
from controller.solvers import Solver
from greensplit.runs.catalogue import LOOKING_AHEAD, WITH_EXIT_LINKS, Parts, build_controller
from greensplit.runs.records.census import Census
from greensplit.runs.records.held import HeldRoads
from greensplit.runs.records.journal import Journal
from greensplit.settings import Settings


@dataclass
class Setup:
    """What a loop is made from. It lasts from one episode to the next, and keeps what is dear to work out."""

    site: Site
    repertoires: Mapping[str, Repertoire]
    controller: object
    settings: Settings
    journal: Journal = field(default_factory=Journal)
    solver: Solver | None = None
    private: bool = False  # whether no user's code, and no window, can reach the simulation
    pressure: Pressure | None = None
    _built: tuple[list[Light], Layout, Network] | None = None

    def network(self, sumo: Sumo, lights: list[Light]) -> tuple[Layout, Network]:
        if not self._built or list(map(id, lights)) != list(map(id, self._built[0])):
            layout, roads = self._loaded_layout(sumo, [light.name for light in lights])
            self._built = lights, layout, build_network(lights, layout, roads)
        return self._built[1:]

    def _loaded_layout(self, sumo: Sumo, lights: list[str]) -> tuple[Layout, Roads]:
        """A detector file from version 0.2 has no closed lanes, and one from 0.1 no exit links either."""
        loaded, exit_links = (
            {*sumo.lanearea.getIDList(), *sumo.inductionloop.getIDList()},
            self.controller in WITH_EXIT_LINKS,
        )
        for may_open, with_exit_links in dict.fromkeys(((True, exit_links), (False, exit_links), (False, False))):
            roads = replace(self.site.roads, may_open=may_open)
            layout = lay_out(lights, roads, loops_alone=self.settings.loops_alone, with_exit_links=with_exit_links)
            if loaded.issuperset(given["id"] for _, given in detectors_of(layout, roads)):
                return layout, roads
        raise GreensplitError(
            "SUMO has not loaded greensplit's detectors for this scenario. Start it with the plugin's `command()`, "
            "or add the file from `greensplit detectors`, made with the same --config, to its additional files."
        )


class Loop:
    """A `guest` runs in somebody else's simulation, where anything may happen. Otherwise it keeps records."""

    def __init__(self, sumo: Sumo, setup: Setup, lights: list[Light], begin: float, step: float, guest: bool) -> None:
        self._sumo, self._setup, self._guest, site = sumo, setup, guest, setup.site
        self._layout, network = setup.network(sumo, lights)
        closely = setup.controller in LOOKING_AHEAD
        self.detectors: LoopReader | ZoneReader = (LoopReader if self._layout.loops_alone else ZoneReader)(
            sumo, self._layout, network
        )
        self.detectors.counters.may_be_rewound = guest
        sensors, self._seed = setup.settings.sensors, int(sumo.simulation.getOption("seed"))
        self._imperfect = None if replace(sensors, range=None) == Sensors() else Imperfect(sensors, self._seed)
        self._buttons = PushButtons(sumo, self._layout.crossings)
        priority = setup.settings.priority if closely else {}
        self._selective = SelectiveDetectors(sumo, self._layout, site.roads, priority) if priority else None
        self.cabinets = {
            each.name: Cabinet(sumo, each, setup.repertoires[each.name], begin, step, guest, setup.private)
            for each in lights
        }
        self.calls, self._estimator = Calls(self._layout, recording=not guest), Estimator(network, by_seconds=closely)
        self.seen: Observation | None = None  # the last
        self._closures = Closures(sumo, self._layout.cells, site.roads)
        self.censuses: list[Census] = []
        self.held = HeldRoads(self._layout.cells)
        self._tick, self._next_tick = self.cabinets[lights[0].name].tick, -np.inf
        self._fit(sumo.simulation.getTime())

    @property
    def next_event(self) -> float:
        """The simulation may run up to this time before the next `step`."""
        return min(self._next_tick, self.signals.next_change)

    def step(self, now: float) -> None:
        if seen := self.observe(now):
            self.act(seen, self._policy.decide(seen))

    def observe(self, now: float) -> Observation | None:
        """Move the signals on and, if a decision is due, read the detectors."""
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
        self.calls.update(now, np.append(present, pressed), np.append(standing, pressed))
        if not self._guest:
            self.censuses[-1].update(seen)
            self.held.update(showing)
        return seen

    def act(self, seen: Observation, request: Request) -> None:
        """Grant the request, as far as that is safe."""
        self.signals.apply(seen.time, request, seen.pressed)

    def faulty_detectors(self) -> list[str]:
        layout, zones = self._layout, np.flatnonzero(self.seen.doubts.ever).tolist() if self.seen else []
        loops = [f"loops of {layout.cells[cell]}" for cell in self.detectors.deaf_cells()]
        return [layout.zones[zone].name for zone in zones] + self.detectors.stuck_beyond() + loops

    def _at_the_line(self, seen: Observation, true: Readings) -> tuple[Bools, Bools]:
        """By cell, whether somebody may be there, and whether somebody stands. Safety rests on no imperfect reading."""
        if not self._imperfect:
            return (seen.state.vehicles[NEAR] > 0) | seen.doubts.blind, seen.state.halted[NEAR] > 0
        covers, cells = self.network.covers, len(self._layout.cells)
        present, standing = (
            total(covers.cell, by_zone[covers.zone] * (covers.band == NEAR), cells) > 0
            for by_zone in (true.vehicles, true.halted)
        )
        return present | seen.doubts.blind, standing

    def _fit(self, now: float) -> None:
        """To the programs that the lights now run. The estimates of the traffic stay; the controller starts afresh."""
        setup, cabinets = self._setup, list(self.cabinets.values())
        lights = [cabinet.light for cabinet in cabinets]
        self.network = network = setup.network(self._sumo, lights)[1]
        self._estimator.retime(network)
        self.detectors.retime(network)
        self.signals = Signals(cabinets, network, self.calls, now)
        recorder, closed = setup.journal.recorder(network), self._closures.read
        parts = Parts(network, lights, setup.settings, closed, recorder, setup.solver, setup.pressure, self._seed)
        self._policy = build_controller(setup.controller, parts)
        if not self._guest:
            for census in self.censuses[-1:]:
                census.close()
            entered = self.seen.model.entered if self.seen else np.zeros(len(network.cells))
            self.censuses.append(Census(lights, network, entered, now))
