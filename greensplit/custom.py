"""The interface for a user's own controller."""

import importlib
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from adapters.sensing.readers.totals import Counts
from controller.errors import GreensplitError
from controller.estimation.observation import Observation
from controller.network import NEAR, Request, total
from greensplit.views import Viewer, as_estimated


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
def blaming(name: str, kind: str = "controller") -> Iterator[None]:
    try:
        yield
    except Exception as error:
        frame = next(each for each in reversed(traceback.extract_tb(error.__traceback__)) if each.name != "__getattr__")
        where = (
            ""
            if frame.filename.startswith("<") or frame.filename == __file__
            else f" at {frame.filename}:{frame.lineno}"
        )
        raise GreensplitError(f"{kind} {name} raised {type(error).__name__}{where}: {error}") from error


class Custom:
    """Fits a user's controller into the loop. Its choices are wishes: the safety rules still decide."""

    def __init__(self, controller: Any, viewer: Viewer, exits: Callable[[float], Counts]) -> None:
        self._controller, self._name = controller, type(controller).__name__
        self._viewer, self._exits = viewer, exits

    def decide(self, seen: Observation) -> Request:
        network, showing = self._viewer.network, seen.showing
        lights, services, buttons = network.lights, network.services, network.buttons
        snapshot = self._viewer.snapshot(showing, as_estimated(seen, self._exits(seen.time)), seen.model)
        waiting = total(services.stage, seen.state.halted[NEAR, services.cell], len(lights.light))
        waiting += total(buttons.stage, seen.pressed[buttons.button], len(waiting))
        # Should a limit end the green, a stage where somebody waits comes next.
        leave, priority = np.zeros(len(lights.names), dtype=bool), waiting / (1 + waiting)
        numbers = showing.green.nonzero()[0].tolist()
        views = list(map(snapshot.light, numbers))
        with blaming(self._name):
            choices = [self._controller.choose(view) for view in views]
        for number, view, choice in zip(numbers, views, choices, strict=True):
            if not isinstance(choice, int | Integral) or not 0 <= int(choice) < len(view.stages):
                raise GreensplitError(
                    f"controller {self._name} chose {choice!r} for light '{view.id}'. "
                    f"Return a stage number from 0 to {len(view.stages) - 1}."
                )
            leave[number], priority[lights.first[number] + int(choice)] = choice != view.stage, 2.0
        return Request(leave, priority)
