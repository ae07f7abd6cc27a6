"""A run's `lights.json`: each controlled light's stages, so that the folder can be read without the scenario."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from adapters.audit.log import Log
from adapters.signals.lights import Light
from adapters.signals.stages import Interval
from controller.arrays import Floats
from controller.errors import GreensplitError

NAME = "lights.json"
FORMAT = 1


@dataclass(frozen=True)
class StoredStage:
    state: str
    min_green: float
    max_green: float
    change: tuple[Interval, ...]


def write_lights(lights: Sequence[Light], run: Path) -> None:
    stages = {
        light.name: [
            {
                "state": stage.state,
                "min_green": stage.minimum,
                "max_green": stage.maximum,
                "change": [[interval.state, interval.duration] for interval in stage.change],
            }
            for stage in light.stages
        ]
        for light in lights
    }
    (run / NAME).write_text(json.dumps({"format": FORMAT, "lights": stages}) + "\n")


def read_lights(run: Path) -> dict[str, list[StoredStage]]:
    try:
        return {
            light: [
                StoredStage(s["state"], s["min_green"], s["max_green"], tuple(Interval(*i) for i in s["change"]))
                for s in stages
            ]
            for light, stages in json.loads((run / NAME).read_text())["lights"].items()
        }
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise GreensplitError(f"{run / NAME} is missing or damaged. Run the scenario again.") from error


def greens_shown(stages: Sequence[StoredStage], log: Log) -> list[tuple[Floats, Floats]]:
    """For each stage, when each of its finished greens began and how long it lasted."""
    spans: list[list[tuple[float, float]]] = [[] for _ in stages]
    last = -1
    for (start, state), (stop, _) in pairwise(log):
        # A program may show one state twice in a cycle; then it is the next such stage.
        order = ((last + ahead) % len(stages) for ahead in range(1, len(stages) + 1))
        if (number := next((k for k in order if stages[k].state == state), None)) is not None:
            spans[last := number].append((start, stop - start))
    return [(table[:, 0], table[:, 1]) for table in (np.reshape(own, (-1, 2)) for own in spans)]
