"""How long each push-button has waited, and how often people come to it."""

import numpy as np

from controller.arrays import Bools
from controller.network import Network, Showing

_MEMORY = 900.0  # s
_WARM_UP = 30.0  # s. The first press does not make a rate by itself.


class Walkers:
    """By button, in the order of their lights."""

    def __init__(self, network: Network) -> None:
        self._lights, buttons = network.lights, network.buttons
        self._used, row = np.unique(buttons.button, return_inverse=True)  # Some crossings are green in no stage.
        self.light = np.zeros(len(self._used), dtype=np.int64)
        self.light[row] = self._lights.light[buttons.stage]
        self.served = np.zeros((len(self._used), self._lights.changes.shape[1]))  # by place
        self.served[row, self._lights.place[buttons.stage]] = 1.0
        self.waited, self.rate, self._presses, self._idle = np.zeros((4, len(self._used)))

    def update(self, pressed: Bools, showing: Showing, seconds: float) -> None:
        pressed, shown = pressed[self._used], self._lights.place[showing.stage[self.light]]
        walking = showing.green[self.light] & (self.served[np.arange(len(shown)), shown] > 0)
        # A button tells of an arrival only while its crossing is red and nobody has pressed it yet.
        idle, keep = (self.waited == 0) & ~walking, np.exp(-seconds / _MEMORY)
        self._presses = keep * self._presses + (idle & pressed)
        self._idle = keep * self._idle + idle * seconds
        self.rate = self._presses / (self._idle + _WARM_UP)
        self.waited = np.where(pressed, self.waited + seconds, 0.0)
