"""Follows the vehicles that have transit priority: when each will reach its line, and how many are ahead of it.

Those in one band of one cell are taken together.
"""

import numpy as np

from controller.arrays import Floats
from controller.model.links import LinkState, TransitVehicles
from controller.network import Transit

_USUAL_DWELL = 15.0  # s at a stop, until some have been timed
_PULL_AWAY = 8.0  # s that a bus loses by drawing up at a stop and leaving it


class TransitPriority:
    """Arrays are by band and cell."""

    def __init__(self, cells: int) -> None:
        self._weight, self._ahead, self._drive = np.zeros((3, 3, cells))  # The last is s to the line, without stops.
        self._dwell, self._stood = np.full(cells, _USUAL_DWELL), np.zeros(cells)

    def update(self, state: LinkState, transit: Transit, bounds: Floats, seconds: float) -> TransitVehicles:
        """`bounds` are the seconds from the line to where each band begins, and the last ends."""
        coming, before_stop, dwelling = transit
        weight, stands = coming + before_stop + dwelling, dwelling.sum(axis=0) > 0
        new, upto = (weight > 0) & (self._weight == 0), state.vehicles.cumsum(axis=0)
        drive = np.where(new, bounds[1:], self._drive - seconds * (dwelling == 0))
        self._drive = np.clip(drive, bounds[:-1], bounds[1:])
        ahead = np.where(new, upto, self._ahead - state.departed)
        self._weight, self._ahead = weight, np.maximum(np.minimum(ahead, upto - 1), upto - state.vehicles)
        self._dwell += (self._stood - self._dwell) / 3 * (~stands & (self._stood > 0))
        self._stood = (self._stood + seconds) * stands
        stay = np.where(dwelling > 0, np.maximum(1.0, self._dwell - self._stood), self._dwell) + _PULL_AWAY
        return TransitVehicles(weight, self._ahead, self._drive + stay * (coming == 0))
