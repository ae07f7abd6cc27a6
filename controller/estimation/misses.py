"""Measures the share of vehicles that each light's detectors miss."""

import numpy as np

from controller.arrays import Floats
from controller.errors import warn
from controller.estimation.tallies import LASTING
from controller.model.physics import QUEUE
from controller.network import NEAR, Network, distinct, join, total

MISSING = "detectors miss most vehicles, so delay will be higher; check them, or `miss` under [sensors]"
_SOUND = 0.2  # of those who leave a zone may go uncounted, as by turning off


class MissMeter:
    """A stop-line zone and the loops behind it see the same vehicles, so each shows what the other misses."""

    def __init__(self, network: Network) -> None:
        covers, lights = network.covers, len(network.lights.names)
        own = network.forks.own & covers.on_lane & (covers.band == NEAR) & (covers.storage >= QUEUE / 2)
        # Whole roads are compared, so that a change of lane is neither a coming nor a going.
        order = np.argsort(network.cell_road[covers.cell[own]], kind="stable")
        self._zone, self._cell = covers.zone[own][order], covers.cell[own][order]
        self._first = np.unique(network.cell_road[self._cell], return_index=True)[1]
        self._light = network.cell_light[self._cell[self._first]]
        movement, feed = join(network.movements.exit, network.feeds.exit)
        ends = network.cell_light[network.movements.cell[movement]], network.cell_light[network.feeds.cell[feed]]
        one, other, _ = distinct(np.concatenate(ends), np.concatenate(ends[::-1]))
        self._neighbours = one[one != other], other[one != other]
        self._pending: list[tuple[Floats, Floats]] = []
        self._events, self.share = np.zeros((4, lights)), np.zeros(lights)
        self.ever_most = np.zeros(lights, dtype=bool)

    def record(self, vehicles: Floats, departed: Floats) -> None:
        """`vehicles` are by zone, and `departed` by lane."""
        self._pending.append((vehicles, departed))

    def refresh(self, seconds: float) -> None:
        (vehicles, departed), self._pending = map(np.array, zip(*self._pending, strict=True)), self._pending[-2:]
        if len(vehicles) - 2 < 0.9 * seconds or not len(
            self._first
        ):  # Between rarer readings, a vehicle can cross a zone.
            return
        there, counted = (
            np.logical_or.reduceat(own > 0, self._first, axis=1)
            for own in (vehicles[:, self._zone], departed[:, self._cell])
        )
        left, now = there[1:-1] & ~there[2:], counted[2:]  # Noise makes a reading fall, but seldom to nothing.
        events = now, now & ~(there[2:] | there[1:-1] | there[:-2]), left, left & ~(now | counted[1:-1])
        self._events *= np.exp(-seconds / LASTING)
        self._events += [total(self._light, own.sum(axis=0), len(self.share)) for own in events]
        # A light that misses most has little to go by, so its neighbours' evidence counts as a few vehicles of its own.
        one, other = self._neighbours
        near = np.array([total(one, own[other], len(own)) for own in self._events])
        counts, unannounced, exits, uncounted = self._events + near * QUEUE / np.maximum(QUEUE, near[2])
        # A dead zone gives the one sign, and trips that end there the other. Only missed vehicles give both.
        shown = (unannounced > 0.5 + _SOUND / 4 * counts) & (uncounted > 0.5 + _SOUND * exits)
        self.share = shown * uncounted / (exits + 0.5)
        self.ever_most = self.ever_most | (self.share > 0.5) & (self._events[3] > 2 * QUEUE)
        if self.ever_most.any():
            warn(f"some {MISSING}.")
