"""Estimates the roads beyond the lights: their volume, what they can pass, and how that falls as they fill."""

import numpy as np

from controller.arrays import Floats
from controller.estimation.tallies import Tally, leaning_on
from controller.estimation.turning import Turning
from controller.model.physics import SATURATION_FLOW
from controller.network import ExitLinkReadings, Network, total


class ExitLinkMeter:
    def __init__(self, network: Network) -> None:
        self._exit_links, first, count = network.exit_links, len(network.cells), len(network.exit_links.names)
        movements = self._exit_links.movements
        self.turning = Turning(movements, self._exit_links.feeds, first + count)
        self._exit_link = movements.cell[len(network.movements.cell) :] - first  # by movement of an exit link
        self._counts, self._time = np.zeros(len(movements.cell)), np.nan
        self._last = ExitLinkReadings(np.zeros(count), np.zeros(count), np.zeros(len(self._exit_link)))
        self.queues = np.zeros(count)  # read more often than the rest
        self.arrivals, self._passing = Tally(count), Tally((2, count))  # The second is when nearly empty, and full.

    @property
    def vehicles(self) -> Floats:
        return self._last.vehicles

    def update(self, now: float, light_counts: Floats, readings: ExitLinkReadings) -> None:
        counts, last, seconds = np.concatenate([light_counts, readings.counts]), self._last, now - self._time
        if seconds > 0:
            self.turning.record(counts - self._counts, seconds)
            left = total(self._exit_link, readings.counts - last.counts, len(last.halted))
            self.arrivals.add(left + readings.vehicles - last.vehicles, seconds)
            # Only a standing queue shows what the road can pass.
            self._passing.add(left, seconds, self._fill(last) * (last.halted >= self._exit_links.lanes))
        self._counts, self._last, self._time = counts, readings, now

    def capacity(self) -> Floats:
        """What each can pass a second, as full as it is now."""
        passed, seconds = self._passing.count, self._passing.seconds
        light = leaning_on(SATURATION_FLOW * self._exit_links.lanes, passed[0], seconds[0])
        full = leaning_on(light, passed[1], seconds[1])
        return (self._fill(self._last) * [light, np.minimum(light, full)]).sum(axis=0)

    def _fill(self, readings: ExitLinkReadings) -> Floats:
        """The weights of "empty" and "full"."""
        fill = np.minimum(1.0, readings.vehicles / np.maximum(1.0, self._exit_links.storage))
        return np.array([1 - fill, fill])
