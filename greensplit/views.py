"""What a user's controller, observation or reward is shown of a light."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from adapters.sensing.readers.totals import Counts
from adapters.sensing.spans import ExitLanes
from adapters.signals.lights import Light
from controller.arrays import Bools, Floats
from controller.errors import GreensplitError
from controller.estimation.observation import Observation
from controller.model.links import LinkModel
from controller.network import NEAR, Network, Showing, first_rows, join, total

_ESTIMATES = ("arrival_rate", "saturation_flow", "turning_ratios")
_View = TypeVar("_View")


class NotEstimated(GreensplitError):
    """An estimate was asked for where no loops count the traffic."""


def _added(default: Any) -> Any:
    """A field that version 0.2 lacked. Views compare, hash and print as they did then."""
    return field(default_factory=lambda: default, compare=False, repr=False)


@dataclass(frozen=True)
class LaneView:
    """An approach lane, with the road up to 250 m before its stop line."""

    id: str
    vehicles: float
    halted: float
    near: float  # vehicles within about two seconds of the stop line
    near_halted: float
    storage: float = _added(math.nan)  # the vehicles that fit
    arrival_rate: float = _added(math.nan)  # vehicles a second
    saturation_flow: float = _added(math.nan)  # vehicles a second, in its best stage
    turning_ratios: Mapping[str, float] = field(default_factory=dict, compare=False, repr=False)  # by exit lane

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name in _ESTIMATES:
                raise NotEstimated(
                    f"{name} is estimated only if the observation or the reward reads an estimate when it is first "
                    "tried. Read it in every call."
                )
            raise AttributeError(f"'LaneView' object has no attribute '{name}'", name=name, obj=self)


@dataclass(frozen=True)
class ExitView:
    """A lane out of the junction, with those that it alone leads to and that begin within 250 m."""

    id: str
    vehicles: float
    halted: float
    storage: float


@dataclass(frozen=True)
class StageView:
    state: str  # in SUMO's letters
    min_green: float  # s
    max_green: float  # s
    lanes: tuple[LaneView, ...]  # those where most traffic may go in this stage
    pedestrians: bool  # whether a push-button for it is pressed
    movements: tuple[tuple[str, str], ...] = _added(())  # each lane and exit lane between which traffic may go


class _OnDemand:
    """Makes the parts of a light's view that few controllers read only if they are read."""

    __slots__ = ("_number", "_snapshot")

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name not in ("exits", "neighbours"):
                raise AttributeError(f"'LightView' object has no attribute '{name}'", name=name, obj=self)
            self.__dict__[name] = made = getattr(self._snapshot, name)(self._number)
            return made

    def __getstate__(self: Any) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}


@dataclass(frozen=True)
class LightView(_OnDemand):
    """What `choose` is given, once a second for each light that shows a green."""

    id: str
    time: float  # s
    stage: int  # the one shown, or being changed to, as an index into `stages`
    elapsed: float  # s since it began, or since that change did
    stages: tuple[StageView, ...]
    green: bool = _added(True)  # False during a change
    lanes: tuple[LaneView, ...] = _added(())  # each of its approach lanes, always in the same order
    exits: tuple[ExitView, ...] = _added(())
    neighbours: tuple["LightView", ...] = _added(())  # Their own neighbours are left out.


class Traffic(NamedTuple):
    """What the detectors tell, by cell unless noted."""

    approach: Counts
    near: Counts
    storage: Floats
    exits: Counts  # by exit lane
    pressed: Bools  # by button


def as_estimated(seen: Observation, exits: Counts) -> Traffic:
    vehicles, halted = seen.state.vehicles, seen.state.halted
    approach, near = Counts(vehicles.sum(axis=0), halted.sum(axis=0)), Counts(vehicles[NEAR], halted[NEAR])
    return Traffic(approach, near, seen.model.storage[seen.model.lanes], exits, seen.pressed)


