"""Measures the time from one light to the next, by matching departures there with arrivals here."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from controller.arrays import Floats, Ints

PAST = 64  # s of departures that are kept
_MEMORY = 1800.0  # s
_START = 2.0  # s lost on the way by pulling away and turning
_DOUBT = 0.25  # of a guess from the map
_GUESS_WEIGHT = 2.0  # matched vehicles a second of lag that count as much as that guess


class TravelTimes:
    def __init__(self, source: Ints, target: Ints, seconds: Floats, cells: int) -> None:
        """`seconds` are by turn, at the speed limits."""
        self._source, self._target, self._seconds = source, target, seconds
        self._matches = np.zeros((len(source), PAST))
        self.departed = np.zeros((cells, PAST))  # by cell, and seconds ago

    def update(self, departed: Floats, entered: Floats) -> None:
        """Add one second."""
        self.departed[:, 1:] = self.departed[:, :-1]
        self.departed[:, 0] = departed
        turns = np.flatnonzero(entered[self._target] > 0.2)
        self._matches[turns] += entered[self._target[turns], None] * self.departed[self._source[turns]]

    def lags(self, seconds: float, pace: Floats, sight: Floats) -> Floats:
        """By turn, the seconds from stop line to stop line. `pace` and `sight` are by cell."""
        self._matches *= np.exp(-seconds / _MEMORY)
        lag, seen = np.arange(PAST), sight[self._target]
        guess = np.maximum(0.0, self._seconds / pace[self._target] + _START - seen)[:, None]
        likely = np.exp(-0.5 * ((lag - guess) / (3 + _DOUBT * guess)) ** 2)
        matches = uniform_filter1d(self._matches, 3, axis=1)
        excess = np.maximum(0.0, matches - matches.mean(axis=1, keepdims=True))
        return seen + np.where(guess[:, 0] < PAST, ((excess + _GUESS_WEIGHT) * likely).argmax(axis=1), guess[:, 0])
