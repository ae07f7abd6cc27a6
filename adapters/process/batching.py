"""Saves round trips to SUMO, by sending orders for the lights together."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from types import ModuleType

from traci.constants import CMD_SET_TL_VARIABLE

from adapters.process.connection import Sumo

_LONGEST = 1 << 14  # bytes that may wait
_UNBATCHED = nullcontext()


def batched(sumo: Sumo) -> AbstractContextManager[None]:
    """Orders wait for the next question, or for the end. A refused one raises its error only then.

    Take no simulation step inside: SUMO can drop the answers to orders that come with one.
    """
    # libsumo has no trips to save.
    has_socket = not isinstance(sumo, ModuleType) and all(
        hasattr(sumo, part) for part in ("_sendExact", "_queue", "_string")
    )
    return _batch(sumo) if has_socket else _UNBATCHED


@contextmanager
def _batch(sumo: Sumo) -> Iterator[None]:
    send = sumo._sendExact

    def send_or_keep() -> object:
        return None if sumo._queue[-1] == CMD_SET_TL_VARIABLE and len(sumo._string) < _LONGEST else send()

    sumo._sendExact = send_or_keep
    try:
        yield
    finally:
        del sumo._sendExact
    if sumo._queue:
        send()
