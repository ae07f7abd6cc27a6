"""Asks SUMO one thing about many objects, in the cheapest way that each back end allows."""

import struct
from collections.abc import Callable, Sequence
from functools import partial
from operator import call
from typing import Any

import numpy as np
from traci import constants

from adapters.process.connection import Sumo
from controller.arrays import Floats, Ints

_VARIABLES = {
    "getLastStepVehicleNumber": (constants.LAST_STEP_VEHICLE_NUMBER, ">i4"),
    "getLastStepHaltingNumber": (constants.LAST_STEP_VEHICLE_HALTING_NUMBER, ">i4"),
    "getIntervalVehicleNumber": (constants.VAR_INTERVAL_NUMBER, ">i4"),
    "getLastIntervalVehicleNumber": (constants.VAR_LAST_INTERVAL_NUMBER, ">i4"),
    "getTimeSinceDetection": (constants.LAST_STEP_TIME_SINCE_DETECTION, ">f8"),
}
_LONGEST_NAME = 200  # bytes. TraCI frames a longer command differently.
_FRAME = 15  # bytes of an answer, beside the name and the value

Subject = tuple[str, str]  # a TraCI domain, and a name in it


class Poll:
    """For numbers. Over a socket, all the questions go in one message, because the round trip is what costs."""

    def __init__(self, sumo: Sumo, getter: str, subjects: Sequence[Subject]) -> None:
        self._calls = np.array([partial(_method(sumo, domain, getter), name) for domain, name in subjects], object)
        variable, kind = _VARIABLES[getter]
        self._wire, self._kind = _Wire.open(sumo, variable, subjects), np.dtype(kind)
        self._value = np.arange(-self._kind.itemsize, 0)  # its bytes, from the end of an answer
        self._sizes = np.array([_FRAME + len(name.encode()) + len(self._value) for _, name in subjects], np.int64)

    def __call__(self, which: Ints | slice = slice(None)) -> Floats:
        calls = self._calls[which]
        if self._wire and len(calls):
            answer, ends = self._wire.ask(which), self._sizes[which].cumsum()
            if len(answer) == ends[-1]:  # If anything is amiss, asking one by one raises TraCI's own error.
                values = np.frombuffer(answer, np.uint8)[ends[:, None] + self._value]
                return values.view(self._kind)[:, 0].astype(np.float64)
        return np.fromiter(map(call, calls.tolist()), np.float64, len(calls))


class Watch:
    """For answers of any kind that seldom change. Over a socket, they are asked one by one only when some have."""

    def __init__(self, sumo: Sumo, getter: str, variable: int, subjects: Sequence[Subject]) -> None:
        self._calls = [partial(_method(sumo, domain, getter), name) for domain, name in subjects]
        self._wire, self._last = _Wire.open(sumo, variable, subjects), b""
        self._answers: list[Any] = []

    def __call__(self) -> list[Any]:
        raw = self._wire.ask(slice(None)) if self._wire else b""
        if not raw or raw != self._last:
            self._answers, self._last = list(map(call, self._calls)), raw
        return self._answers


class _Wire:
    """Questions in TraCI's own encoding, ready to send."""

    def __init__(self, connection: Sumo, questions: Sequence[bytes]) -> None:
        self._connection, self._questions = connection, np.array(questions, dtype=object)

    @classmethod
    def open(cls, sumo: Sumo, variable: int, subjects: Sequence[Subject]) -> "_Wire | None":
        connection = getattr(sumo.lane, "_connection", None)
        names = [(getattr(sumo, domain), name.encode()) for domain, name in subjects]
        if not (names and hasattr(connection, "_recvExact")) or max(len(name) for _, name in names) > _LONGEST_NAME:
            return None
        return cls(connection, [struct.pack("!BBBi", 7 + len(n), d._cmdGetID, variable, len(n)) + n for d, n in names])

    def ask(self, which: Ints | slice) -> bytes:
        """The answers as they come; nothing if SUMO has gone."""
        connection, message = self._connection, b"".join(self._questions[which].tolist())
        with connection._lock:
            if connection._socket is None:
                return b""
            connection._socket.sendall(struct.pack("!i", len(message) + 4) + message)
            answer = connection._recvExact()
        return b"" if answer is None else answer._content


def _method(sumo: Sumo, domain: str, getter: str) -> Callable[[str], Any]:
    """libsumo's own methods only pass the call on, which doubles its time."""
    direct = getattr(getattr(sumo, "_libsumo", None), f"{domain}_{getter}", None)
    return direct or getattr(getattr(sumo, domain), getter)
