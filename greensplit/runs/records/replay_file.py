"""A run's `replay.npz`: its vehicles, its queues, and what its lights planned. The network is kept beside it."""

import gzip
import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from adapters.files import outputs, xmlfiles
from adapters.measuring.backs import leg_backs
from adapters.measuring.filming import Camera, Traces
from adapters.measuring.survey import Survey
from adapters.process.connection import Sumo
from adapters.signals.cabinet.cabinet import Cabinet
from controller.arrays import Floats
from controller.network import Network, Request, Showing
from greensplit.runs.records.archive import opened_archive, write_archive

REPLAY, NETWORK = "replay.npz", f"{outputs.SUMO_FOLDER}/network.net.xml.gz"
FORMAT = 1
NONE = -1
_FURTHEST = 999  # s ahead, for a plan


@dataclass(frozen=True)
class Film:
    begin: float
    every: float  # s between frames
    traces: Traces
    lights: list[str]  # those that were in the loop
    states: list[str]  # of their stages
    plans: np.ndarray  # by frame and light: the stage shown or changed to, the next, and the s until this green ends
    approaches: list[tuple[str, str]]  # by light and edge
    looks: Floats  # when the queues were measured
    queues: np.ndarray  # by approach and look, m


class Filming:
    def __init__(self, sumo: Sumo, begin: float, step: float, lights: list[str]) -> None:
        self.camera, self._lights = Camera(sumo, begin, step), lights
        self._states: dict[str, int] = {}
        self._network: Network | None = None
        self._decided: tuple[Showing, Request] | None = None
        self._plans: list[np.ndarray] = []

    def note(self, network: Network, cabinets: Iterable[Cabinet], showing: Showing, request: Request) -> None:
        if network is not self._network:
            states = (stage.state for cabinet in cabinets for stage in cabinet.light.stages)
            self._numbers = np.array([self._states.setdefault(state, len(self._states)) for state in states])
        self._network, self._decided = network, (showing, request)

    def shoot(self, now: float) -> None:
        every = self.camera.every
        self._plans.append(self._plan(now))
        self.camera.shoot()
        if self.camera.every > every:
            del self._plans[1::2]

    def _plan(self, now: float) -> np.ndarray:
        plan = np.full((len(self._lights), 3), NONE, dtype=np.int32)
        if self._network and self._decided:
            lights, (showing, request) = self._network.lights, self._decided
            wanted = np.lexsort((-request.priority, lights.light))[lights.first]
            plan[:, 0] = self._numbers[showing.stage]
            if request.ends is not None:
                named = (request.priority[wanted] >= 1) & (wanted != showing.stage)  # Less only says that one waits.
                plan[:, 1] = np.where(named, self._numbers[wanted], NONE)
                plan[:, 2] = np.nan_to_num(np.clip(request.ends - now, 0, _FURTHEST), nan=NONE).round()
            plan[~showing.ours] = NONE
        return plan

    def write(self, survey: Survey, net: Path, run: Path) -> None:
        traces, times = self.camera.traces(), self.camera.times
        record = {
            "format": FORMAT,
            "begin": times[0],
            "every": self.camera.every,
            "lights": self._lights,
            "states": list(self._states),
            "approaches": [(leg.light, leg.edge) for leg in survey.legs],
        }
        steps = {name: np.diff(getattr(traces, name), prepend=np.int32(0)) for name in "xy"}  # They pack far better.
        queues = {"looks": np.array(survey.times), "queues": leg_backs(survey).round().astype(np.uint16)}
        write_archive(run / REPLAY, record, traces._asdict() | steps | queues | {"plans": np.array(self._plans)})
        with xmlfiles.opened(net) as source, gzip.GzipFile(run / NETWORK, "wb", 1, mtime=0) as copy:
            shutil.copyfileobj(source, copy)


def read_film(run: Path) -> Film:
    with opened_archive(run / REPLAY, FORMAT) as (record, arrays):
        columns = {name: arrays[name] for name in Traces._fields}
        traces = Traces(**columns | {name: np.cumsum(columns[name], dtype=np.int32) for name in "xy"})
        if traces.points.sum() != len(traces.x):
            raise ValueError
        approaches = [(light, edge) for light, edge in record["approaches"]]
        plans = record["lights"], record["states"], arrays["plans"]
        return Film(record["begin"], record["every"], traces, *plans, approaches, arrays["looks"], arrays["queues"])
