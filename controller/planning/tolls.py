"""What a vehicle costs on the roads beyond a light, just now."""

import numpy as np

from controller.arrays import Floats
from controller.model.problem import Turns
from controller.network import Network, total

_TOLL = 1000.0
_HARMLESS = 0.15
_POWER = 2.0
_MERGE = 2.0
_LEAST = 8.0
_LASTS = 15.0


class Tolls:
    def __init__(self, network: Network) -> None:
        self._first, self._outlets = len(network.cells), network.outlets
        self._onward = np.zeros(self._first + len(network.outlets.names))

    def update(self, halted: Floats, turns: Turns, shares: Floats, horizon: int) -> Floats:
        first, movements, size = self._first, self._outlets.movements, len(self._onward)
        own = np.zeros(size)
        own[first:] = _TOLL * np.maximum(0.0, halted / np.maximum(self._outlets.storage, _LEAST) - _HARMLESS) ** _POWER
        wish = shares * own[movements.cell]
        met = total(movements.exit, wish, movements.exit.max() + 1)[movements.exit] - wish
        own += _MERGE * total(movements.cell, shares * met, size)
        for _ in range(3):
            price = own + self._onward
            price[:first] = 0.0
            self._onward = 0.9 * total(turns.source, turns.ratio * price[turns.target], size)
        return self._onward[:first, None] * np.exp(-np.arange(horizon) / _LASTS)
