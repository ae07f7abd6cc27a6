"""The usual rewards. They are taken from the simulation itself, so imperfect detectors do not blur them."""

import math
import reprlib
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from adapters.process.connection import Sumo
from adapters.process.fleet import ask_vehicles
from adapters.process.wire import method
from adapters.sensing.cells import lay_out
from adapters.sensing.readers.polling import Poll
from adapters.sensing.roads import Roads
from adapters.sensing.spans import find_exit_lanes
from controller.arrays import Floats, Ints
from controller.errors import GreensplitError
from controller.network import total
from greensplit.agents.observations import name_of
from greensplit.custom import blaming
from greensplit.views import LightView

REWARDS = ("delay", "diff-waiting-time", "queue", "pressure", "average-speed")
_SCALE = 100.0  # vehicle-seconds, as in sumo-rl


class LanesAround:
    """The whole lanes that lie within 250 m before each of these lights, and after it."""

    def __init__(self, lights: Sequence[str], roads: Roads) -> None:
        roads = replace(roads, detection_range=math.inf)
        layouts = [lay_out([light], roads, with_exit_links=False) for light in lights]
        self.before = [
            [*dict.fromkeys(z.lane for z in own.zones if not roads.lanes[z.lane].internal)] for own in layouts
        ]
        exits = (find_exit_lanes(own, roads).spans for own in layouts)
        self.after = [[*dict.fromkeys(span.lane for spans in own for span in spans)] for own in exits]
        self.lights_of: dict[str, set[int]] = {}  # by each edge before one
        for light, lanes in enumerate(self.before):
            for lane in lanes:
                self.lights_of.setdefault(roads.lanes[lane].edge, set()).add(light)
        self.limits = np.array([roads.lanes[lane].speed for own in self.before for lane in own])


class NamedReward:
    """For one episode."""

    def __init__(self, name: str, sumo: Sumo, lanes: LanesAround) -> None:
        self._sumo, self._lanes, self._measure = sumo, lanes, getattr(self, f"_{name.replace('-', '_')}")
        self._names, self._light = _listed(lanes.before)
        after, self._exit_light = _listed(lanes.after)
        self._vehicles, self._halted, self._speeds, self._beyond = (
            Poll(sumo, f"getLastStep{what}", [("lane", lane) for lane in names])
            for what, names in (
                *((what, self._names) for what in ("VehicleNumber", "HaltingNumber", "MeanSpeed")),
                ("VehicleNumber", after),
            )
        )
        self._on_lane = method(sumo, "lane", "getLastStepVehicleIDs")
        self._entries: dict[str, Collection[int]] = {}
        self._waited = self._waiting() if name == "diff-waiting-time" else np.zeros(0)

    def __call__(self, seconds: float) -> list[float]:
        """By light, for a step of this length."""
        return list((self._measure(seconds) + 0.0).tolist())

    def _delay(self, seconds: float) -> Floats:
        vehicles, occupied, pace = self._moving()
        return -(self._by_light(vehicles * (1 - pace), occupied) + self._kept_out()) * seconds / _SCALE

    def _kept_out(self) -> Floats:
        """Those who cannot enter the network there. An agent would otherwise gain by keeping a road full."""
        known, route, lights_of = self._entries, self._sumo.vehicle.getRoute, self._lanes.lights_of
        pending = self._sumo.simulation.getPendingVehicles()
        self._entries = {name: known[name] if name in known else lights_of.get(route(name)[0], ()) for name in pending}
        lights = np.fromiter(chain.from_iterable(self._entries.values()), np.int64)
        return total(lights, np.ones(len(lights)), len(self._lanes.before))

    def _average_speed(self, _: float) -> Floats:
        vehicles, occupied, pace = self._moving()
        count = self._by_light(vehicles, occupied)
        return np.where(count > 0, self._by_light(vehicles * pace, occupied) / np.maximum(count, 1), 1.0)

    def _queue(self, _: float) -> Floats:
        return -self._by_light(self._halted())

    def _pressure(self, _: float) -> Floats:
        return total(self._exit_light, self._beyond(), len(self._lanes.after)) - self._by_light(self._vehicles())

    def _diff_waiting_time(self, _: float) -> Floats:
        before, self._waited = self._waited, self._waiting()
        return (before - self._waited) / _SCALE

    def _waiting(self) -> Floats:
        occupied = self._vehicles().nonzero()[0]
        by_lane = [self._on_lane(self._names[lane]) for lane in occupied.tolist()]
        waited = ask_vehicles(self._sumo, "getAccumulatedWaitingTime", list(chain.from_iterable(by_lane)))
        return self._by_light(np.array(waited), occupied.repeat(np.fromiter(map(len, by_lane), np.int64)))

    def _moving(self) -> tuple[Floats, Ints, Floats]:
        """The lanes that have vehicles: how many, which they are, and their speed as a share of the limit."""
        occupied = (vehicles := self._vehicles()).nonzero()[0]
        return vehicles[occupied], occupied, np.minimum(1.0, self._speeds(occupied) / self._lanes.limits[occupied])

    def _by_light(self, values: Floats, which: Ints | slice = slice(None)) -> Floats:
        return total(self._light[which], values, len(self._lanes.before))


def _listed(by_light: list[list[str]]) -> tuple[list[str], Ints]:
    return [lane for own in by_light for lane in own], np.repeat(np.arange(len(by_light)), list(map(len, by_light)))


def rewarded(function: Callable[[LightView], Any], light: LightView) -> float:
    with blaming(name_of(function), "the reward"):
        given = function(light)
    with suppress(TypeError, ValueError):
        if not isinstance(given, str) and math.isfinite(reward := float(given)):
            return reward
    raise GreensplitError(
        f"the reward {name_of(function)} gave {reprlib.repr(given)} for light '{light.id}'. Return a finite number."
    )
