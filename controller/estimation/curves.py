"""Measures how each lane's queue leaves: second by second through the green and the yellow."""

from typing import NamedTuple

import numpy as np

from controller.arrays import Bools, Floats
from controller.estimation.estimator import Traffic
from controller.estimation.permissions import Permissions
from controller.network import NEAR, Network, Showing

_BIN = np.array([0, 1, 1, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 5])  # of each second of green; the last goes on
_GREEN_BINS, _YELLOW_BINS = _BIN[-1] + 1, 4
_PRIOR = np.array([0.6, 0.3, 0.45, 0.5, 0.5, 0.5, 0.4, 0.15, 0.03, 0.01])  # vehicles a second, by bin
_PRIOR_WEIGHT = 4.0  # s of queue that count as much as the prior does for a light,
_LIGHT_WEIGHT = 8.0  # and as the light's lanes do for one of them
_MEMORY = 1200.0  # s
_FLOOR = 0.1  # of the prior: a blocked lane may clear
_RESTART = 0.3  # of a lane's traffic. When a stage releases more, the lane starts from rest.
_UNDER_WAY = 3.0  # vehicles
_STOP_GAIN = 0.7
_OWED = 1.0
_GAIN = 1.15
_OWN = 1.0
_LEASTQ = 1.5
_STEADY = slice(3, _GREEN_BINS)


class Curves(NamedTuple):
    """By cell."""

    green: Floats  # by second of green: vehicles that a queue sends
    yellow: Floats  # by second of yellow: the share of drivers at the line who go on
    stop_cost: Floats  # s


class CurveMeter:
    def __init__(self, network: Network) -> None:
        self._network, cells = network, len(network.cells)
        self._cells, self._light = np.arange(cells), network.cell_light
        self._seconds, self._vehicles = np.zeros((2, cells, len(_PRIOR)))
        self._bin, self._exposure = np.zeros(cells, dtype=np.int64), np.zeros(cells)
        self._rates = np.tile(_PRIOR, (cells, 1))
        self._owed = np.zeros(cells)  # vehicles that should have left since the last one did
        self._share, self._halted, self._disturbed = np.zeros(cells), np.zeros(cells), np.zeros(cells, dtype=bool)
        self.running = np.zeros(cells)  # s since the lane started from rest
        self.blocked = np.zeros(cells)  # the chance that the lane's first vehicle cannot go
        self.stalled = np.zeros(cells)  # s for which it has seemed so

    def update(self, traffic: Traffic, queue: Floats, showing: Showing, allowed: Permissions, seconds: float) -> None:
        """Book what left in the last `seconds`, and note what each lane may do in the next."""
        cells, lights, light = self._cells, self._network.lights, self._light
        stage, previous = lights.place[showing.stage][light], lights.place[showing.previous][light]
        yellow_for = np.where(showing.green, -1.0, showing.elapsed - lights.run_on[showing.previous])[light]
        # A change begins after the reading, so its first second is known only now.
        slot = np.where(yellow_for > 0, _GREEN_BINS + np.clip(yellow_for - seconds, 0, _YELLOW_BINS - 1), self._bin)
        kept = allowed.keeps[cells, previous, stage]
        exposure = self._exposure * ((yellow_for <= 0) | (kept < 0.1))
        self._seconds[cells, slot.astype(np.int64)] += exposure * seconds
        self._vehicles[cells, slot.astype(np.int64)] += (exposure > 0) * traffic.departed

        share = np.where(showing.green[light], allowed.goes[cells, stage], allowed.goes[cells, previous])
        begins = (showing.green & (showing.elapsed < seconds - 1e-6))[light]
        restarts = begins & ((share - kept > _RESTART) | (kept == 0))
        expected = self._rates[cells, self._bin] * seconds * (self._share > 0)
        waiting = (traffic.departed <= 0) & (traffic.vehicles[NEAR] > 0) & ~restarts
        self._owed = np.where(waiting, self._owed + expected, 0.0)
        self.running = np.where(restarts, 0.0, self.running + seconds)
        self.blocked = np.clip(self._owed - _OWED, 0.0, 1.0) * (traffic.halted[NEAR] > 0)
        self.stalled = np.where(self.blocked > 0, self.stalled + seconds, 0.0)
        self._bin, self._share = _BIN[np.minimum(self.running, len(_BIN) - 1).astype(np.int64)], share
        # Somebody who stops on a green is held up, by a turn, a lane change or the road ahead.
        self._disturbed = (self._disturbed | (traffic.halted[NEAR] > self._halted + 0.2) & (self.running > 3)) & ~restarts
        self._halted = traffic.halted[NEAR]
        self._exposure = ~self._disturbed * (queue >= np.where(self.running > 4, _LEASTQ, 0.5)) * (share > 0.8) * (self.blocked < 0.5) * (yellow_for < _YELLOW_BINS) * 1.0

    def curves(self, seconds: float, distrusted: Bools) -> Curves:
        """Each lane's curve leans on that of its light's lanes, and that on a prior."""
        keep = np.exp(-seconds / _MEMORY) * ~distrusted[:, None]
        self._seconds *= keep
        self._vehicles *= keep
        vehicles, time = np.zeros((2, len(self._network.lights.names), len(_PRIOR)))
        np.add.at(vehicles, self._light, self._vehicles)
        np.add.at(time, self._light, self._seconds)
        common = ((vehicles + _PRIOR_WEIGHT * _PRIOR) / (time + _PRIOR_WEIGHT))[self._light]
        # A queue that lasts long into a green is mostly one that is held up, which says nothing of the other lanes.
        common[:, _STEADY] = np.maximum.accumulate(common[:, _STEADY], axis=1)
        rates = (self._vehicles + _LIGHT_WEIGHT * common) / (self._seconds + _LIGHT_WEIGHT)
        expected = (self._seconds * common)[:, _STEADY].sum(axis=1, keepdims=True)
        seen = self._vehicles[:, _STEADY].sum(axis=1, keepdims=True)
        rates[:, _STEADY] = _GAIN * common[:, _STEADY] * ((seen + _LIGHT_WEIGHT) / (expected + _LIGHT_WEIGHT)) ** _OWN
        self._rates = np.maximum(rates, _FLOOR * _PRIOR)
        green = np.ascontiguousarray(self._rates[:, _BIN])
        yellow = np.minimum(1.0, self._rates[:, _GREEN_BINS:] / green[:, 4:].mean(axis=1, keepdims=True))
        # A stop costs about as long as a standing queue takes to get under way.
        short = np.clip((_UNDER_WAY - green.cumsum(axis=1) + green) / green, 0.0, 1.0)
        return Curves(green, yellow, _STOP_GAIN * short.sum(axis=1))
