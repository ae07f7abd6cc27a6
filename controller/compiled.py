"""Compiles inner loops with Numba, and keeps the result on disk where that can be done."""

import hashlib
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps

_Function = TypeVar("_Function", bound=Callable[..., Any])
_ALGEBRA = {"nsz", "arcp", "nnan"}  # Not fused or reordered, so that every processor gives the same result.


class _Packed(CompileResultCacheImpl):
    """With zlib's checksum, because damaged machine code would crash every run."""

    def reduce(self, result: Any) -> bytes:
        return zlib.compress(dumps(super().reduce(result)), 1)

    def rebuild(self, context: Any, payload: bytes) -> Any:
        return super().rebuild(context, pickle.loads(zlib.decompress(payload)))


class _Cache(FunctionCache):
    """Numba's own fails a run on a full disk, and misses a change to another file that the function uses."""

    _impl_class = _Packed

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(Exception):  # Whatever is wrong with the file, compiling again mends it.
            # The public method first imports all that compiling needs, which takes half a second.
            return self._load_overload(*arguments)
        with suppress(OSError):
            self.flush()

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)

    def _index_key(self, *arguments: Any) -> Any:
        return super()._index_key(*arguments), _digest()


@cache
def _digest() -> str:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def compiled(function: _Function, inline: bool = False) -> _Function:
    """It cannot make arrays, which saves counting references."""
    entry = {"no_cpython_wrapper": inline, "no_cfunc_wrapper": True, "forceinline": inline}
    dispatcher = numba.njit(error_model="numpy", fastmath=_ALGEBRA, _nrt=False, **entry)(function)
    if numba.config.DISABLE_JIT:
        return function
    # Numba would compile it again for each constant that it is called with.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda given, named: template(tuple(map(numba.types.unliteral, given)), named)
    if not inline:
        with suppress(RuntimeError):  # No folder can be written.
            dispatcher._cache = _Cache(function)
    return cast(_Function, dispatcher)


def inlined(function: _Function) -> _Function:
    """A part of a compiled function. Python cannot call it."""
    return compiled(function, inline=True)
