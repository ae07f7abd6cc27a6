"""Reads stretches of lane: their vehicles, and those halted."""

from collections.abc import Sequence

import numpy as np

from adapters.process.connection import Sumo
from adapters.sensing.readers.polling import Poll
from controller.arrays import Floats, Ints


class Areas:
    """One that covers a whole lane is read from the lane. That tells the same as a detector, which would slow SUMO."""

    def __init__(self, sumo: Sumo, names: Sequence[str], whole: Sequence[bool]) -> None:
        self._whole = np.array(whole, dtype=bool)
        self._vehicles, self._halted = (
            (Poll(sumo, "lane", getter, names), Poll(sumo, "lanearea", getter, names))
            for getter in ("getLastStepVehicleNumber", "getLastStepHaltingNumber")
        )

    def vehicles(self, which: Ints) -> Floats:
        return self._read(*self._vehicles, which)

    def halted(self, which: Ints) -> Floats:
        return self._read(*self._halted, which)

    def _read(self, lanes: Poll, detectors: Poll, which: Ints) -> Floats:
        whole, values = self._whole[which], np.empty(len(which))
        part = ~whole
        values[whole], values[part] = lanes(which[whole]), detectors(which[part])
        return values
