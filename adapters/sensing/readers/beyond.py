"""Reads the exit links' zones, and more often where there is traffic."""

from collections.abc import Sequence

import numpy as np

from adapters.process.connection import Sumo
from adapters.sensing.detectors import exit_link_loops, span_name
from adapters.sensing.exit_links import ExitLink
from adapters.sensing.readers.areas import Areas
from adapters.sensing.readers.counters import Counters
from controller.arrays import Floats
from controller.network import EXIT_LINKS_EVERY, QUEUES_EVERY, ExitLinkReadings, total

_QUIET_EVERY = 30  # readings, for an exit link that had no traffic in the last so many


class ExitLinkZones:
    """Their loops are the last of `counters`."""

    def __init__(self, sumo: Sumo, exit_links: Sequence[ExitLink], counters: Counters) -> None:
        spans = [(lane if o.whole(at) else span_name(o, lane), o.whole(at)) for o in exit_links for lane, at in o.spans]
        self._spans, self._counters = Areas(sumo, [name for name, _ in spans], [whole for _, whole in spans]), counters
        numbers = np.arange(len(exit_links))
        self._span_exit_link = np.repeat(numbers, [len(exit_link.spans) for exit_link in exit_links])
        self._loop_exit_link = np.repeat(numbers, [len(exit_link_loops(exit_link)) for exit_link in exit_links])
        self._first = len(counters.idle) - len(self._loop_exit_link)
        self._blocks = np.array([exit_link.blocks for exit_link in exit_links], dtype=bool)
        self._used, self._held, self._left = np.zeros((3, len(exit_links)))  # The first two are readings' numbers.
        self._watched, self._others = numbers[:0], np.zeros(len(exit_links))

    def read(self, now: float, number: int) -> tuple[ExitLinkReadings | None, Floats | None]:
        size = len(self._blocks)
        if not size or number % QUEUES_EVERY:
            return None, None
        if number % EXIT_LINKS_EVERY:
            return None, self._others + total(
                self._span_exit_link[self._watched], self._spans.halted(self._watched), size
            )
        due = (number - self._used <= _QUIET_EVERY) | (number % _QUIET_EVERY == 0)
        self._counters.read(now, self._first + np.flatnonzero(due[self._loop_exit_link]))
        spans, counts = np.flatnonzero(due[self._span_exit_link]), self._counters.totals[self._first :]
        found, left = self._spans.vehicles(spans), total(self._loop_exit_link, counts, size)
        vehicles, occupied = total(self._span_exit_link[spans], found, size), spans[found > 0]
        halted = total(self._span_exit_link[occupied], self._spans.halted(occupied), size)
        self._used[(vehicles > 0) | (left > self._left)], self._held[vehicles > 0], self._left = number, number, left
        # Between sweeps, only a queue that can gridlock a junction matters.
        watched = self._blocks & (number - self._held <= EXIT_LINKS_EVERY)
        self._watched, self._others = np.flatnonzero(watched[self._span_exit_link]), halted * ~watched
        return ExitLinkReadings(vehicles, halted, counts), halted
