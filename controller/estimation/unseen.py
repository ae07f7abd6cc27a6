"""Measures the share of vehicles that a light's detectors miss, and models that traffic in their place."""

import numpy as np

from controller.arrays import Floats
from controller.errors import warn
from controller.estimation.tallies import LASTING, REFRESH, Tally
from controller.model.physics import QUEUE, SATURATION_FLOW, TRACE
from controller.network import NEAR, Network, total

MISSING = "detectors miss most vehicles, so delay will be higher; check them, or `miss` under [sensors]"


class Unseen:
    """A stop-line zone and the loops behind it see the same vehicles, so each shows what the other misses."""

    def __init__(self, network: Network) -> None:
        covers, cells, self._light = network.covers, len(network.cells), network.cell_light
        own = network.forks.own & covers.on_lane & (covers.band == NEAR) & (covers.storage >= QUEUE / 2)
        self._zone, self._cell = covers.zone[own], covers.cell[own]
        self._pending: list[tuple[Floats, Floats]] = []
        self._events, self._counted = np.zeros((4, len(network.lights.names))), Tally(cells, LASTING / 2)
        self._queue, self.ever_most = np.zeros(cells), np.zeros(len(network.lights.names), dtype=bool)
        self.share, self.rate = np.zeros((2, cells))  # by lane: of its vehicles, and how many of those come a second

    def record(self, vehicles: Floats, departed: Floats) -> None:
        """`vehicles` are by zone."""
        self._pending.append((vehicles, departed))

    def refresh(self, seconds: float) -> None:
        (vehicles, departed), self._pending = map(np.array, zip(*self._pending, strict=True)), self._pending[-2:]
        self._counted.add(departed[2:].sum(axis=0), seconds)
        if len(vehicles) - 2 >= 0.9 * seconds:  # Between rarer readings, a vehicle can cross a zone.
            there, counted = vehicles[:, self._zone], departed[:, self._cell] > 0
            left, now = there[2:] < there[1:-1], counted[2:]
            events = now, now & (there[2:] + there[1:-1] + there[:-2] == 0), left, left & ~(now | counted[1:-1])
            lights = self._light[self._cell], self._events.shape[1]
            self._events *= np.exp(-seconds / LASTING)
            self._events += [total(lights[0], own.sum(axis=0), lights[1]) for own in events]
        counts, unannounced, exits, uncounted = self._events
        # A dead zone gives the one sign, and lane changes the other. Only missed vehicles give both.
        shown = (unannounced > 0.5 + TRACE * counts) & (uncounted > 0.5 + 4 * TRACE * exits)
        self.share = (shown * np.minimum(1 - TRACE, uncounted / (exits + 0.5)))[self._light]
        self.ever_most = self.ever_most | shown & (uncounted > np.maximum(exits / 2, 2 * QUEUE))
        if self.ever_most.any():
            warn(f"some {MISSING}.")
        # Too long a green costs less than too short a one, so a rate that rests on few vehicles is taken high.
        count, time = self._counted.count, self._counted.seconds + REFRESH
        self.rate = np.minimum(SATURATION_FLOW, self.share / (1 - self.share) * (count + np.sqrt(count + 0.25)) / time)

    def stand_in(self, vehicles: Floats, halted: Floats, storage: Floats, flow: Floats, seconds: float) -> Floats:
        """Add the queue that goes unseen, by band and lane. Returns what of it has left, at that `flow` a lane."""
        missing, ahead = self.share > 0, storage.cumsum(axis=0) - storage
        # Whoever is seen to stand in a band has a queue ahead that fills those before it.
        least = ((halted > 0.5) * ahead).max(axis=0) * 0.7 - halted.sum(axis=0)
        queue = np.maximum(self._queue + self.rate * seconds, least * (flow == 0)) * missing
        left = np.minimum(queue, flow * seconds * queue / (queue + halted.sum(axis=0) + 1e-9))
        self._queue = np.minimum(queue - left, self.share * storage.sum(axis=0))
        placed = np.clip(self._queue - self.share * ahead, 0.0, self.share * storage)
        vehicles += placed
        halted += placed * (flow == 0)
        return left
