"""Estimates which way each lane's traffic turns, from counts into a junction and out of it.

A loop at the stop line counts all of a lane's turns together. Each vehicle that an exit's loop then counts is put
down to the lanes that have just sent somebody, as likely as each is to have sent it there.
"""

import numpy as np

from controller.arrays import Bools, Floats, Ints
from controller.estimation.tallies import LASTING, WARM_UP
from controller.model.physics import GAP, QUEUE, TRACE
from controller.network import total

_CROSSING = 2 * GAP  # s for which a vehicle is looked for at the exits


class TurnCounter:
    def __init__(self, lane: Ints, road: Ints, prior: Floats) -> None:
        """By movement: the lane that it leaves, the road that it joins, and its weight before anything is counted."""
        self._lane, self._road = lane, road
        self._prior = QUEUE * self._within_lanes(prior)
        self._matched, self._crossing, self._owed, self.counts = np.zeros((4, len(lane)))
        self._strangers, self._seconds = np.ones(int(road.max(initial=-1)) + 1), WARM_UP  # who came past no loop

    def update(self, left: Floats, joined: Floats, allowed: Bools, seconds: float) -> None:
        """`left` is by lane, `joined` by road, and `allowed` by movement."""
        lane, road, keep = self._lane, self._road, np.exp(-seconds / LASTING)
        likely = self._within_lanes((self._matched + self._prior) * np.maximum(allowed, TRACE**2))
        sent = left[lane] * likely
        # A count cannot go down, so the next vehicles make up for what the exits have shown of the last.
        booked = left[lane] * self._within_lanes(likely * np.exp(np.clip(self._owed / QUEUE, -QUEUE, QUEUE)))
        self.counts = self.counts + booked
        self._crossing = crossing = self._crossing * np.exp(-seconds / _CROSSING) + sent
        others = self._strangers / self._seconds * _CROSSING + TRACE**2
        each = joined / (total(road, crossing, len(joined)) + others)
        matched = crossing * each[road]
        foreseen = self._within_lanes(crossing + TRACE**4) * total(lane, matched, 0)[lane]
        self._owed = keep * self._owed + (matched - foreseen) + (sent - booked)
        self._matched, self._strangers = keep * self._matched + matched, keep * self._strangers + others * each
        self._seconds = keep * self._seconds + seconds

    def _within_lanes(self, amounts: Floats) -> Floats:
        return amounts / total(self._lane, amounts, 0)[self._lane]
