"""Measures the time from one light to the next, by matching departures there with arrivals here."""

import numpy as np

from controller.arrays import Floats, Ints
from controller.compiled import compiled
from controller.estimation.tallies import LASTING
from controller.estimation.turning import Turning
from controller.model.links import HORIZON
from controller.model.physics import START_UP

_DOUBT = 0.25  # of a guess from the map
_GUESS_WEIGHT = 2.0  # matched vehicles a second of travel time that count as much as that guess


class TravelTimes:
    def __init__(self, turning: Turning, cells: int) -> None:
        turns = turning.turns()
        self._source, self._target, self._seconds = turns.source, turns.target, turning.seconds
        self._matches = np.zeros((len(self._source), HORIZON))
        self.departed = np.zeros((cells, HORIZON))  # by cell, and seconds ago

    def update(self, departed: Floats, entered: Floats) -> None:
        """Add one second of departures, and of vehicles that came into range."""
        _match(self._source, self._target, departed, entered, self.departed, self._matches)

    def travel_times(self, seconds: float, cruise_speed: Floats, detection_range: Floats) -> Ints:
        """By turn, the seconds from stop line to stop line. `cruise_speed` and `detection_range` are by cell."""
        self._matches *= np.exp(-seconds / LASTING)
        travel_time, seen = np.arange(HORIZON), detection_range[self._target]
        guess = np.maximum(0.0, self._seconds / cruise_speed[self._target] + START_UP - seen)[:, None]
        likely = np.exp(-0.5 * ((travel_time - guess) / (3 + _DOUBT * guess)) ** 2)
        padded = np.pad(self._matches, ((0, 0), (1, 1)), mode="edge")
        matches = (padded[:, :-2] + padded[:, 1:-1] + padded[:, 2:]) / 3
        excess = np.maximum(0.0, matches - matches.mean(axis=1, keepdims=True))
        found = np.where(guess[:, 0] < HORIZON, ((excess + _GUESS_WEIGHT) * likely).argmax(axis=1), guess[:, 0])
        return np.round(seen + found).astype(np.int64)


@compiled
def _match(sources: Ints, targets: Ints, departed: Floats, entered: Floats, past: Floats, matches: Floats) -> None:
    for cell in range(len(past)):
        for ago in range(1, HORIZON):
            past[cell, HORIZON - ago] = past[cell, HORIZON - ago - 1]
        past[cell, 0] = departed[cell]
    for turn in range(len(sources)):
        for ago in range(HORIZON if entered[targets[turn]] > 0.2 else 0):
            matches[turn, ago] += entered[targets[turn]] * past[sources[turn], ago]
