"""Estimates which way each lane's traffic turns, from counts into a junction and out of it.

A loop at the stop line counts all of a lane's turns together. But each exit's flow rises and falls with those of the
lanes that feed it, so the shares are fitted by least squares, a step each second.
"""

import numpy as np

from controller.arrays import Bools, Floats, Ints
from controller.estimation.tallies import LASTING
from controller.model.physics import GAP, QUEUE, TRACE
from controller.network import join, size_for, total

_WINDOW = 3 * GAP  # s over which flows are compared
_PRIOR = 3 * QUEUE * _WINDOW / 2  # the squared flows of three short queues, which is what the first guess weighs


class TurnCounter:
    def __init__(self, lane: Ints, road: Ints, prior: Floats, yields: Bools) -> None:
        """By movement: its lane, the road that it joins, its weight at first, and whether it waits past the line."""
        self._lane, self._road, self._crossing = lane, road, GAP + _WINDOW * yields
        self._prior = self._shares = self._within_lanes(prior)
        self._one, self._other = join(road, road)
        self._inside, self._sent, self._booked, self.counts = np.zeros((4, len(lane)))
        self._joined = np.zeros(size_for(road))
        self._sums = [np.zeros(len(own)) for own in (self._one, lane, lane, self._joined, [0])]

    def update(self, left: Floats, joined: Floats, allowed: Bools, seconds: float) -> None:
        """`left` is by lane, `joined` by road, and `allowed` by movement."""
        lane, keep, fade = self._lane, np.exp(-seconds / LASTING), np.exp(-seconds / _WINDOW)
        likely = self._within_lanes(self._shares * np.maximum(allowed, TRACE**2))
        # A count cannot go down, so the next vehicles make up for what was booked under earlier shares.
        owed = self._shares * total(lane, self._booked)[lane] - self._booked
        booked = left[lane] * self._within_lanes(likely * np.exp(np.clip(owed / QUEUE, -QUEUE, QUEUE)))
        self.counts, self._booked = self.counts + booked, keep * self._booked + booked
        self._inside += left[lane] * likely / self._shares
        through = self._inside * np.minimum(1.0, seconds / self._crossing)
        self._inside -= through
        sent, joined = self._sent, self._joined = fade * self._sent + through, fade * self._joined + joined
        terms = sent[self._one] * sent[self._other], sent * joined[self._road], sent, joined, np.ones(1)
        self._sums = [keep * own + seconds * term for own, term in zip(self._sums, terms, strict=True)]
        self._descend()

    def _descend(self) -> None:
        """One projected gradient step. What a road gets beyond its lanes' shares came past no loop."""
        (squares, products, sent, joined, seconds), shares, lane = self._sums, self._shares, self._lane
        strangers = np.maximum(0.0, joined - total(self._road, shares * sent, len(joined))) / seconds
        explained = total(self._one, squares * shares[self._other]) + strangers[self._road] * sent
        slope = products - explained + _PRIOR * (self._prior - shares)
        step = ((shares > TRACE / 4) | (slope > 0)) / (total(self._one, squares) + _PRIOR) + 1e-12
        slope -= (total(lane, slope * step) / total(lane, step))[lane]
        self._shares = self._within_lanes(np.maximum(TRACE / 5, shares + step * slope))

    def _within_lanes(self, amounts: Floats) -> Floats:
        return amounts / total(self._lane, amounts)[self._lane]
