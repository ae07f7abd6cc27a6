"""Reads the outlets' zones, and more often where there is traffic."""

from collections.abc import Sequence

import numpy as np

from adapters.process.connection import Sumo
from adapters.sensing.detectors import outlet_loops, span_name
from adapters.sensing.outlets import Outlet
from adapters.sensing.readers.areas import Areas
from adapters.sensing.readers.counters import Counters
from controller.arrays import Floats
from controller.network import OUTLETS_EVERY, QUEUES_EVERY, OutletReadings, total

_QUIET_EVERY = 30  # readings, for an outlet that had no traffic in the last so many


class OutletZones:
    """Their loops are the last of `counters`."""

    def __init__(self, sumo: Sumo, outlets: Sequence[Outlet], counters: Counters) -> None:
        spans = [(lane if o.whole(at) else span_name(o, lane), o.whole(at)) for o in outlets for lane, at in o.spans]
        self._spans, self._counters = Areas(sumo, [name for name, _ in spans], [whole for _, whole in spans]), counters
        numbers = np.arange(len(outlets))
        self._span_outlet = np.repeat(numbers, [len(outlet.spans) for outlet in outlets])
        self._loop_outlet = np.repeat(numbers, [len(outlet_loops(outlet)) for outlet in outlets])
        self._first = len(counters.idle) - len(self._loop_outlet)
        self._blocks = np.array([outlet.blocks for outlet in outlets], dtype=bool)
        self._used, self._held, self._left = np.zeros((3, len(outlets)))  # The first two are readings' numbers.
        self._watched, self._others = numbers[:0], np.zeros(len(outlets))

    def read(self, now: float, number: int) -> tuple[OutletReadings | None, Floats | None]:
        size = len(self._blocks)
        if not size or number % QUEUES_EVERY:
            return None, None
        if number % OUTLETS_EVERY:
            return None, self._others + total(self._span_outlet[self._watched], self._spans.halted(self._watched), size)
        due = (number - self._used <= _QUIET_EVERY) | (number % _QUIET_EVERY == 0)
        self._counters.read(now, self._first + np.flatnonzero(due[self._loop_outlet]))
        spans, counts = np.flatnonzero(due[self._span_outlet]), self._counters.totals[self._first :]
        found, left = self._spans.vehicles(spans), total(self._loop_outlet, counts, size)
        vehicles, occupied = total(self._span_outlet[spans], found, size), spans[found > 0]
        halted = total(self._span_outlet[occupied], self._spans.halted(occupied), size)
        self._used[(vehicles > 0) | (left > self._left)], self._held[vehicles > 0], self._left = number, number, left
        # Between sweeps, only a queue that can lock a junction matters.
        watched = self._blocks & (number - self._held <= OUTLETS_EVERY)
        self._watched, self._others = np.flatnonzero(watched[self._span_outlet]), halted * ~watched
        return OutletReadings(vehicles, halted, counts), halted
