"""The prices that roads send upstream while they queue. A lock forms within one step of the paper's problem."""

import numpy as np

from controller.arrays import Floats
from controller.estimation.estimator import Estimates
from controller.estimation.outlets import OutletMeter
from controller.model.problem import Turns
from controller.network import Network, total
from controller.planning.formulation import LEAST_STORAGE
from controller.planning.light import HORIZON

_LOCK = 4000.0  # vehicle-seconds: the scale of what one more vehicle costs on a road that is about to lock
_HARMLESS = 0.05  # of the road's storage may queue
_BUSY, _QUIET = 0.18, 0.3  # vehicles a second on a lane whose queue counts in full; and the least that one counts
_BLOCKING = 250.0  # vehicle-seconds: what one more costs on a short road that is full
_GAPS = 1.0  # vehicles of a queue that lose their gap to one that merges ahead of them
_LASTS = 15.0  # s for which such a queue is expected to stay
_EXCHANGES = 4  # for each reading of the queues
_FADING = 0.6  # at each road: the further off a queue is, the likelier it is gone by then

LASTING = np.exp(-np.arange(HORIZON) / _LASTS)  # by coming second, the share of a toll that is still due


class ShortRoadTolls:
    """What a departure costs for the queues on short roads ahead. In a median, opposing turns would interlock."""

    def __init__(self, network: Network) -> None:
        self._short, services, light = network.short, network.services, network.cell_light
        served = np.zeros((len(light), network.lights.changes.shape[1]), dtype=bool)
        served[services.cell, network.lights.place[services.stage]] = True
        # A lane that must go whenever its light's own short road does is never held, or two lights wait for each other.
        self._liable = np.ones(len(light), dtype=bool)
        for cell in np.flatnonzero(self._short):
            beside = slice(*np.searchsorted(light, [light[cell], light[cell] + 1]))
            self._liable[beside] &= (served[cell] & ~served[beside]).any(axis=1)

    def prices(self, queues: Floats, estimates: Estimates) -> Floats:
        """By cell."""
        own = _BLOCKING * self._short * np.minimum(1.0, queues / estimates.storage) ** 2
        return self._liable * estimates.turns.ahead(own)


class Tolls:
    def __init__(self, network: Network) -> None:
        self._first, self._outlets = len(network.cells), network.outlets
        self._onward = np.zeros(self._first + len(network.outlets.names))

    def prices(self, meter: OutletMeter, turns: Turns) -> Floats:
        """By a light's cell. `turns` cover both kinds of cell."""
        first, outlets, queues = self._first, self._outlets, meter.queues
        excess = outlets.blocks * np.clip(queues / np.maximum(outlets.storage, LEAST_STORAGE) - _HARMLESS, 0.0, 1.0)
        if not excess.any() and self._onward.max(initial=0.0) < 0.01:
            return np.zeros(first)
        # A queue on a quiet street seldom grows into a lock.
        danger = excess * np.clip(meter.rates / outlets.lanes / _BUSY, _QUIET, 1.0)
        own = np.concatenate([np.zeros(first), _LOCK * danger**3])
        own += _GAPS * self._in_the_way(own, meter.turning.shares)
        own[:first] = 0.0
        for _ in range(_EXCHANGES):
            price = own + self._onward
            price[:first] = 0.0  # The next light answers for what lies beyond it.
            self._onward = _FADING * turns.ahead(price)
        return self._onward[:first]

    def _in_the_way(self, own: Floats, shares: Floats) -> Floats:
        """By cell, the prices of the other roads that want the same exits."""
        movements = self._outlets.movements
        wish = shares * own[movements.cell]
        others = total(movements.exit, wish, 0)[movements.exit] - wish
        return total(movements.cell, shares * others, len(own))