class Viewer:
    """What stays the same from one second's views to the next. With `steady`, so do the lanes of each stage."""

    def __init__(self, network: Network, lights: Sequence[Light], exits: ExitLanes, steady: bool) -> None:
        self.network, self.exit_lanes, self._steady = network, exits, steady
        cell, greens = network.movements.cell, network.greens
        self.exit_light, self.exit_storage = np.zeros(len(exits.names), dtype=np.int64), exits.storage
        self.exit_light[exits.of_movement] = network.cell_light[cell]
        self.cells_of, self.exits_of, self.stages_of = (
            _slices(owner, len(lights)) for owner in (network.cell_light, self.exit_light, network.lights.light)
        )
        self._ways = [(network.cells[k], exits.names[out]) for k, out in zip(cell, exits.of_movement, strict=True)]
        going: list[list[tuple[str, str]]] = [[] for _ in network.lights.light]
        for movement, stage in zip(greens.movement.tolist(), greens.stage.tolist(), strict=True):
            going[stage].append(self._ways[movement])
        self.stages = [
            {"state": stage.state, "min_green": stage.minimum, "max_green": stage.maximum, "movements": tuple(ways)}
            for stage, ways in zip((stage for light in lights for stage in light.stages), going, strict=True)
        ]
        prior = network.movements.prior
        self.served = self._served(prior / total(cell, prior, len(network.cells))[cell])
        self.estimates: list[dict[str, Any]] = [{}] * len(network.cells)
        self._estimated_from: tuple[object, ...] = (None, None)

    def snapshot(self, showing: Showing, traffic: Traffic, model: LinkModel | None) -> "Snapshot":
        if model and any(a is not b for a, b in zip((model.lane_shares, model), self._estimated_from, strict=True)):
            self._estimate(model)
        return Snapshot(self, showing, traffic)

    @cached_property
    def neighbours(self) -> list[list[int]]:
        """By light: those that it sends traffic to or gets it from, with no other between."""
        network, found = self.network, [set[int]() for _ in self.cells_of]
        movement, feed = join(network.movements.exit, network.feeds.exit)
        ends = (
            network.cell_light[cell].tolist() for cell in (network.movements.cell[movement], network.feeds.cell[feed])
        )
        for one, other in zip(*ends, strict=True):
            found[one].add(other)
            found[other].add(one)
        return [sorted(own - {light}) for light, own in enumerate(found)]

    def _estimate(self, model: LinkModel) -> None:
        cells, self._estimated_from = self.network.cells, (model.lane_shares, model)
        saturation, ratios = np.zeros(len(cells)), {cell: dict[str, float]() for cell in cells}
        np.maximum.at(saturation, self.network.services.cell, model.saturation_flow)
        for (lane, target), share in zip(self._ways, model.lane_shares.tolist(), strict=True):
            ratios[lane][target] = share
        columns = model.arrival_rate[model.lanes].tolist(), saturation.tolist(), ratios.values()
        self.estimates = [dict(zip(_ESTIMATES, row, strict=True)) for row in zip(*columns, strict=True)]
        if not self._steady:
            self.served = self._served(model.lane_shares)

    def _served(self, shares: Floats) -> list[list[int]]:
        """By stage: the cells where most traffic may go."""
        services = self.network.services
        going = total(services.of_green, shares[self.network.greens.movement], len(services.cell))
        best = np.zeros(len(self.network.cells))
        np.maximum.at(best, services.cell, going)
        mostly, served = going >= np.minimum(0.5, best[services.cell]), [list[int]() for _ in self.stages]
        for cell, stage in zip(services.cell[mostly].tolist(), services.stage[mostly].tolist(), strict=True):
            served[stage].append(cell)
        return served


class Snapshot:
    """One moment's views. Later readings do not change it."""

    def __init__(self, viewer: Viewer, showing: Showing, traffic: Traffic) -> None:
        self.showing, self.traffic = showing, traffic
        self._viewer, self._estimates, self._served = viewer, viewer.estimates, viewer.served

    def light(self, number: int) -> LightView:
        view = self._made(number)
        object.__setattr__(view, "_snapshot", self)
        object.__setattr__(view, "_number", number)
        return view

    def exits(self, number: int) -> tuple[ExitView, ...]:
        viewer, own = self._viewer, self._viewer.exits_of[number]
        counts = (each[own].tolist() for each in self.traffic.exits)
        return tuple(map(ExitView, viewer.exit_lanes.names[own], *counts, viewer.exit_storage[own]))

    def neighbours(self, number: int) -> tuple[LightView, ...]:
        views = tuple(map(self.light, self._viewer.neighbours[number]))
        for view in views:
            view.__dict__["neighbours"] = ()
        return views

    def _made(self, number: int) -> LightView:
        viewer, showing, (lanes, stages) = self._viewer, self.showing, self._parts
        own = viewer.stages_of[number]
        values = {
            "id": viewer.network.lights.names[number],
            "time": showing.time,
            "stage": showing.stage.item(number) - own.start,
            "elapsed": showing.elapsed.item(number),
            "stages": stages[own],
            "green": showing.green.item(number),
            "lanes": lanes[viewer.cells_of[number]],
        }
        return _holding(LightView, values)

    @cached_property
    def _parts(self) -> tuple[tuple[LaneView, ...], tuple[StageView, ...]]:
        network, traffic, fixed = self._viewer.network, self.traffic, self._viewer.stages
        columns = (each.tolist() for each in (*traffic.approach, *traffic.near, traffic.storage))
        lanes = [
            _holding(LaneView, dict(id=name, vehicles=a, halted=b, near=c, near_halted=d, storage=e, **estimates))
            for name, a, b, c, d, e, estimates in zip(network.cells, *columns, self._estimates, strict=True)
        ]
        pressed = total(network.buttons.stage, traffic.pressed[network.buttons.button], len(fixed)) > 0
        stages = [
            _holding(StageView, dict(own, lanes=tuple(map(lanes.__getitem__, cells)), pedestrians=button))
            for own, cells, button in zip(fixed, self._served, pressed.tolist(), strict=True)
        ]
        return tuple(lanes), tuple(stages)


def _holding(kind: type[_View], values: dict[str, Any]) -> _View:
    """A frozen class's own constructor takes three times as long, and a city has thousands of views a second."""
    view = object.__new__(kind)
    object.__setattr__(view, "__dict__", values)
    return view


def _slices(owners: np.ndarray, count: int) -> list[slice]:
    bounds = first_rows(owners, count).tolist()
    return list(map(slice, bounds, bounds[1:]))
