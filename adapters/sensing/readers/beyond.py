"""Reads the exit links' zones, and more often where there is traffic."""

from collections.abc import Sequence

import numpy as np

from adapters.process.connection import Sumo
from adapters.sensing.detectors import exit_link_loops, span_name
from adapters.sensing.exit_links import ExitLink
from adapters.sensing.readers.areas import Areas
from adapters.sensing.readers.counters import Counters
from controller.arrays import Floats, Ints
from controller.estimation.health import like_clockwork
from controller.network import EXIT_LINKS_EVERY, QUEUES_EVERY, ExitLinkReadings, total

_QUIET_EVERY = 30  # readings, for an exit link that had no traffic in the last so many
_STUCK = 40  # vehicles that leave an exit link while one of its zones holds the same reading


class ExitLinkZones:
    """Their loops are the last of `counters`."""

    def __init__(self, sumo: Sumo, exit_links: Sequence[ExitLink], counters: Counters) -> None:
        spans = [(lane if o.whole(at) else span_name(o, lane), o.whole(at)) for o in exit_links for lane, at in o.spans]
        self._spans, self._counters = Areas(sumo, [name for name, _ in spans], [whole for _, whole in spans]), counters
        numbers, self._names = np.arange(len(exit_links)), [name for name, _ in spans]
        self._last, self._stuck, self._ever_stuck = np.zeros(len(spans)), *np.zeros((2, len(spans)), dtype=bool)
        self._alone = np.array([len(o.lanes) == 1 for o in exit_links for _ in o.spans], dtype=bool)
        self._passed = np.zeros((3, len(spans)))  # since the reading changed, as `like_clockwork` takes them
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
        found = self._unless_stuck(spans, found, (left - self._left)[self._span_exit_link[spans]])
        vehicles, occupied = total(self._span_exit_link[spans], found, size), spans[found > 0]
        halted = total(self._span_exit_link[occupied], self._spans.halted(occupied), size)
        self._used[(vehicles > 0) | (left > self._left)], self._held[vehicles > 0], self._left = number, number, left
        # Between sweeps, only a queue that can gridlock a junction matters.
        watched = self._blocks & (number - self._held <= EXIT_LINKS_EVERY)
        self._watched, self._others = np.flatnonzero(watched[self._span_exit_link] & ~self._stuck), halted * ~watched
        return ExitLinkReadings(vehicles, halted, counts), halted

    def stuck_zones(self) -> list[str]:
        return [self._names[span] for span in np.flatnonzero(self._ever_stuck)]

    def _unless_stuck(self, spans: Ints, found: Floats, passed: Floats) -> Floats:
        """A stuck zone reads as empty, or it would hold its feeders for good. A silent one may be an unused lane."""
        same, self._last[spans] = (found == self._last[spans]) & (found > 0), found
        self._passed[:, spans] = moments = (self._passed[:, spans] + passed ** np.arange(3)[:, None]) * same
        stuck = (moments[1] >= _STUCK) & ~like_clockwork(moments)
        if (beside := stuck & ~self._alone[spans]).any():  # One lane may really stand while the next flows.
            stuck[beside] = self._spans.halted(spans[beside]) < found[beside]
        self._stuck[spans] = stuck
        self._ever_stuck |= self._stuck
        return found * ~stuck
