"""Reads stretches of lane: their vehicles, and those halted."""

from collections.abc import Sequence

from adapters.process.connection import Sumo
from adapters.sensing.readers.polling import Poll


class Areas:
    """One that covers a whole lane is read from the lane. That tells the same as a detector, which would slow SUMO."""

    def __init__(self, sumo: Sumo, names: Sequence[str], whole: Sequence[bool]) -> None:
        subjects = [("lane" if entire else "lanearea", name) for name, entire in zip(names, whole, strict=True)]
        self.vehicles = Poll(sumo, "getLastStepVehicleNumber", subjects)
        self.halted = Poll(sumo, "getLastStepHaltingNumber", subjects)
