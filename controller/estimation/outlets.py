"""Estimates the roads beyond the lights: their volume, what they can pass, and how that falls as they fill."""

from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats
from controller.estimation.turning import Turning
from controller.model.problem import Turns
from controller.network import Network, OutletReadings, total

_RATE_MEMORY = 300.0  # s
_WARM_UP = 20.0  # s
_MEMORY = 200.0  # s, for what a queue passes
_FREE_FLOW = 0.5  # vehicles a second on a lane that nothing hinders
_PRIOR_WEIGHT = 10.0  # s of queue that count as much as free flow
_QUEUE = 1.0  # halted vehicles a lane


@dataclass(frozen=True)
class OutletEstimates:
    """By outlet, in vehicles and seconds."""

    volume: Floats
    storage: Floats
    arrival_rate: Floats
    capacity: Floats  # what it can pass a second, as full as it is now
    turns: Turns  # between all cells: the lights', and then the outlets


class OutletMeter:
    def __init__(self, network: Network) -> None:
        self._outlets, first, count = network.outlets, len(network.cells), len(network.outlets.names)
        movements = self._outlets.movements
        self.turning = Turning(movements, self._outlets.feeds, first + count)
        self._outlet = movements.cell[len(network.movements.cell) :] - first  # by movement of an outlet
        self._counts, self._time = np.zeros(len(movements.cell)), np.nan
        self._last = OutletReadings(np.zeros(count), np.zeros(count), np.zeros(len(self._outlet)))
        self.queues = np.zeros(count)  # read more often than the rest
        self.rates = np.zeros(count)  # of arrivals, a second
        self._arrivals, self._seconds = np.zeros(count), 0.0
        self._queued_for, self._passed = np.zeros((2, 2, count))  # when nearly empty, and when full

    @property
    def vehicles(self) -> Floats:
        return self._last.vehicles

    def update(self, now: float, light_counts: Floats, readings: OutletReadings) -> None:
        counts, last, seconds = np.concatenate([light_counts, readings.counts]), self._last, now - self._time
        if seconds > 0:
            self.turning.record(counts - self._counts, seconds)
            left = total(self._outlet, readings.counts - last.counts, len(last.halted))
            keep = np.exp(-seconds / _RATE_MEMORY)
            self._arrivals = self._arrivals * keep + left + readings.vehicles - last.vehicles
            self._seconds = self._seconds * keep + seconds
            self.rates = np.maximum(0.0, self._arrivals) / max(self._seconds, _WARM_UP)
            # Only a standing queue shows what the road can pass.
            weights = self._fill(last) * (last.halted >= _QUEUE * self._outlets.lanes)
            keep = np.exp(-seconds / _MEMORY)
            self._queued_for = self._queued_for * keep + weights * seconds
            self._passed = self._passed * keep + weights * left
        self._counts, self._last, self._time = counts, readings, now

    def estimates(self) -> OutletEstimates:
        outlets, last = self._outlets, self._last
        light = (self._passed[0] + _PRIOR_WEIGHT * _FREE_FLOW * outlets.lanes) / (self._queued_for[0] + _PRIOR_WEIGHT)
        full = (self._passed[1] + _PRIOR_WEIGHT * light) / (self._queued_for[1] + _PRIOR_WEIGHT)
        capacity = (self._fill(last) * [light, np.minimum(light, full)]).sum(axis=0)
        return OutletEstimates(last.vehicles, outlets.storage, self.rates, capacity, self.turning.turns())

    def _fill(self, readings: OutletReadings) -> Floats:
        """The weights of "empty" and "full"."""
        fill = np.minimum(1.0, readings.vehicles / np.maximum(1.0, self._outlets.storage))
        return np.array([1 - fill, fill])
