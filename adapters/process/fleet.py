"""Asks SUMO one thing about many vehicles. Over a socket they go in one message, as the round trip is what costs."""

import struct
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from traci import constants

from adapters.process.connection import Sumo
from adapters.process.wire import STATUS, exchange, framed, method, socket_of, text

_VARIABLES = {  # with the form of an answer, as `struct` writes it; none for a text
    "getLaneID": (constants.VAR_LANE_ID, ""),
    "getParameter": (constants.VAR_PARAMETER, ""),
    "getStopState": (constants.VAR_STOPSTATE, "i"),
    "getPosition": (constants.VAR_POSITION, "dd"),
    "getAngle": (constants.VAR_ANGLE, "d"),
    "getLanePosition": (constants.VAR_LANEPOSITION, "d"),
    "getLength": (constants.VAR_LENGTH, "d"),
    "getSpeed": (constants.VAR_SPEED, "d"),
    "getAllowedSpeed": (constants.VAR_ALLOWED_SPEED, "d"),
    "getTimeLoss": (constants.VAR_TIMELOSS, "d"),
    "getWaitingTime": (constants.VAR_WAITING_TIME, "d"),
    "getAccumulatedWaitingTime": (constants.VAR_ACCUMULATED_WAITING_TIME, "d"),
}
_text = lru_cache(maxsize=1 << 14)(text)


def ask_vehicles(sumo: Sumo, getter: str, names: Sequence[str], key: str | None = None) -> list[Any]:
    """What that function of `sumo.vehicle` gives for each. `key` is that of a parameter."""
    if names and (connection := socket_of(sumo)) and (answers := _together(connection, getter, names, key)):
        return answers
    each: Any = method(sumo, "vehicle", getter)
    return list(map(each, names)) if key is None else [each(name, key) for name in names]


def _together(connection: Sumo, getter: str, names: Sequence[str], key: str | None) -> list[Any] | None:
    """None after an error, or an answer too long for the usual frame. The client's own getter deals with both."""
    (variable, form), subjects = _VARIABLES[getter], list(map(_text, names))
    head, tail = bytes([constants.CMD_GET_VEHICLE_VARIABLE, variable]), b""
    if key is not None:
        tail = bytes([constants.TYPE_STRING]) + text(key)
    starts = {size: framed(head + bytes(size) + tail)[: -size - len(tail)] for size in set(map(len, subjects))}
    answer = exchange(connection, b"".join([starts[len(subject)] + subject + tail for subject in subjects]))
    # After its status, an answer has its length, `head`, the subject, a type, and the value. A text has a length too.
    skip, at, values = STATUS + 4 + (0 if form else 4), 0, []
    for subject in subjects if answer else ():
        if answer[at] != STATUS or not (size := answer[at + STATUS]):
            return None
        values.append(answer[at + skip + len(subject) : (at := at + STATUS + size)])
    if not form:
        return list(map(bytes.decode, values))
    packed = b"".join(values)
    return list(struct.iter_unpack(f"!{form}", packed) if form[1:] else struct.unpack(f"!{len(values)}{form}", packed))
