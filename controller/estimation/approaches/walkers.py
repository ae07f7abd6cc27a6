"""How long each push-button has waited, and how often people come to it."""

import numpy as np

from controller.arrays import Bools
from controller.network import Network, Showing

_MEMORY = 900.0  # s
_WARM_UP = 30.0  # s. The first press does not make a rate by itself.


class Walkers:
    """By button, as in the network's `walks`."""

    def __init__(self, network: Network) -> None:
        self._lights, (self._used, self._light, self._served) = network.lights, network.walks
        self.waited, self.rate, self._presses, self._idle = np.zeros((4, len(self._used)))

    def update(self, pressed: Bools, showing: Showing, seconds: float) -> None:
        pressed, shown = pressed[self._used], self._lights.place[showing.stage[self._light]]
        walking = showing.green[self._light] & (self._served[np.arange(len(shown)), shown] > 0)
        # A button tells of an arrival only while its crossing is red and nobody has pressed it yet.
        idle, keep = (self.waited == 0) & ~walking, np.exp(-seconds / _MEMORY)
        self._presses = keep * self._presses + (idle & pressed)
        self._idle = keep * self._idle + idle * seconds
        self.rate = self._presses / (self._idle + _WARM_UP)
        self.waited = np.where(pressed, self.waited + seconds, 0.0)
