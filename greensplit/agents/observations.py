"""What an agent observes: one of the usual arrays by name, or a user's function of its light's view."""

import copy
import inspect
import reprlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from controller.arrays import Bools, Floats, Ints
from controller.errors import GreensplitError
from controller.network import total
from greensplit.custom import blaming
from greensplit.views import LightView, Snapshot, Viewer

# Each begins with the stage as one-hot, and whether another can be had now. It ends with the push-buttons.
NAMED = {
    "density-queue": ("density", "queue"),
    "counts": ("vehicles", "halted", "near"),
    "pressure": ("pressure",),
}
_MOST = 1000.0  # vehicles

_Given = TypeVar("_Given")


class _Part(NamedTuple):
    """Of all lights' observations."""

    light: Ints  # by entry
    values: Callable[[Snapshot, Bools], Floats | Bools]  # from the snapshot and the choices
    low: float = 0.0
    high: float = 1.0


class NamedObservation:
    """It works on all lights' arrays at once, and makes no views. `widths` are the agents' numbers of actions."""

    def __init__(self, name: str, viewer: Viewer, agents: Sequence[int], widths: Sequence[int]) -> None:
        network, self._viewer, cells = viewer.network, viewer, viewer.network.cell_light
        lights, places = np.repeat(agents, widths), np.concatenate([np.arange(width) for width in widths])
        self._stages = network.lights.first[lights] + places
        self._missing = places >= np.bincount(network.lights.light)[lights]  # The light's other programs have them.
        known = {
            "density": _Part(cells, lambda snapshot, _: snapshot.traffic.approach.vehicles / snapshot.traffic.storage),
            "queue": _Part(cells, lambda snapshot, _: snapshot.traffic.approach.halted / snapshot.traffic.storage),
            "vehicles": _Part(cells, lambda snapshot, _: snapshot.traffic.approach.vehicles, high=_MOST),
            "halted": _Part(cells, lambda snapshot, _: snapshot.traffic.approach.halted, high=_MOST),
            "near": _Part(cells, lambda snapshot, _: snapshot.traffic.near.vehicles, high=_MOST),
            "pressure": _Part(lights, lambda snapshot, _: self._pressure(snapshot), -_MOST, _MOST),
        }
        everyone, walks = np.arange(len(network.lights.names)), network.walks
        stages = np.where(self._missing, -1, self._stages)
        others = network.lights.place[:, None] != np.arange(network.lights.changes.shape[1])  # by stage and place
        self._parts = [
            _Part(lights, lambda snapshot, _: snapshot.showing.stage[lights] == stages),
            _Part(everyone, lambda snapshot, choices: (choices & others[snapshot.showing.stage]).any(axis=1)),
            *(known[part] for part in NAMED[name]),
            _Part(walks.light, lambda snapshot, _: snapshot.traffic.pressed[walks.button]),
        ]
        owner = np.concatenate([part.light for part in self._parts])
        self._entries = [np.flatnonzero(owner == agent) for agent in agents]
        limits = np.array([(part.low, part.high) for part in self._parts], dtype=np.float32)
        self._low, self._high = np.repeat(limits, [len(part.light) for part in self._parts], axis=0).T

    def bounds(self) -> list[tuple[np.ndarray, np.ndarray]]:
        return [(self._low[own], self._high[own]) for own in self._entries]

    def __call__(self, snapshot: Snapshot, choices: Bools) -> list[np.ndarray]:
        values = np.concatenate([part.values(snapshot, choices) for part in self._parts], dtype=np.float32)
        values = np.minimum(np.maximum(values, self._low), self._high)
        return [values[own] for own in self._entries]

    def _pressure(self, snapshot: Snapshot) -> Floats:
        """By stage: over its movements, the vehicles on the lane less those on the exit lane."""
        network, traffic = self._viewer.network, snapshot.traffic
        before = traffic.approach.vehicles[network.movements.cell]
        drop = before - traffic.exits.vehicles[self._viewer.exit_lanes.of_movement]
        by_stage = total(network.greens.stage, drop[network.greens.movement], len(network.lights.light))
        return np.where(self._missing, 0.0, by_stage.take(self._stages, mode="clip"))


def observed(function: Callable[[LightView], Any], light: LightView, shape: tuple[int, ...] | None) -> np.ndarray:
    """What a user's function makes of the view, if that is an array of this shape."""
    with blaming(name_of(function), "the observation"):
        given = function(light)
    try:
        with np.errstate(over="ignore"):
            values = np.array(given, dtype=np.float32, ndmin=1)
    except (TypeError, ValueError):
        values = np.zeros(0, dtype=np.float32)
    start = f"the observation {name_of(function)} gave"
    if not values.size or not np.isfinite(values).all():
        raise GreensplitError(
            f"{start} {reprlib.repr(given)} for light '{light.id}'. Return an array of finite numbers."
        )
    if shape not in (None, values.shape):
        raise GreensplitError(
            f"{start} the shape {values.shape} for light '{light.id}' at {light.time:g} s, and {shape} at first. "
            "Keep one shape for each light."
        )
    return values


def name_of(given: object) -> str:
    return given if isinstance(given, str) else str(getattr(given, "__name__", type(given).__name__))


def afresh(given: _Given) -> _Given:
    """A copy of a user's object, so that no episode inherits the state that the last one left it in."""
    if inspect.isroutine(given):
        return given
    try:
        return copy.deepcopy(given)
    except Exception as error:
        raise GreensplitError(
            f"{name_of(given)} cannot be copied for each episode: {error}. Leave that part out in its __getstate__."
        ) from error
