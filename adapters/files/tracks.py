"""A few minutes of every vehicle's positions, for the time-space diagram."""

import gzip
import json
import zlib
from pathlib import Path
from typing import NamedTuple

from adapters.files.scenario import Scenario
from adapters.process.connection import Sumo

NAME = "tracks.json.gz"
_WINDOW = 240.0  # s
_EVERY = 1.0  # s
_WARM_UP = (300.0, 1200.0)  # s before the window, in a run with no end, and at most


class Track(NamedTuple):
    route: list[str]
    points: list[tuple[float, str, float]]  # the time, the edge, and the metres along it


class Tracker:
    def __init__(self, sumo: Sumo, scenario: Scenario) -> None:
        wait = _WARM_UP[0] if scenario.end is None else min(_WARM_UP[1], (scenario.end - scenario.begin) / 3)
        self._vehicles, self._tracks = sumo.vehicle, dict[str, Track]()
        self._next = scenario.begin + wait
        self._stop = self._next + _WINDOW

    def step(self, now: float) -> None:
        if not self._next - 1e-6 <= now <= self._stop:
            return
        self._next, vehicles = now + _EVERY, self._vehicles
        for name in vehicles.getIDList():
            if name not in self._tracks:
                self._tracks[name] = Track(list(vehicles.getRoute(name)), [])
            self._tracks[name].points.append((now, vehicles.getRoadID(name), round(vehicles.getLanePosition(name), 1)))

    def write(self, folder: Path) -> None:
        (folder / NAME).write_bytes(gzip.compress(json.dumps(list(self._tracks.values())).encode(), 3, mtime=0))


def read_tracks(folder: Path) -> list[Track]:
    """None, if the run kept none."""
    try:
        return [Track(*each) for each in json.loads(gzip.decompress((folder / NAME).read_bytes()))]
    except (OSError, EOFError, zlib.error, ValueError, TypeError):
        return []
