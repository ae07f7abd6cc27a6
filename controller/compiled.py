"""Compiles inner loops with Numba, and keeps the result on disk where that can be done."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

_Function = TypeVar("_Function", bound=Callable[..., Any])
_ALGEBRA = {"nsz", "arcp", "nnan"}


class _Cache(FunctionCache):
    """Numba's own fails a run on a full disk, and misses a change to a file that the function only calls."""

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(Exception):  # Whatever is wrong with the file, compiling again mends it.
            return super().load_overload(*arguments)
        with suppress(OSError):
            self.flush()

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)

    def _index_key(self, *arguments: Any) -> Any:
        return super()._index_key(*arguments), _digest(Path(self._py_func.__code__.co_filename).parent)


@cache
def _digest(room: Path) -> str:
    sources = (path.read_bytes() for path in sorted(room.glob("*.py")))
    return hashlib.sha256(b"".join(source for source in sources if b"@compiled" in source)).hexdigest()


def compiled(function: _Function) -> _Function:
    """It may call the compiled functions of its own folder. It cannot make arrays, which saves counting references."""
    dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, fastmath=_ALGEBRA, _nrt=False)(function)
    with suppress(RuntimeError):  # No folder can be written.
        dispatcher._cache = _Cache(function)
    return cast(_Function, dispatcher)
