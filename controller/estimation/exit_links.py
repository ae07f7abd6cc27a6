"""Estimates the roads beyond the lights: their volume, what they can pass, and how that falls as they fill."""

import numpy as np

from controller.arrays import Floats
from controller.estimation.turning import Turning
from controller.network import ExitLinkReadings, Network, total

_RATE_MEMORY = 300.0  # s
_WARM_UP = 20.0  # s
_MEMORY = 200.0  # s, for what a queue passes
_FREE_FLOW = 0.5  # vehicles a second on a lane that nothing hinders
_PRIOR_WEIGHT = 10.0  # s of queue that count as much as free flow
_QUEUE = 1.0  # halted vehicles a lane


class ExitLinkMeter:
    def __init__(self, network: Network) -> None:
        self._exit_links, first, count = network.exit_links, len(network.cells), len(network.exit_links.names)
        movements = self._exit_links.movements
        self.turning = Turning(movements, self._exit_links.feeds, first + count)
        self._exit_link = movements.cell[len(network.movements.cell) :] - first  # by movement of an exit link
        self._counts, self._time = np.zeros(len(movements.cell)), np.nan
        self._last = ExitLinkReadings(np.zeros(count), np.zeros(count), np.zeros(len(self._exit_link)))
        self.queues = np.zeros(count)  # read more often than the rest
        self.rates = np.zeros(count)  # of arrivals, a second
        self._arrivals, self._seconds = np.zeros(count), 0.0
        self._queued_for, self._passed = np.zeros((2, 2, count))  # when nearly empty, and when full

    @property
    def vehicles(self) -> Floats:
        return self._last.vehicles

    def update(self, now: float, light_counts: Floats, readings: ExitLinkReadings) -> None:
        counts, last, seconds = np.concatenate([light_counts, readings.counts]), self._last, now - self._time
        if seconds > 0:
            self.turning.record(counts - self._counts, seconds)
            left = total(self._exit_link, readings.counts - last.counts, len(last.halted))
            keep = np.exp(-seconds / _RATE_MEMORY)
            self._arrivals = self._arrivals * keep + left + readings.vehicles - last.vehicles
            self._seconds = self._seconds * keep + seconds
            self.rates = np.maximum(0.0, self._arrivals) / max(self._seconds, _WARM_UP)
            # Only a standing queue shows what the road can pass.
            weights = self._fill(last) * (last.halted >= _QUEUE * self._exit_links.lanes)
            keep = np.exp(-seconds / _MEMORY)
            self._queued_for = self._queued_for * keep + weights * seconds
            self._passed = self._passed * keep + weights * left
        self._counts, self._last, self._time = counts, readings, now

    def capacity(self) -> Floats:
        """What each can pass a second, as full as it is now."""
        free = _PRIOR_WEIGHT * _FREE_FLOW * self._exit_links.lanes
        light = (self._passed[0] + free) / (self._queued_for[0] + _PRIOR_WEIGHT)
        full = (self._passed[1] + _PRIOR_WEIGHT * light) / (self._queued_for[1] + _PRIOR_WEIGHT)
        return (self._fill(self._last) * [light, np.minimum(light, full)]).sum(axis=0)

    def _fill(self, readings: ExitLinkReadings) -> Floats:
        """The weights of "empty" and "full"."""
        fill = np.minimum(1.0, readings.vehicles / np.maximum(1.0, self._exit_links.storage))
        return np.array([1 - fill, fill])
