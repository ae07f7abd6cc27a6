"""When a light's cycle began, and what its shortest and longest cycle ask of each change."""

import numpy as np

from adapters.signals.rules.limits import Limits
from adapters.signals.rules.order import Order
from controller.arrays import Bools, Floats, Ints


def passes(order: Order) -> Ints:
    """By stage left and stage chosen: how many turns are left out."""
    stages = range(len(order.shown))
    return np.array([[len(order.passed(start, goal)) for goal in stages] for start in stages], dtype=np.int64)


def new_cycles(order: Order, limits: Limits) -> Bools:
    """By stage left and stage chosen: whether a cycle begins with that green. In a free order only the first's does."""
    stages, opening = range(len(order.shown)), order.opening
    return np.array(
        [
            [order.goes_round(a, b) if limits.ordered else a not in opening and b in opening for b in stages]
            for a in stages
        ]
    )


class CycleClock:
    def __init__(self, order: Order, limits: Limits, lengths: Floats, least: Floats, most: Floats) -> None:
        """By stage left and stage chosen: the change, infinite if it may not be made, and the green before it."""
        self._shortest, self._longest = limits.min_cycle or 0.0, limits.max_cycle or np.inf
        self._new, self._lengths, self._restless = new_cycles(order, limits), lengths, not limits.skip_stages
        self.passes = passes(order)
        self.in_turn = np.isfinite(lengths) & (self.passes == 0)  # No call can forbid these changes.
        quickest, slowest = np.zeros((2, len(lengths)))  # from a stage's start to the next cycle's
        for _ in range(len(lengths) + 1):
            self._quickest, self._slowest = (lengths + np.where(self._new, 0.0, rest) for rest in (quickest, slowest))
            quickest = np.where(self.in_turn, least + self._quickest, np.inf).min(axis=1)
            slowest = np.where(self.in_turn, most + self._slowest, 0.0).max(axis=1)
        self._before = np.maximum(0.0, quickest[0] - quickest)
        self.began = self._counted_from = 0.0

    def take_over(self, stage: int, since: float) -> None:
        self.began = self._counted_from = since - self._before[stage]

    def leave(self, start: int, goal: int, now: float) -> None:
        if self._new[start, goal]:
            self.began = self._counted_from = now + self._lengths[start, goal]

    def rest(self, stage: int, now: float, until: float) -> None:
        """Nobody else waits. Rather than end a green for nobody before `until`, count the longest cycle afresh."""
        if not self._restless and self.latest(stage)[stage, self.in_turn[stage]].max() < until:
            self._counted_from = now - self._before[stage]

    def soonest(self, stage: int) -> Floats:
        """By stage chosen: from when the longest greens after it would make up the shortest cycle."""
        return self.began + self._shortest - self._slowest[stage]

    def latest(self, stage: int) -> Floats:
        """By stage chosen, for this stage and for each other if it came next."""
        if self._longest == np.inf:
            return np.full(self._lengths.shape, np.inf)
        return np.where(self._new[stage, :, None], np.inf, self._counted_from + self._longest - self._quickest)
