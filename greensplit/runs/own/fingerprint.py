"""A digest of an object's state and code, which is the same in every process that builds the same object.

A pickle would not do: it holds addresses, a set's order and a notebook cell's file name.
"""

import dis
import hashlib
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from greensplit.runs.own.origins import Origins, version_of

# What Python keeps in a class or a module for itself, or fills in on first use.
_INCIDENTAL = {
    *("__module__", "__doc__", "__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__", "__warningregistry__", "__builtins__"),
    *("__spec__", "__loader__", "__cached__", "__file__", "__path__", "__name__", "__package__"),
}


class Fingerprint:
    def __init__(self, value: object, origins: Origins) -> None:
        self.exact = True  # False if some part could not be looked into
        self.texts: set[str] = set()  # every string and path, since one may name a file
        self.names: set[str] = set()  # the globals and attributes that the code uses
        self._origins, self._hash = origins, hashlib.sha256()
        self._seen: dict[int, tuple[int, object]] = {}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            self._walk(value)
        self.digest = self._hash.hexdigest()

    def _walk(self, root: object) -> None:
        waiting: list[Any] = [root]
        while waiting:
            if isinstance(value := waiting.pop(), os.PathLike):
                self.texts.add(str(value))
            kind = type(value)
            if kind is str:
                self.texts.add(value)
            if value is None or value is Ellipsis or kind in (bool, int, float, complex, str):
                self._add(kind, (hex(value) if kind is int else repr(value)).encode(errors="backslashreplace"))
            elif kind in (bytes, bytearray):
                self._add(kind, value)
            elif kind not in (tuple, frozenset) and id(value) in self._seen:  # Python shares equal constants at will.
                self._add(object, b"%d" % self._seen[id(value)][0])
            else:
                if kind not in (tuple, frozenset):
                    self._seen[id(value)] = len(self._seen), value  # Kept, so that nothing else gets its id.
                parts = self._parts_or_attributes(value)
                self._add(kind, b"%d" % len(parts))
                waiting += reversed(parts)

    def _add(self, kind: type, content: bytes) -> None:
        self._hash.update(f"{kind.__name__} {len(content)} ".encode())
        self._hash.update(content)

    def _parts_or_attributes(self, value: Any) -> list[object]:
        try:
            return self._parts(value)
        except Exception:  # Such as an open file, or a session of a library in C.
            self.exact = False
            return [type(value), *getattr(value, "__dict__", {}).values()]

    def _parts(self, value: Any) -> list[object]:
        if type(value) in (list, tuple):
            return list(value)
        if type(value) is dict:
            return [part for item in value.items() for part in item]
        if type(value) in (set, frozenset):
            return sorted(value, key=self._place)
        if isinstance(value, CodeType):
            self.names.update(value.co_names)
            arguments = value.co_varnames, value.co_argcount, value.co_kwonlyargcount
            return [value.co_code, value.co_exceptiontable, value.co_consts, repr((value.co_names, arguments)).encode()]
        if isinstance(value, ModuleType):
            own = self._origins.is_own(value)
            return [_versioned(value.__name__), *(_members(value) if own else ())]
        if isinstance(value, type | FunctionType):
            if name := self._name_in_library(value):
                return [name]
            if isinstance(value, type):
                return [value.__name__.encode(), value.__bases__, *_members(value)]
            return _function(value)
        torch = sys.modules.get("torch")
        if torch and isinstance(value, torch.TypedStorage | torch.UntypedStorage):  # It pickles its address.
            content = torch.empty(0, dtype=torch.uint8).set_(value.untyped().cpu())
            return [str(getattr(value, "dtype", "")).encode(), content.numpy().tobytes()]
        if type(value) is np.ndarray and not value.dtype.hasobject:
            return [repr((value.dtype, value.shape)).encode(), value.tobytes()]
        reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(reduced, str):  # A global, such as a function with a cache.
            return [reduced.encode(), getattr(value, "__wrapped__", None)]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _place(self, member: object) -> str:
        return repr(member) if type(member) in (str, int) else Fingerprint(member, self._origins).digest

    def _name_in_library(self, value: Any) -> bytes | None:
        module, name = sys.modules.get(value.__module__), str(value.__qualname__)
        if module and not self._origins.is_own(module):
            found: object = None
            with suppress(AttributeError):
                found = reduce(getattr, name.split("."), module)
            if found is value or (isinstance(value, type) and "<locals>" not in name):
                return _versioned(module.__name__) + name.encode()
        return None


def _versioned(module: str) -> bytes:
    return f"{module} {version_of(module)} ".encode()


def _members(owner: object) -> list[object]:
    members = sorted((name, value) for name, value in vars(owner).items() if name not in _INCIDENTAL)
    return [part for name, value in members for part in (name.encode(), value)]


def _function(function: FunctionType) -> list[object]:
    cells = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # It is still empty.
            cells.append(cell.cell_contents)
    names = sorted((_globals_of(function.__code__) & function.__globals__.keys()) - _INCIDENTAL)
    used = [(name.encode(), function.__globals__[name]) for name in names]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, dict(vars(function)), cells, used]


def _globals_of(code: CodeType) -> set[str]:
    direct = {step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    return direct.union(*(_globals_of(inner) for inner in code.co_consts if isinstance(inner, CodeType)))
