"""How many people wait at each kerb, for how long, and how often they come."""

import numpy as np

from controller.arrays import Records
from controller.estimation.tallies import LASTING, Tally
from controller.model.links import KERB
from controller.model.physics import CROSSING_FLOW
from controller.network import Network, Readings, Showing


class Walkers:
    """By button, as in the network's `walks`."""

    def __init__(self, network: Network) -> None:
        self._lights, (self._used, self._light, self._served) = network.lights, network.walks
        self._kerbs, self._came = np.zeros(len(self._used), KERB), Tally(len(self._used), LASTING)
        self._walked = np.zeros(len(self._used), dtype=bool)

    def update(self, readings: Readings, showing: Showing, seconds: float) -> Records:
        if not len(before := self._kerbs):
            return before
        pressed, shown = readings.pressed[self._used], self._lights.place[showing.stage[self._light]]
        walking = showing.green[self._light] & (self._served[np.arange(len(shown)), shown] > 0)
        telling = ~walking
        self._kerbs = kerbs = np.zeros(len(before), KERB)
        if readings.people is None:  # A button alone tells only of the first to come.
            kerbs["people"], telling = pressed, telling & (before["wait"] == 0)
        else:
            # In a walk, the count is mostly of those who pass without waiting, or whom no signal holds up.
            left = np.maximum(0.0, before["people"] + (before["rate"] - CROSSING_FLOW) * seconds)
            counted = np.maximum(pressed, readings.people[self._used])
            kerbs["people"] = np.where(walking, np.minimum(counted, left), counted)
        self._came.add(np.maximum(0.0, kerbs["people"] - before["people"]), seconds, telling & ~self._walked)
        self._walked = walking
        kerbs["rate"], kerbs["wait"] = self._came.rate(), (before["wait"] + seconds) * pressed
        return kerbs
