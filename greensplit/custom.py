"""The interface for a user's own controller."""

import importlib
import numbers
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from adapters.signals.lights import Light
from controller.errors import GreensplitError
from controller.estimation.observation import Observation
from controller.network import NEAR, Network, Request, total


@dataclass(frozen=True)
class LaneView:
    """An approach lane, with the road up to 250 m before its stop line."""

    id: str
    vehicles: float
    halted: float
    near: float  # vehicles within about two seconds of the stop line
    near_halted: float


@dataclass(frozen=True)
class StageView:
    state: str  # in SUMO's letters
    min_green: float  # s
    max_green: float  # s
    lanes: tuple[LaneView, ...]  # those where most traffic may go in this stage
    pedestrians: bool  # whether a push-button for it is pressed


@dataclass(frozen=True)
class LightView:
    """What `choose` is given, once a second for each light that shows a green."""

    id: str
    time: float  # s
    stage: int  # the one shown, as an index into `stages`
    elapsed: float  # s since it began
    stages: tuple[StageView, ...]


def load_class(name: str) -> Any:
    """`module:Class`, from the working folder or the import path."""
    module, _, attribute = name.rpartition(":")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))  # Last, so that the user's files shadow nothing of ours.
    with blaming(name):
        loaded = importlib.import_module(module.removesuffix(".py"))
    if not callable(getattr(getattr(loaded, attribute, None), "choose", None)):
        raise GreensplitError(
            f"{loaded.__file__} has no class '{attribute}' with a method choose(light). Check the name; "
            "if that is not your file, rename yours."
        )
    return getattr(loaded, attribute)


@contextmanager
def blaming(name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        where = (
            ""
            if frame.filename.startswith("<") or frame.filename == __file__
            else f" at {frame.filename}:{frame.lineno}"
        )
        raise GreensplitError(f"controller {name} raised {type(error).__name__}{where}: {error}") from error


class Custom:
    """Fits a user's controller into the loop. Its choices are wishes: the safety rules still decide."""

    def __init__(self, choice: object, network: Network, lights: Sequence[Light]) -> None:
        self._name = choice if isinstance(choice, str) else type(choice).__name__
        self._network, self._lights = network, lights
        self._controller: Any = choice
        if isinstance(choice, str):
            kind = load_class(choice)
            with blaming(choice):
                self._controller = kind()

    def decide(self, seen: Observation) -> Request:
        lights, showing = self._network.lights, seen.showing
        stages, waiting = self._stages(seen)
        # Should a limit end the green, a stage where somebody waits comes next.
        leave, priority = np.zeros(len(lights.names), dtype=bool), waiting / (1 + waiting)
        for number in np.flatnonzero(showing.green).tolist():
            first, count = int(lights.first[number]), len(self._lights[number].stages)
            shown, elapsed = int(showing.stage[number]) - first, float(showing.elapsed[number])
            view = LightView(lights.names[number], showing.time, shown, elapsed, tuple(stages[first : first + count]))
            with blaming(self._name):
                choice = self._controller.choose(view)
            if not isinstance(choice, numbers.Integral) or not 0 <= int(choice) < count:
                raise GreensplitError(
                    f"controller {self._name} chose {choice!r} for light '{view.id}'. "
                    f"Return a stage number from 0 to {count - 1}."
                )
            leave[number], priority[first + int(choice)] = choice != shown, 2.0
        return Request(leave, priority)

    def _stages(self, seen: Observation) -> tuple[list[StageView], np.ndarray]:
        traffic = seen.state
        network, services, buttons = self._network, self._network.services, self._network.buttons
        columns = (
            traffic.vehicles.sum(axis=0),
            traffic.halted.sum(axis=0),
            traffic.vehicles[NEAR],
            traffic.halted[NEAR],
        )
        lanes = [LaneView(*row) for row in zip(network.cells, *(c.tolist() for c in columns), strict=True)]
        stages = [stage for light in self._lights for stage in light.stages]
        going = total(services.of_green, traffic.shares[network.greens.movement], len(services.cell))
        best = np.zeros(len(lanes))
        np.maximum.at(best, services.cell, going)
        mostly = going >= np.minimum(0.5, best[services.cell])
        served: list[list[LaneView]] = [[] for _ in stages]
        for cell, stage in zip(services.cell[mostly].tolist(), services.stage[mostly].tolist(), strict=True):
            served[stage].append(lanes[cell])
        pressed = total(buttons.stage, seen.pressed[buttons.button], len(stages))
        views = [
            StageView(stage.state, stage.minimum, stage.maximum, tuple(own), bool(button))
            for stage, own, button in zip(stages, served, pressed, strict=True)
        ]
        return views, pressed + total(services.stage, traffic.halted[NEAR, services.cell], len(stages))
