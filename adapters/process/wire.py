"""Short cuts past the clients' own getters: TraCI's messages as bytes, and libsumo's functions unwrapped."""

import struct
from collections.abc import Callable
from typing import Any

from adapters.process.connection import Sumo

STATUS = 7  # bytes before each answer, unless SUMO has an error to tell


def method(sumo: Sumo, domain: str, getter: str) -> Callable[[str], Any]:
    """libsumo's own methods only pass the call on, which doubles its time."""
    direct = getattr(getattr(sumo, "_libsumo", None), f"{domain}_{getter}", None)
    return direct or getattr(getattr(sumo, domain), getter)


def socket_of(sumo: Sumo) -> Sumo:
    """The TraCI connection, or None."""
    connection = getattr(sumo.lane, "_connection", None)
    return connection if hasattr(connection, "_recvExact") else None


def text(words: str) -> bytes:
    return struct.pack("!i", len(encoded := words.encode())) + encoded


def framed(body: bytes) -> bytes:
    """With its length in front, in one byte or five, as SUMO does it."""
    return (bytes([1 + len(body)]) if len(body) < 254 else struct.pack("!Bi", 0, 5 + len(body))) + body


def exchange(connection: Sumo, message: bytes) -> bytes:
    """The answers as they come; nothing if SUMO has gone."""
    with connection._lock:
        if connection._socket is None:
            return b""
        connection._socket.sendall(struct.pack("!i", len(message) + 4) + message)
        answer = connection._recvExact()
    return b"" if answer is None else answer._content
