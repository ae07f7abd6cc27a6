"""Notices lanes that a rerouter or another TraCI client has closed."""

from collections.abc import Sequence
from operator import contains

import numpy as np
from traci import constants

from adapters.process.connection import Sumo
from adapters.sensing.readers.polling import Watch
from adapters.sensing.roads import Roads
from controller.arrays import Bools

_EVERY = 30.0  # s
_ORDINARY = (
    "passenger",
    "bus",
    "tram",
    "bicycle",
)  # A lane's own traffic is the first of these that it allows.


class Closures:
    def __init__(self, sumo: Sumo, cells: Sequence[str], roads: Roads) -> None:
        self._blocked = Watch(sumo, "getDisallowed", constants.LANE_DISALLOWED, [("lane", cell) for cell in cells])
        self._sumo, self._read_at = sumo, -np.inf
        self._users = [_users(roads.lanes[cell].classes) for cell in cells]
        self._closed = np.zeros(len(cells), dtype=bool)

    def read(self) -> Bools:
        """By cell: whether its lane now bars the traffic that it was built for."""
        now = self._sumo.simulation.getTime()
        if now >= self._read_at + _EVERY:
            self._closed = np.fromiter(map(contains, self._blocked(), self._users), bool)
            self._read_at = now
        return self._closed


def _users(classes: frozenset[str]) -> str:
    """A lane that starts out closed to vehicles counts as closed until cars may use it."""
    return next((name for name in _ORDINARY if name in classes), "" if classes - {"pedestrian"} else _ORDINARY[0])
