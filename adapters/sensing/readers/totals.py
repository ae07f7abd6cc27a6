"""Counts the vehicles on whole approaches and exits, from the lanes themselves.

That tells what zones there would, costs SUMO nothing between two readings, and needs no file of detectors.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from adapters.process.connection import Sumo
from adapters.process.fleet import ask_vehicles
from adapters.process.wire import method
from adapters.sensing.readers.imperfect import Imperfect
from adapters.sensing.readers.polling import Poll
from adapters.sensing.spans import ApproachSpans, ExitLanes, Span
from controller.arrays import Bools, Floats
from controller.equipment import Sensors
from controller.network import Readings, total

_HALTED = 0.1  # m/s, as SUMO has it for a lane
_OVERHANG = 0.01  # m. A driver may stand exactly on the line.
_SEEDS = 1 << 32  # between the random streams of two sets of detectors
_IDS = "getLastStepVehicleIDs"


class Counts(NamedTuple):
    vehicles: Floats
    halted: Floats


class _SpanReader:
    """Where a span is only part of its lane, it goes by the vehicles' fronts."""

    def __init__(self, sumo: Sumo, spans: Sequence[Span]) -> None:
        self._sumo, self._names = sumo, list(dict.fromkeys(span.lane for span in spans))
        self.number = {name: k for k, name in enumerate(self._names)}
        lanes = [("lane", name) for name in self._names]
        self._vehicles = Poll(sumo, "getLastStepVehicleNumber", lanes).prepared(slice(None))
        self.halted, self._on_lane = Poll(sumo, "getLastStepHaltingNumber", lanes), method(sumo, "lane", _IDS)
        self.last_halted = np.zeros(len(lanes))  # by lane
        self._lane = np.array([self.number[span.lane] for span in spans], dtype=np.int64)
        self._parts: dict[int, list[tuple[int, float, float]]] = {}  # by lane: the spans that are not all of it
        for k, span in enumerate(spans):
            if not span.whole:
                self._parts.setdefault(self.number[span.lane], []).append((k, span.start, span.end + _OVERHANG))

    def read(self) -> Counts:
        vehicles = self._vehicles()
        self.last_halted, occupied = np.zeros(len(vehicles)), vehicles.nonzero()[0]
        self.last_halted[occupied] = self.halted(occupied)
        counts = Counts(vehicles[self._lane], self.last_halted[self._lane])
        if cut := [lane for lane in occupied.tolist() if lane in self._parts]:
            self._trim(counts, cut)
        return counts

    def _trim(self, counts: Counts, lanes: list[int]) -> None:
        """Take off those who are on these lanes, but outside a span."""
        by_lane = [self._on_lane(self._names[lane]) for lane in lanes]
        places = iter(ask_vehicles(self._sumo, "getLanePosition", list(chain.from_iterable(by_lane))))
        doubtful: list[tuple[int, str]] = []  # a span, and one outside it who may be halted
        for lane, names in zip(lanes, by_lane, strict=True):
            own = list(zip(names, places, strict=False))
            for span, start, end in self._parts[lane]:
                if outside := [(span, name) for name, place in own if not start <= place <= end]:
                    counts.vehicles[span] -= len(outside)
                    doubtful += outside if counts.halted[span] else ()
        if doubtful:
            speeds = ask_vehicles(self._sumo, "getSpeed", [name for _, name in doubtful])
            for (span, _), speed in zip(doubtful, speeds, strict=True):
                if speed < _HALTED:
                    counts.halted[span] = max(0.0, counts.halted[span] - 1)


class _Report:
    """True counts as the equipment passes them on."""

    def __init__(self, sensors: Sensors, seed: int) -> None:
        self._imperfect = None if replace(sensors, range=None) == Sensors() else Imperfect(sensors, seed)
        self.remembers = bool(sensors.miss or sensors.delay)

    def of(self, now: float, true: Counts) -> Counts:
        if not self._imperfect:
            return true
        told = self._imperfect.zones(Readings(*true, np.zeros(1), np.zeros(0, dtype=bool)))
        told = self._imperfect.late(now, told)
        return Counts(told.vehicles, told.halted)


class ApproachTotals:
    def __init__(self, sumo: Sumo, approaches: ApproachSpans, sensors: Sensors, seed: int) -> None:
        self._approaches, self.storage = approaches, approaches.storage
        self._reader, self._report = _SpanReader(sumo, approaches.spans), _Report(sensors, abs(seed) + _SEEDS)
        lines = [(self._reader.number[lane], cell) for lane, cell in approaches.lines]
        self._line_lane, self._line_cell = np.array(lines, dtype=np.int64).reshape(-1, 2).T
        self._read_lines, self._read_at = self._reader.halted.prepared(self._line_lane), np.nan

    @property
    def remembers(self) -> bool:
        """Whether it has to be read every second, as what it tells depends on what went before."""
        return self._report.remembers

    def read(self, now: float) -> tuple[Counts, Counts]:
        """By cell: those on the whole approach, and those at the line."""
        self._read_at, told = now, self._report.of(now, self._reader.read())
        vehicles, halted = map(self._approaches.by_cell, told)
        return Counts(vehicles[0], halted[0]), Counts(vehicles[1], halted[1])

    def standing(self, now: float) -> Bools:
        """By cell, whether somebody stands before its line. No imperfection affects this."""
        halted = self._reader.last_halted[self._line_lane] if now == self._read_at else self._read_lines()
        return total(self._line_cell, halted, len(self.storage)) > 0

    def watch(self, cells: Bools) -> Callable[[], Floats]:
        """A quicker way to learn whether anybody stands in these."""
        return self._reader.halted.prepared(self._line_lane[cells[self._line_cell]])


class ExitTotals:
    """Loops alone leave them unwatched."""

    def __init__(self, sumo: Sumo, exits: ExitLanes, sensors: Sensors, seed: int, watched: bool) -> None:
        self._exit = np.repeat(np.arange(len(exits.names)), list(map(len, exits.spans)))
        self._reader = _SpanReader(sumo, list(chain.from_iterable(exits.spans))) if watched else None
        self._count, self._report = len(exits.names), _Report(sensors, abs(seed) + 2 * _SEEDS)

    def read(self, now: float) -> Counts:
        if not self._reader:
            return Counts(*np.full((2, self._count), np.nan))
        return self._report.of(now, Counts(*(total(self._exit, each, self._count) for each in self._reader.read())))
