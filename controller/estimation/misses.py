"""Measures the share of vehicles that each light's detectors miss."""

import numpy as np

from controller.arrays import Floats
from controller.errors import warn
from controller.estimation.tallies import LASTING
from controller.model.physics import QUEUE
from controller.network import NEAR, Network, total

MISSING = "detectors miss most vehicles, so delay will be higher; check them, or `miss` under [sensors]"
_SOUND = 0.2  # of those who leave a zone may go uncounted, as by changing lane


class MissMeter:
    """A stop-line zone and the loops behind it see the same vehicles, so each shows what the other misses."""

    def __init__(self, network: Network) -> None:
        covers, lights = network.covers, len(network.lights.names)
        own = network.forks.own & covers.on_lane & (covers.band == NEAR) & (covers.storage >= QUEUE / 2)
        self._zone, self._cell, self._light = covers.zone[own], covers.cell[own], network.cell_light[covers.cell[own]]
        self._pending: list[tuple[Floats, Floats]] = []
        self._events, self.share = np.zeros((4, lights)), np.zeros(lights)
        self.ever_most = np.zeros(lights, dtype=bool)

    def record(self, vehicles: Floats, departed: Floats) -> None:
        """`vehicles` are by zone, and `departed` by lane."""
        self._pending.append((vehicles, departed))

    def refresh(self, seconds: float) -> None:
        (vehicles, departed), self._pending = map(np.array, zip(*self._pending, strict=True)), self._pending[-2:]
        if len(vehicles) - 2 < 0.9 * seconds:  # Between rarer readings, a vehicle can cross a zone.
            return
        there, counted = vehicles[:, self._zone], departed[:, self._cell] > 0
        left, now = there[2:] < there[1:-1], counted[2:]
        events = now, now & (there[2:] + there[1:-1] + there[:-2] == 0), left, left & ~(now | counted[1:-1])
        self._events *= np.exp(-seconds / LASTING)
        self._events += [total(self._light, own.sum(axis=0), len(self.share)) for own in events]
        counts, unannounced, exits, uncounted = self._events
        # A dead zone gives the one sign, and lane changes the other. Only missed vehicles give both.
        shown = (unannounced > 0.5 + _SOUND / 4 * counts) & (uncounted > 0.5 + _SOUND * exits)
        self.share = shown * uncounted / (exits + 0.5)
        self.ever_most = self.ever_most | (self.share > 0.5) & (uncounted > 2 * QUEUE)
        if self.ever_most.any():
            warn(f"some {MISSING}.")
