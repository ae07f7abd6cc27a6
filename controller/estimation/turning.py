"""Estimates turning ratios, and the traffic that enters from outside, from movement counts."""

import numpy as np

from controller.arrays import Floats
from controller.estimation.tallies import LASTING
from controller.model.links import SIGMAS
from controller.model.problem import Turns
from controller.network import Feeds, Movements, distinct, join, size_for, total

_PRIOR_VEHICLES = 2.0


class Turning:
    def __init__(self, movements: Movements, feeds: Feeds, cells: int) -> None:
        self._movements, self._feeds, self._cells = movements, feeds, cells
        self._exits = size_for(movements.exit)
        movement, feed = join(self._movements.exit, self._feeds.exit)
        onward = self._movements.cell[movement] != self._feeds.cell[feed]
        self._movement, self._feed = movement[onward], feed[onward]
        self._source, self._target, self._turn = distinct(
            self._movements.cell[self._movement], self._feeds.cell[self._feed]
        )
        self.seconds = np.full(len(self._source), np.inf)  # by turn, from stop line to stop line at the speed limits
        np.minimum.at(self.seconds, self._turn, self._feeds.seconds[self._feed])
        self._prior = _PRIOR_VEHICLES * self._within_cells(self._movements.prior)
        self._counts = np.zeros(len(self._prior))
        self.shares = self._within_cells(self._prior)  # of its cell's traffic, by movement

    def record(self, counted: Floats, seconds: float) -> None:
        self._counts = np.maximum(0.0, self._counts * np.exp(-seconds / LASTING) + counted)
        self.shares = self._within_cells(self._counts + self._prior)

    def turns(self) -> Turns:
        """Ratios between cells, with Wilson's interval. What a cell's ratios leave of 1 leaves the network."""
        counts, feeds = self._counts + self._prior, self._feeds
        sample = total(self._movements.cell, counts, self._cells)
        # Counts cannot follow a vehicle, so each road's traffic is shared out to match what its cells pass on.
        sent = total(self._movements.exit, counts, self._exits)[feeds.exit]
        reach = feeds.prior
        for _ in range(3):
            reach = reach * (sample / np.maximum(total(feeds.cell, sent * reach, self._cells), 1e-9))[feeds.cell]
            reach = reach / np.maximum(1.0, total(feeds.exit, reach, self._exits))[feeds.exit]
        ratio = total(self._turn, self.shares[self._movement] * reach[self._feed], len(self._source))
        ratio, n = np.minimum(ratio, 1.0), sample[self._source]
        centre = (ratio * n + SIGMAS**2 / 2) / (n + SIGMAS**2)
        spread = SIGMAS * np.sqrt(ratio * (1 - ratio) * n + SIGMAS**2 / 4) / (n + SIGMAS**2)
        low, high = np.clip(centre - spread, 0.0, ratio), np.clip(centre + spread, ratio, 1.0)
        return Turns(self._source, self._target, ratio, low, high)

    def _within_cells(self, amounts: Floats) -> Floats:
        return amounts / total(self._movements.cell, amounts, self._cells)[self._movements.cell]
