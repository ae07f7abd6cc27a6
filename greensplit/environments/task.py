"""What an environment was asked for: checked, and with its spaces worked out before any simulation starts."""

import math
import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from adapters.files.scenario import load
from adapters.process.connection import BACKENDS
from adapters.sensing.readers.totals import Counts
from adapters.signals.lights import Light, reasons, require_some
from controller.errors import GreensplitError
from controller.estimation.estimator import Estimator
from controller.network import Readings, Showing
from greensplit.agents.actors import Actor
from greensplit.agents.observations import NAMED, NamedObservation, afresh, observed
from greensplit.agents.team import Spaces, Trained
from greensplit.arguments import refusal
from greensplit.environments.rewards import REWARDS, LanesAround, rewarded
from greensplit.runs import catalogue
from greensplit.runs.job import Job
from greensplit.runs.records.journal import Journal
from greensplit.runs.setup import Equipment, Roster, require_agents
from greensplit.runs.simulation import set_up
from greensplit.runs.unheeded import warn_of_unheeded
from greensplit.settings import Settings
from greensplit.settings.keys import suggestion
from greensplit.views import LightView, NotEstimated, Traffic, Viewer

Function = Callable[[LightView], Any]
_LONGEST = 3600  # s between two decisions


@dataclass(frozen=True)
class Asked:
    """An environment's arguments. They are all that it takes to another process."""

    scenario: Path
    sumo_options: Sequence[str]
    settings: Settings
    lights: Sequence[str] | None  # None for all that can be controlled
    every: float
    observation: str | Function
    reward: str | Function
    others: object
    backend: str | None
    render_mode: str | None

    def check(self) -> None:
        if isinstance(self.every, bool) or not isinstance(self.every, numbers.Real) or not 1 <= self.every <= _LONGEST:
            raise refusal("every", self.every, f"a number of seconds from 1 to {_LONGEST}")
        for kind, given, names in (("observation", self.observation, NAMED), ("reward", self.reward, REWARDS)):
            choices = f"one of {', '.join(names)}, or a function of a LightView"
            if isinstance(given, str) and given not in names:
                raise GreensplitError(f"unknown {kind} '{given}'.{suggestion(given, names)} Give {choices}.")
            if isinstance(given, type) or not (isinstance(given, str) or callable(given)):
                raise refusal(kind, given, choices)
        if self.observation == "pressure" and self.settings.loops_alone:
            raise GreensplitError(
                'loops alone do not watch the exits. Choose another observation, or sensing = "zones".'
            )
        if self.render_mode not in (None, "human"):
            raise refusal("render_mode", self.render_mode, 'None, or "human" for sumo-gui')
        if self.backend not in (None, *BACKENDS):
            raise refusal("backend", self.backend, " or ".join(BACKENDS))


