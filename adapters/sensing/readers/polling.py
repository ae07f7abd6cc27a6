"""Asks SUMO one thing about many objects, in the cheapest way that each back end allows."""

import struct
from collections.abc import Sequence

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


class Poll:
    """Over a socket, all the questions go in one message, because the round trip is what costs."""

    def __init__(self, sumo: Sumo, domain: str, getter: str, names: Sequence[str]) -> None:
        self._names, owner = np.array(names, dtype=object), getattr(sumo, domain)
        # libsumo's own methods only pass the call on, which doubles its time.
        self._getter = getattr(getattr(sumo, "_libsumo", None), f"{domain}_{getter}", None) or getattr(owner, getter)
        connection, encoded = getattr(owner, "_connection", None), [name.encode() for name in names]
        self._connection = None
        if hasattr(connection, "_recvExact") and max(map(len, encoded), default=0) <= _LONGEST_NAME:
            variable, kind = _VARIABLES[getter]
            self._connection, self._kind = connection, np.dtype(kind)
            heads = (struct.pack("!BBBi", 7 + len(name), owner._cmdGetID, variable, len(name)) for name in encoded)
            self._questions = np.array([head + name for head, name in zip(heads, encoded, strict=True)], dtype=object)
            self._sizes = np.array([_FRAME + len(name) + self._kind.itemsize for name in encoded], dtype=np.int64)

    def __call__(self, which: Ints | slice = slice(None)) -> Floats:
        names = self._names[which].tolist()
        if self._connection and len(names) > 1 and (answers := self._together(which)) is not None:
            return answers
        return np.fromiter(map(self._getter, names), np.float64, len(names))

    def _together(self, which: Ints | slice) -> Floats | None:
        """None if anything is amiss. Asking one by one then raises TraCI's own error."""
        connection: Sumo = self._connection
        message, ends = b"".join(self._questions[which].tolist()), self._sizes[which].cumsum()
        with connection._lock:
            if connection._socket is None:
                return None
            connection._socket.sendall(struct.pack("!i", len(message) + 4) + message)
            answer = connection._recvExact()
        if answer is None or len(answer._content) != ends[-1]:
            return None
        places = ends[:, None] + np.arange(-self._kind.itemsize, 0)
        return np.frombuffer(answer._content, np.uint8)[places].view(self._kind)[:, 0].astype(np.float64)
