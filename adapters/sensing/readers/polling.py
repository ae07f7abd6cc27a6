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
    "getLastStepMeanSpeed": (constants.LAST_STEP_MEAN_SPEED, ">f8"),
    "getLanePosition": (constants.VAR_LANEPOSITION, ">f8"),
    "getSpeed": (constants.VAR_SPEED, ">f8"),
    "getAccumulatedWaitingTime": (constants.VAR_ACCUMULATED_WAITING_TIME, ">f8"),
    "getIntervalVehicleNumber": (constants.VAR_INTERVAL_NUMBER, ">i4"),
    "getLastIntervalVehicleNumber": (constants.VAR_LAST_INTERVAL_NUMBER, ">i4"),
    "getTimeSinceDetection": (constants.LAST_STEP_TIME_SINCE_DETECTION, ">f8"),
}
_STATUS = 7  # bytes before each answer

Subject = tuple[str, str]  # a TraCI domain, and a name in it


class Poll:
    """For numbers. Over a socket, all the questions go in one message, because the round trip is what costs."""

    def __init__(self, sumo: Sumo, getter: str, subjects: Sequence[Subject]) -> None:
        variable, self._kind = _VARIABLES[getter]
        self._calls = np.array([partial(method(sumo, domain, getter), name) for domain, name in subjects], object)
        self._connection = _socket_of(sumo)
        if self._connection:
            self._questions = np.array(_questions(sumo, variable, subjects), dtype=object)
            self._value = np.arange(-np.dtype(self._kind).itemsize, 0)  # its bytes, from the end of an answer
            # An answer repeats its question, and adds the value's type and the value.
            answers = (_framed(_body(0, 0, name) + bytes(1 + len(self._value))) for _, name in subjects)
            self._sizes = np.array([_STATUS + len(answer) for answer in answers], dtype=np.int64)

    def __call__(self, which: Ints | slice = slice(None)) -> Floats:
        return self.prepared(which)() if self._connection else _one_by_one(self._calls[which].tolist())

    def prepared(self, which: Ints | slice) -> Callable[[], Floats]:
        """For asking about the same ones again and again."""
        if not self._connection or not len(ends := self._sizes[which].cumsum()):
            return partial(_one_by_one, self._calls[which].tolist())
        message, places = b"".join(self._questions[which].tolist()), ends[:, None] + self._value

        def together() -> Floats:
            if len(answer := _ask(self._connection, message)) != ends[-1]:
                return _one_by_one(self._calls[which].tolist())  # This raises TraCI's own error.
            return np.frombuffer(answer, np.uint8).take(places).view(self._kind)[:, 0].astype(np.float64)

        return together


class Watch:
    """For answers of any kind that seldom change. Over a socket, they are asked one by one only when some have."""

    def __init__(self, sumo: Sumo, getter: str, variable: int, subjects: Sequence[Subject]) -> None:
        self._calls = [partial(method(sumo, domain, getter), name) for domain, name in subjects]
        self._connection = _socket_of(sumo)
        self._message, self._last = b"".join(_questions(sumo, variable, subjects)) if self._connection else b"", b""
        self._answers: list[Any] = []

    def __call__(self) -> list[Any]:
        raw = self._message and _ask(self._connection, self._message)
        if not raw or raw != self._last:
            self._answers, self._last = list(map(call, self._calls)), raw
        return self._answers


def ask_vehicles(sumo: Sumo, getter: str, names: Sequence[str]) -> Floats:
    """A poll that is made only once."""
    if _socket_of(sumo):
        return Poll(sumo, getter, [("vehicle", name) for name in names])()
    return np.fromiter(map(method(sumo, "vehicle", getter), names), np.float64, len(names))


def _one_by_one(calls: list[Callable[[], float]]) -> Floats:
    return np.fromiter(map(call, calls), np.float64, len(calls))


def method(sumo: Sumo, domain: str, getter: str) -> Callable[[str], Any]:
    """libsumo's own methods only pass the call on, which doubles its time."""
    direct = getattr(getattr(sumo, "_libsumo", None), f"{domain}_{getter}", None)
    return direct or getattr(getattr(sumo, domain), getter)


def _socket_of(sumo: Sumo) -> Sumo:
    """The TraCI connection, or None."""
    connection = getattr(sumo.lane, "_connection", None)
    return connection if hasattr(connection, "_recvExact") else None


def _questions(sumo: Sumo, variable: int, subjects: Sequence[Subject]) -> list[bytes]:
    return [_framed(_body(getattr(sumo, domain)._cmdGetID, variable, name)) for domain, name in subjects]


def _body(command: int, variable: int, name: str) -> bytes:
    return struct.pack("!BBi", command, variable, len(encoded := name.encode())) + encoded


def _framed(body: bytes) -> bytes:
    """With its length in front, in one byte or five, as SUMO does it."""
    return (bytes([1 + len(body)]) if len(body) < 254 else struct.pack("!Bi", 0, 5 + len(body))) + body


def _ask(connection: Sumo, message: bytes) -> bytes:
    """The answers as they come; nothing if SUMO has gone."""
    with connection._lock:
        if connection._socket is None:
            return b""
        connection._socket.sendall(struct.pack("!i", len(message) + 4) + message)
        answer = connection._recvExact()
    return b"" if answer is None else answer._content
