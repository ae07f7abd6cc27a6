"""Infers the traffic on entry lanes that nothing counts, from detectors on the roads out of their junction."""

from typing import NamedTuple

import numpy as np

from controller.arrays import Floats, Ints
from controller.estimation.tallies import Tally
from controller.model.links import HORIZON
from controller.model.physics import GAP, START_UP, TRACE
from controller.network import USUAL_SPEED, Network, size_for, total

_UNSERVED = 1.3  # times what left. Counts beyond a light cannot show those that its green left behind.


class ExitPosts(NamedTuple):
    """One entry for each detector on a road out of a junction, where they cover all its lanes."""

    exit: Ints
    detector: Ints
    seconds: Floats  # from the junction, at the speed limit


class EntryMeter:
    """Each count is shared among the movements into its road, by what the model had them send just before."""

    def __init__(self, network: Network, posts: ExitPosts) -> None:
        self._posts, (self._cell, self._exit) = posts, (network.movements.cell, network.movements.exit)
        seconds = np.zeros(size_for(self._exit))
        np.maximum.at(seconds, posts.exit, posts.seconds / USUAL_SPEED + GAP + START_UP)
        off = np.abs(np.arange(seconds.max(initial=0.0) + GAP + 1)[:, None] - seconds[self._exit])
        self._likely = (off <= GAP) / np.maximum(1, (off <= GAP).sum(axis=0))  # by seconds ago and movement
        self._sent, self._exits = np.zeros(off.shape), len(seconds)
        self.counted = total(self._cell, seconds[self._exit] == 0, len(network.cells)) == 0  # by cell: on every way out
        self._left = Tally(len(network.cells))

    def update(self, sent: Floats, counts: Floats) -> None:
        """One second: the model's departures by movement, and the new counts by detector."""
        self._sent[1:], self._sent[0] = self._sent[:-1].copy(), sent
        expected, seen = (self._sent * self._likely).sum(axis=0), counts[self._posts.detector]
        ratio = total(self._posts.exit, seen, self._exits) / (total(self._exit, expected, self._exits) + TRACE**2)
        self._left.add(total(self._cell, expected * ratio[self._exit], len(self.counted)), 1.0)

    def inflow(self, designed: Floats) -> Floats:
        """By cell, a second. The rate that its program is `designed` for weighs as much as a minute's counts."""
        rate = (_UNSERVED * self._left.count + HORIZON * designed) / (self._left.seconds + HORIZON)
        return np.where(self.counted, rate, designed)
