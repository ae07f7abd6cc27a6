"""Keeps count of the vehicles between two loops, and corrects the count by what occupancy shows.

Counting in and out drifts, through lane changes, side roads and missed vehicles. Two things stop that. A gap at the
stretch's end shows that only those who have just come in are left, and a queue over its start that it is full.
"""

import numpy as np

from controller.arrays import Bools, Floats, Ints
from controller.model.links import HORIZON
from controller.model.physics import FULL, GAP, START_UP, START_WAVE
from controller.network import total

_SLOW = 1.3  # times the free travel time that a vehicle may take
_STANDS = 2.5  # s on a loop, with nobody leaving, after which a vehicle counts as halted


class Stretches:
    def __init__(self, storage: Floats, seconds: Floats, lanes: Floats, road: Ints) -> None:
        """`road` is the same for stretches side by side."""
        self._road = road
        self._storage, self._seconds, self._lanes, self._all = storage, seconds, lanes, np.arange(len(storage))
        self._entered = np.zeros((HORIZON, len(storage)))  # running totals, in a ring
        self._number, self._stood = 0, np.zeros(len(storage))
        self.vehicles, self.halted = np.zeros((2, len(storage)))
        self.unseen = np.zeros(len(storage))  # vehicles a second that come in past no loop

    @property
    def standing(self) -> Bools:
        """Whether the vehicle at the end is halted."""
        return self._stood >= _STANDS

    def update(self, came: Floats, left: Floats, idle: Floats, least: Floats, full: Bools, seconds: float) -> None:
        """`idle` is how long the loops at the end have been free, and `least` the vehicles that they show."""
        self._number += 1
        self._entered[self._number % HORIZON] = self._entered[(self._number - 1) % HORIZON] + came
        # Whoever turns up in a lane that should be empty has come from one beside it.
        spare = self.vehicles - left - np.maximum(0.0, least - came)
        short, over = (total(self._road, np.maximum(0.0, sign * spare))[self._road] for sign in (-1, 1))
        vehicles = np.maximum(0.0, spare) * np.maximum(0.0, 1 - short / (over + 1e-9)) + np.maximum(least, came)
        vehicles = np.minimum(vehicles + self.unseen * seconds * (idle <= GAP), self._storage + 1)
        on_their_way = self.since(_SLOW * self._seconds + START_UP, seconds)
        vehicles = np.where(idle > GAP, np.minimum(vehicles, on_their_way), vehicles)
        self.vehicles = vehicles = np.maximum(vehicles, np.maximum(least, FULL * self._storage * full))

        self._stood = (self._stood + seconds) * ((idle == 0) & (left < 0.1))
        room = np.maximum(0.0, 1 - self.halted / np.maximum(self._storage, 1.0))
        queued = np.maximum(vehicles - self.since(room * self._seconds + START_UP, seconds), least)
        moving_off = self.halted - START_WAVE * self._lanes * seconds - left
        self.halted = np.clip(np.where(self.standing, np.maximum(queued, moving_off), moving_off), 0, vehicles)

    def since(self, ago: Floats, seconds: float) -> Floats:
        """Those who came in within that time."""
        part, whole = np.modf(np.minimum(ago / seconds, HORIZON - 2))
        later, earlier = (self._entered[(self._number - whole.astype(int) - k) % HORIZON, self._all] for k in (0, 1))
        return self._entered[self._number % HORIZON] - later + part * (later - earlier)
