"""Counts that fade, and the rates that they give."""

import numpy as np

from controller.arrays import Bools, Floats

RECENT, LASTING = 300.0, 1800.0  # s of memory: for the traffic, and for its drivers and their ways
REFRESH = 10.0  # s between updates of the slow estimates
WARM_UP = 20.0  # s. The first vehicles seen do not make a rate by themselves.
PRIOR_WEIGHT = 10.0  # s of queue that count as much as what was expected of it
FLOOR = 0.1  # of what was expected, as a blocked lane may clear


class Tally:
    def __init__(self, shape: int | tuple[int, ...], memory: float = RECENT) -> None:
        self.count, self.seconds, self._memory = np.zeros(shape), np.zeros(shape), memory

    def add(self, count: Floats, seconds: float, watched: Floats | Bools | float = 1.0) -> None:
        keep = np.exp(-seconds / self._memory)
        self.count, self.seconds = keep * self.count + watched * count, keep * self.seconds + watched * seconds

    def rate(self) -> Floats:
        return np.maximum(0.0, self.count) / np.maximum(self.seconds, WARM_UP)


def leaning_on(prior: Floats, count: Floats, seconds: Floats, weight: float = PRIOR_WEIGHT) -> Floats:
    """A rate that begins at the prior, which counts for `weight` seconds."""
    return (count + weight * prior) / (seconds + weight)
