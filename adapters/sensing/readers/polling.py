"""Asks SUMO one thing about many objects, in the cheapest way that each back end allows."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import call
from typing import Any

import numpy as np
from traci import constants

from adapters.process.connection import Sumo
from adapters.process.wire import STATUS, exchange, framed, method, socket_of, text
from controller.arrays import Floats, Ints

_VARIABLES = {
    "getLastStepVehicleNumber": (constants.LAST_STEP_VEHICLE_NUMBER, ">i4"),
    "getLastStepHaltingNumber": (constants.LAST_STEP_VEHICLE_HALTING_NUMBER, ">i4"),
    "getLastStepMeanSpeed": (constants.LAST_STEP_MEAN_SPEED, ">f8"),
    "getIntervalVehicleNumber": (constants.VAR_INTERVAL_NUMBER, ">i4"),
    "getLastIntervalVehicleNumber": (constants.VAR_LAST_INTERVAL_NUMBER, ">i4"),
    "getTimeSinceDetection": (constants.LAST_STEP_TIME_SINCE_DETECTION, ">f8"),
}

Subject = tuple[str, str]  # a TraCI domain, and a name in it


class Poll:
    """For numbers. Over a socket, all the questions go in one message, because the round trip is what costs."""

    def __init__(self, sumo: Sumo, getter: str, subjects: Sequence[Subject]) -> None:
        variable, self._kind = _VARIABLES[getter]
        self._calls = np.array([partial(method(sumo, domain, getter), name) for domain, name in subjects], object)
        self._connection = socket_of(sumo)
        if self._connection:
            self._questions = np.array(_questions(sumo, variable, subjects), dtype=object)
            self._value = np.arange(-np.dtype(self._kind).itemsize, 0)  # its bytes, from the end of an answer
            # An answer repeats its question, and adds the value's type and the value.
            answers = (framed(text(name) + bytes(3 + len(self._value))) for _, name in subjects)
            self._sizes = np.array([STATUS + len(answer) for answer in answers], dtype=np.int64)

    def __call__(self, which: Ints | slice = slice(None)) -> Floats:
        return self.prepared(which)() if self._connection else _one_by_one(self._calls[which].tolist())

    def prepared(self, which: Ints | slice) -> Callable[[], Floats]:
        """For asking about the same ones again and again."""
        if not self._connection or not len(ends := self._sizes[which].cumsum()):
            return partial(_one_by_one, self._calls[which].tolist())
        message, places = b"".join(self._questions[which].tolist()), ends[:, None] + self._value

        def together() -> Floats:
            if len(answer := exchange(self._connection, message)) != ends[-1]:
                return _one_by_one(self._calls[which].tolist())  # This raises TraCI's own error.
            return np.frombuffer(answer, np.uint8).take(places).view(self._kind)[:, 0].astype(np.float64)

        return together


class Watch:
    """For answers of any kind that seldom change. Over a socket, they are asked one by one only when some have."""

    def __init__(self, sumo: Sumo, getter: str, variable: int, subjects: Sequence[Subject]) -> None:
        self._calls = [partial(method(sumo, domain, getter), name) for domain, name in subjects]
        self._connection = socket_of(sumo)
        self._message, self._last = b"".join(_questions(sumo, variable, subjects)) if self._connection else b"", b""
        self._answers: list[Any] = []

    def __call__(self) -> list[Any]:
        raw = self._message and exchange(self._connection, self._message)
        if not raw or raw != self._last:
            self._answers, self._last = list(map(call, self._calls)), raw
        return self._answers


def _one_by_one(calls: list[Callable[[], float]]) -> Floats:
    return np.fromiter(map(call, calls), np.float64, len(calls))


def _questions(sumo: Sumo, variable: int, subjects: Sequence[Subject]) -> list[bytes]:
    return [framed(bytes([getattr(sumo, domain)._cmdGetID, variable]) + text(name)) for domain, name in subjects]