class Task:
    def __init__(self, asked: Asked) -> None:
        asked.check()
        self.asked, settings = asked, asked.settings
        self.site = site = Roster(catalogue.DEFAULT, settings).read_site(load(asked.scenario, asked.sumo_options))
        lights, others = self._agents(), asked.others
        self.lights = [light.name for light in lights]
        if not set(site.candidates(settings.limits(site.roads.junctions))).difference(self.lights):
            others = "native"  # They would have no light.
        self.bounds: dict[str, tuple[Any, Any]] = dict.fromkeys(self.lights, (-math.inf, math.inf))
        shapes, estimates = self._try_out(lights)
        spaces = {light.name: Spaces(self._width(light), shapes[light.name]) for light in lights}
        viewing = not isinstance(asked.reward, str)
        self._trained = Trained(spaces, float(asked.every), asked.observation, estimates, viewing, others)
        warn_of_unheeded(settings, [self._trained], [site.scenario])
        self.spaces, self.lanes = spaces, LanesAround(self.lights, site.roads)
        self.job = Job(
            site.scenario, Path(), self._trained, settings=settings, gui=bool(asked.render_mode), by_approach=False
        )
        self.setup = set_up(self.job, site, Journal())

    def controller(self, policy: object, joint: bool) -> Trained:
        return replace(self._trained, actor=Actor(policy, self.lights, joint))

    def _agents(self) -> list[Light]:
        """In the network's order."""
        site, settings, wanted = self.site, self.asked.settings, self.asked.lights
        lights, left = site.foresee(site.repertoires(settings.limits(site.roads.junctions)))
        if wanted is not None:
            require_agents(wanted, lights, left)
            return [light for light in lights if light.name in wanted]
        require_some(lights, left)
        if not lights:
            raise GreensplitError(f"no light has a choice for an agent to make: {reasons(left)}. Use another scenario.")
        return lights

    def _width(self, light: Light) -> int:
        """The most stages of any program that it may come to run."""
        site, name = self.site, light.name
        if name not in site.wauts and "load-state" not in site.scenario.options:
            return len(light.stages)
        repertoire = site.repertoires(self.asked.settings.limits(site.roads.junctions))[name]
        versions = map(repertoire.prepared, repertoire.programs)
        return max(len(each.stages) for each in versions if isinstance(each, Light))

    def _try_out(self, lights: list[Light]) -> tuple[dict[str, tuple[int, ...]], bool]:
        """The observations' shapes, and whether the user's functions read an estimate."""
        asked, roads = self.asked, self.site.roads
        trial = Trained(dict.fromkeys(self.lights, Spaces(0, ())), 1.0, asked.observation, True, True, asked.others)
        roster = Roster(trial, asked.settings)  # It tells which lights an agent will have as neighbours.
        present = [light for light in self.site.foresee(roster.repertoires(self.site))[0] if roster.in_loop(light.name)]
        names = [light.name for light in present]
        own = Equipment(present, roster.layout(names, roads, exit_links=False), roads)
        viewer, numbers = Viewer(own.network, present, own.exits, steady=True), list(map(names.index, self.lights))
        shapes: dict[str, tuple[int, ...]] = {}
        if isinstance(asked.observation, str):
            bounds = NamedObservation(asked.observation, viewer, numbers, list(map(self._width, lights))).bounds()
            self.bounds = dict(zip(self.lights, bounds, strict=True))
            shapes = {name: low.shape for name, (low, _) in self.bounds.items()}
        try:
            return self._call_functions(own, viewer, numbers, shapes, estimates=False), False
        except GreensplitError as error:
            if not isinstance(error.__cause__, NotEstimated):
                raise
        return self._call_functions(own, viewer, numbers, shapes, estimates=True), True

    def _call_functions(
        self, own: Equipment, viewer: Viewer, numbers: list[int], shapes: dict[str, tuple[int, ...]], estimates: bool
    ) -> dict[str, tuple[int, ...]]:
        """On empty roads, as at the start of an episode, and then on roads with a queue."""
        observation, reward, shapes = afresh(self.asked.observation), afresh(self.asked.reward), dict(shapes)
        if isinstance(observation, str) and isinstance(reward, str):
            return shapes
        network, count = own.network, len(own.lights)
        first, ours, free = network.lights.first, np.ones(count, dtype=bool), np.zeros(len(network.cells), dtype=bool)
        showing = Showing(
            self.site.scenario.begin, first, first, ours, np.zeros(count), network.lights.changes, ours, free
        )
        pressed = np.zeros(len(own.layout.crossings), dtype=bool)
        empty = np.zeros(len(own.layout.zones))
        nothing = Readings(empty, empty, np.zeros(len(own.layout.movements)), pressed)
        model = Estimator(network).observe(nothing, showing).model if estimates else None
        for vehicles, halted in ((0.0, 0.0), (2.0, 1.0)):
            lanes, exits = (Counts(np.full(n, vehicles), np.full(n, halted)) for n in (len(free), len(own.exits.names)))
            snapshot = viewer.snapshot(showing, Traffic(lanes, lanes, own.approaches.storage, exits, pressed), model)
            for name, view in zip(self.lights, map(snapshot.light, numbers), strict=True):
                if not isinstance(observation, str):
                    shapes[name] = observed(observation, view, shapes.get(name)).shape
                if not isinstance(reward, str) and vehicles:  # An episode asks for none at its start.
                    rewarded(reward, view)
        return shapes
