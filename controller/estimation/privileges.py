"""Follows the vehicles that have priority: when each will reach its line, and how many others are ahead of it.

Those in one band of one cell are taken together. One more place in each cell is for those that a neighbour announces.
"""

import numpy as np

from controller.arrays import Floats, Ints
from controller.estimation.estimator import Traffic
from controller.model.problem import Turns

PLACES = 4
_ANNOUNCED = PLACES - 1
_USUAL_DWELL = 15.0  # s at a stop, until some have been timed
_RECENT = 0.3  # the weight of the last dwell in their mean
_PULL_AWAY = 8.0  # s that a bus loses by drawing up at a stop and leaving it
_LEAST = 0.05  # cars


class Privileges:
    """Arrays are by place and cell."""

    def __init__(self, cells: int) -> None:
        self.weight, self.ahead, self.due = np.zeros((3, PLACES, cells))
        self._drive = np.zeros((PLACES, cells))  # s to the line, without stops
        self._dwell, self._stood = np.full(cells, _USUAL_DWELL), np.zeros(cells)

    def update(self, traffic: Traffic, bounds: Floats, seconds: float) -> None:
        """`bounds` are the seconds from the line to where each band begins, and the last ends."""
        assert traffic.privileged
        coming, before_stop, dwelling = traffic.privileged
        weight, seen, stands = coming + before_stop + dwelling, slice(_ANNOUNCED), dwelling.sum(axis=0) > 0
        new, upto = (weight > 0) & (self.weight[seen] == 0), traffic.vehicles.cumsum(axis=0)
        drive = np.where(new, bounds[1:], self._drive[seen] - seconds * (dwelling == 0))
        self._drive[seen] = np.clip(drive, bounds[:-1], bounds[1:])
        ahead = np.where(new, upto, self.ahead[seen] - traffic.departed)
        self.ahead[seen] = np.maximum(np.minimum(ahead, upto - 1), upto - traffic.vehicles)
        self._dwell += _RECENT * (self._stood - self._dwell) * (~stands & (self._stood > 0))
        self._stood = (self._stood + seconds) * stands
        stay = np.where(dwelling > 0, np.maximum(1.0, self._dwell - self._stood), self._dwell) + _PULL_AWAY
        self.due[seen], self.weight[seen] = self._drive[seen] + stay * (coming == 0), weight
        self.due[_ANNOUNCED] -= seconds
        self.weight[_ANNOUNCED] *= self.due[_ANNOUNCED] > bounds[-1]  # Then the zones take over.

    def announce(self, leaving: Floats, turns: Turns, lags: Ints) -> None:
        """Each cell tells those that it feeds when its own are `leaving`. They heed the one that counts for most."""
        weights = self.weight[:_ANNOUNCED, turns.source] * turns.ratio
        place, order = weights.argmax(axis=0), np.argsort(weights.max(axis=0), kind="stable")
        told = order[weights.max(axis=0)[order] > _LEAST]
        self.weight[_ANNOUNCED, turns.target[told]] = weights[place[told], told]
        self.due[_ANNOUNCED, turns.target[told]] = leaving[place[told], turns.source[told]] + lags[told]
