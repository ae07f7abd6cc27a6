"""The closed loop on a running simulation."""

from dataclasses import replace

import numpy as np

from adapters.network import build_network
from adapters.process.connection import Sumo
from adapters.sensing.cells import lay_out
from adapters.sensing.closures import Closures
from adapters.sensing.detectors import Detectors, loaded_outlets
from adapters.signals.driver import Signals
from adapters.signals.guard import SLACK
from adapters.signals.lights import Light
from adapters.site import Site
from controller.estimation.estimator import Estimator
from controller.solvers import Solver
from greensplit.runs.catalogue import LOOKING_AHEAD, Parts, build_controller
from greensplit.runs.journal import Journal
from greensplit.settings import Settings


class Loop:
    def __init__(
        self,
        sumo: Sumo,
        site: Site,
        lights: list[Light],
        controller: object,
        settings: Settings,
        journal: Journal,
        solver: Solver | None = None,
        every: float | None = None,
    ) -> None:
        layout, closely = lay_out([light.name for light in lights], site.roads), controller in LOOKING_AHEAD
        self._layout = replace(layout, outlets=loaded_outlets(sumo, layout.outlets) if closely else [])
        self.network = build_network(lights, self._layout, site.roads)
        self.detectors = Detectors(sumo, self._layout, self.network, site.scenario.begin, closely)
        step = every or sumo.simulation.getDeltaT()
        self.signals = Signals(sumo, lights, self.network.lights, site.scenario.begin, step)
        self.estimator = Estimator(self.network)
        closed = Closures(sumo, self._layout.cells, site.roads).read
        parts = Parts(self.network, lights, self.estimator, settings, closed, journal.recorder(self.network), solver)
        self._controller = build_controller(controller, parts)
        self._next_tick = -np.inf

    @property
    def next_event(self) -> float:
        """The simulation may run up to this time before the next `step`."""
        return min(self._next_tick, self.signals.next_change)

    def step(self, now: float) -> None:
        self.signals.advance(now)
        if now + SLACK < self._next_tick:
            return
        self._next_tick = now + self.signals.tick
        showing = self.signals.showing(now)
        readings = self.detectors.read(now, self.signals.states)
        traffic = self.estimator.update(readings, showing)
        request = self._controller.decide(traffic, showing)
        self.signals.apply(now, request)

    def faulty_detectors(self) -> list[str]:
        health, layout = self.estimator.health, self._layout
        zones = [layout.zones[zone].name for zone in np.flatnonzero(health.ever_faulty_zones)]
        return zones + [f"loops of {layout.cells[cell]}" for cell in np.flatnonzero(health.ever_uncounted)]
