"""Measures how each lane's queue leaves, from the first second of green through the yellow."""

from typing import NamedTuple

import numpy as np

from controller.arrays import Bools, Floats
from controller.estimation.estimator import Traffic
from controller.estimation.permissions import Permissions
from controller.network import NEAR, Network, Showing

_BIN = np.array([0, 1, 1, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 5])  # of each second of green; the last goes on
GREEN_SECONDS, YELLOW_SECONDS = len(_BIN), 4
RESTART = 0.3  # of a lane's traffic. When a stage releases more, the lane starts from rest.
_YELLOW = 6  # the first bin of the yellow
_STEADY = slice(3, _YELLOW)
_START = 4.0  # s of green in which a queue gets under way
_PRIOR = np.array([0.6, 0.3, 0.45, 0.5, 0.5, 0.5, 0.4, 0.15, 0.03, 0.01])  # vehicles a second, by bin
_PRIOR_WEIGHT = 4.0  # s of queue that count as much as the prior does for a light,
_LIGHT_WEIGHT = 8.0  # and as the light's lanes do for one of them
_MEMORY = 1200.0  # s
_FLOOR = 0.1  # of the prior: a blocked lane may clear
_ROLLING = 1.15  # Those who join a moving queue pass this much closer together than those who stood in it.
_UNDER_WAY = 3.0  # vehicles
_STOP_SHARE = 0.7  # of the time that so many take to leave is what a stop costs


class Curves(NamedTuple):
    """By cell."""

    green: Floats  # by second of green: vehicles that a queue sends
    yellow: Floats  # by second of yellow: the share of drivers at the line who go on
    stop_cost: Floats  # s


class CurveMeter:
    def __init__(self, network: Network) -> None:
        self._lights, self._light, cells = network.lights, network.cell_light, len(network.cells)
        self._cells = np.arange(cells)
        self._seconds, self._vehicles = np.zeros((2, cells, len(_PRIOR)))
        self._rates = np.tile(_PRIOR, (cells, 1))
        self._bin, self._halted = np.zeros(cells, dtype=np.int64), np.zeros(cells)
        self._open, self._telling, self._disturbed = np.zeros((3, cells), dtype=bool)
        self._owed = np.zeros(cells)  # vehicles that should have left since the last one did
        self.running = np.zeros(cells)  # s since the lane started from rest
        self.blocked = np.zeros(cells)  # the chance that the lane's first vehicle cannot go
        self.stalled = np.zeros(cells)  # s for which it has seemed so

    def update(self, traffic: Traffic, queue: Floats, showing: Showing, allows: Permissions, seconds: float) -> None:
        """Book what left in the last `seconds`, and note what each lane may do in the next."""
        cells, lights, light = self._cells, self._lights, self._light
        stage, previous = lights.place[showing.stage][light], lights.place[showing.previous][light]
        yellow_for = np.where(showing.green, -1.0, showing.elapsed - lights.run_on[showing.previous])[light]
        kept, share = (
            allows.keeps[cells, previous, stage],
            allows.goes[cells, np.where(showing.green[light], stage, previous)],
        )
        self._book(traffic.departed, yellow_for, kept, seconds)

        begins = (showing.green & (showing.elapsed < seconds - 1e-6))[light]
        restarts = begins & ((share - kept > RESTART) | (kept == 0))
        self.running = (self.running + seconds) * ~restarts
        self._notice_hold_ups(traffic, restarts, seconds)
        self._bin, self._open = _BIN[np.minimum(self.running, GREEN_SECONDS - 1).astype(np.int64)], share > 0
        # Only a queue that leaves undisturbed tells what a green can carry. Later on, its last vehicle reads too low.
        queued = queue >= 0.5 + (self.running > _START)
        self._telling = queued & (share > 0.8) & ~self._disturbed & (self.blocked < 0.5) & (yellow_for < YELLOW_SECONDS)

    def _book(self, departed: Floats, yellow_for: Floats, kept: Floats, seconds: float) -> None:
        # A change begins after the reading, so its first second is known only now.
        cells = np.flatnonzero(self._telling & ((yellow_for <= 0) | (kept < 0.1)))
        second = np.minimum(np.maximum(yellow_for[cells] - seconds, 0), YELLOW_SECONDS - 1).astype(np.int64)
        bins = np.where(yellow_for[cells] > 0, _YELLOW + second, self._bin[cells])
        self._seconds[cells, bins] += seconds
        self._vehicles[cells, bins] += departed[cells]

    def _notice_hold_ups(self, traffic: Traffic, restarts: Bools, seconds: float) -> None:
        """A lane is blocked when it stands although, by its own curve, more than one vehicle should have left."""
        halted = traffic.halted[NEAR]
        waiting = (traffic.departed <= 0) & (traffic.vehicles[NEAR] > 0) & ~restarts
        self._owed = (self._owed + self._rates[self._cells, self._bin] * seconds * self._open) * waiting
        self.blocked = np.minimum(np.maximum(self._owed - 1, 0.0), 1.0) * (halted > 0)
        self.stalled = (self.stalled + seconds) * (self.blocked > 0)
        # Somebody who stops on a green is held up by a turn, a lane change or the road ahead.
        self._disturbed = (self._disturbed | (halted > self._halted + 0.2) & (self.running >= _START)) & ~restarts
        self._halted = halted

    def curves(self, seconds: float, distrusted: Bools) -> Curves:
        """Each lane's curve leans on that of its light's lanes, and that on a prior."""
        keep = np.exp(-seconds / _MEMORY) * ~distrusted[:, None]
        self._seconds *= keep
        self._vehicles *= keep
        vehicles, time = np.zeros((2, len(self._lights.names), len(_PRIOR)))
        np.add.at(vehicles, self._light, self._vehicles)
        np.add.at(time, self._light, self._seconds)
        common = ((vehicles + _PRIOR_WEIGHT * _PRIOR) / (time + _PRIOR_WEIGHT))[self._light]
        # A queue that lasts long into a green is often one that is held up, which says nothing of the other lanes.
        common[:, _STEADY] = np.maximum.accumulate(common[:, _STEADY], axis=1)
        rates = (self._vehicles + _LIGHT_WEIGHT * common) / (self._seconds + _LIGHT_WEIGHT)
        seen, expected = (
            own[:, _STEADY].sum(axis=1, keepdims=True) for own in (self._vehicles, self._seconds * common)
        )
        rates[:, _STEADY] = _ROLLING * common[:, _STEADY] * (seen + _LIGHT_WEIGHT) / (expected + _LIGHT_WEIGHT)
        self._rates = np.maximum(rates, _FLOOR * _PRIOR)
        green = self._rates[:, _BIN]
        yellow = np.minimum(1.0, self._rates[:, _YELLOW:] / green[:, int(_START) :].mean(axis=1, keepdims=True))
        getting_under_way = np.clip((_UNDER_WAY - green.cumsum(axis=1) + green) / green, 0.0, 1.0).sum(axis=1)
        return Curves(green, yellow, _STOP_SHARE * getting_under_way)
