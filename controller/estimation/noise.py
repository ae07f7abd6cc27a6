"""Measures how much the zones' readings scatter, and filters that out."""

from dataclasses import replace

import numpy as np

from controller.arrays import Floats
from controller.model.physics import QUEUE, SATURATION_FLOW, TRACE
from controller.network import EXIT_LINKS_EVERY, Readings

_EVIDENCE = 20  # pairs of readings


class NoiseFilter:
    """A Kalman filter on each zone's count. Exact readings pass as they are."""

    def __init__(self, zones: int) -> None:
        self._last: Readings | None = None
        self._count, self._moving, self._variance, self._level = np.zeros((4, zones))
        self._sums, self._number = np.zeros(3), 0
        self.noise = 0.0  # σ, as a share of the reading

    def update(self, readings: Readings) -> Readings:
        self._number += 1
        if self._last and (self.noise or self._number % EXIT_LINKS_EVERY == 0) and readings.doubted is None:
            self._measure(self._last, readings)
        self._last = readings
        if not self.noise:
            return readings
        vehicles = self._filter(readings.vehicles, readings.halted)
        return replace(readings, vehicles=vehicles, halted=np.round(vehicles * (1 - self._moving)))

    def _measure(self, before: Readings, now: Readings) -> None:
        """A zone in which all stand, and stood, has not changed. Yet now and then one halts as another leaves."""
        still = (now.halted == now.vehicles) & (before.halted == before.vehicles) & (now.halted * before.halted > 0)
        first, second = before.vehicles[still], now.vehicles[still]
        self._sums += np.sum([first > 0, first != second, ((first - second) / (first + second)) ** 2], axis=1)
        pairs, unequal, squares = self._sums
        self.noise = np.sqrt(2 * squares / pairs) if 2 * unequal > max(pairs, _EVIDENCE) else 0.0

    def _filter(self, vehicles: Floats, halted: Floats) -> Floats:
        count, told = self._count, vehicles > 0
        moving = np.where(told, 1 - halted / np.maximum(vehicles, 1e-9), self._moving)
        self._variance += TRACE + SATURATION_FLOW * np.minimum(1.0, np.maximum(moving, self._moving) * (count + 1))
        # The scatter goes by a slower mean, or each low estimate would trust the next reading more, and all be low.
        self._level = np.clip(self._level + (count - self._level) / _EVIDENCE, count / 1.5, 1.5 * count)
        gain = self._variance / (self._variance + (self.noise * np.maximum(1.0, self._level)) ** 2)
        # A reading of nothing is true, unless the zone cannot have emptied so soon.
        kept = told | (count * (1 - self._moving) > 0.5) | (count >= QUEUE)
        self._count = np.maximum(1.0, count + gain * (vehicles - count)) * kept
        self._variance *= (1 - gain) * kept
        self._moving = np.where(told, moving, 1.0)
        return np.round(self._count)
