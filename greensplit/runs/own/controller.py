"""A user's controller as it was given, and the object that a run makes of it."""

import hashlib
import inspect
import pickle
import reprlib
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np

from controller.errors import GreensplitError, warn
from greensplit.agents.team import Trained
from greensplit.custom import blaming, load_class
from greensplit.runs.own.fingerprint import Fingerprint
from greensplit.runs.own.naming import read_name
from greensplit.runs.own.origins import Origins
from greensplit.runs.own.reads import Reads
from greensplit.settings.keys import suggestion


@dataclass(frozen=True, eq=False)
class OwnController:
    name: str  # module:Class
    source: Any  # that name, a class or an object; None once it is packed
    parameters: Mapping[str, Any] = field(default_factory=dict)
    file: Path | None = None  # where the class is written
    packed: bytes = b""  # the source and the parameters, for another process
    record: Mapping[str, Any] = field(default_factory=dict)  # what a summary says of it
    beside: str = ""  # the controller of ours, or the rival, to which it leaves some lights

    def __str__(self) -> str:
        return self.name

    @property
    def files(self) -> list[Path]:
        """An object's code goes by its fingerprint instead: its file may be the very script that runs the study."""
        return [self.file] if self.file and isinstance(self.source, str) else []

    @property
    def is_object(self) -> bool:
        return not isinstance(_loaded(self.source), type)

    def keywords(self) -> list[str] | None:
        """The parameters that it can be given, or None if it takes any. An object has been given all of its own."""
        if self.is_object:
            return []
        try:
            taken = inspect.signature(_loaded(self.source)).parameters.values()
        except ValueError:  # A class in C need not tell.
            return None
        if any(each.kind is each.VAR_KEYWORD for each in taken):
            return None
        return [each.name for each in taken if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]

    def given(self, parameters: Mapping[str, Any]) -> "OwnController":
        if not (every := {**self.parameters, **parameters}):
            return self
        shown = {key: reprlib.repr(value) if not _plain(value) else value for key, value in sorted(every.items())}
        return replace(self, parameters=every, record={"parameters": shown})

    def check(self) -> None:
        keywords = self.keywords()
        if keywords is not None and (unknown := [key for key in self.parameters if key not in keywords]):
            raise GreensplitError(
                f"controller {self} has no parameter '{unknown[0]}'.{suggestion(unknown[0], keywords)} "
                f"It takes {', '.join(keywords) or 'none'}."
            )
        if keywords:
            try:
                inspect.signature(_loaded(self.source)).bind(**self.parameters)
            except TypeError as error:
                raise GreensplitError(f"controller {self} is {error}. Give it as {self}(key=value).") from None

    def for_study(self) -> "OwnController":
        """As it is just now, in a form from which each run makes a copy of its own."""
        self.check()
        held, origins = (self.source, dict(sorted(self.parameters.items()))), self._origins()
        packed, found = self._pack(held, origins), Fingerprint(held, origins)
        fingerprint = found.digest if found.exact else hashlib.sha256(packed).hexdigest()
        source = self.source if isinstance(self.source, str) else None
        record = {**self.record, "fingerprint": fingerprint}
        return replace(self, source=source, parameters={}, packed=packed, record=record)

    def make(self) -> Any:
        """An object that has not been packed is itself, so that its owner can look at it after the run."""
        return self._made(*self._unpacked())

    @contextmanager
    def running(self, ours: Collection[Path], read: dict[str, str | None]) -> Iterator[Any]:
        """The object. In a study's run, `read` then gets the files that it depended on, outside the folders `ours`."""
        if not self.packed:
            yield self.make()
            return
        reads = Reads(ours, self._origins(), self.file)
        source, parameters = self._unpacked()
        reads.name(source := _loaded(source), parameters)
        yield (made := self._made(source, parameters))
        reads.name(made)
        read |= reads.close()

    def _origins(self) -> Origins:
        return Origins(self.name.rpartition(":")[0].removesuffix(".py"))

    def _unpacked(self) -> tuple[Any, Mapping[str, Any]]:
        with blaming(f"{self}, as it was copied for a run,"):
            return pickle.loads(self.packed) if self.packed else (self.source, self.parameters)

    def _made(self, source: Any, parameters: Mapping[str, Any]) -> Any:
        if not isinstance(kind := _loaded(source), type):
            return kind
        with blaming(self.name):
            return kind(**parameters)

    def _pack(self, held: object, origins: Origins) -> bytes:
        # The user's modules go as they are in memory, if they can: their files may say something else by now.
        modules = [each for each in list(sys.modules.values()) if type(each) is ModuleType and origins.is_own(each)]
        try:
            with _by_value(modules):
                return bytes(cloudpickle.dumps(held))
        except Exception as error:
            obstacle = error
        try:
            packed = bytes(cloudpickle.dumps(held))
        except Exception as error:
            raise GreensplitError(
                f"controller {self} cannot be copied for each run: {error}. Give its class in place of the object, "
                "or leave that part out in its __getstate__."
            ) from error
        warn(
            f"the modules of {self} cannot be copied ({obstacle}), so each run imports them from their files. "
            "Keep in the object whatever you have changed since they were imported."
        )
        return packed


def own_controller(choice: object) -> OwnController:
    """From `module:Class(key=value)`, a class, a `functools.partial` of a class, or an object."""
    source: Any = choice
    parameters: Mapping[str, Any] = {}
    if isinstance(choice, str):
        source, parameters = read_name(choice)
    elif isinstance(choice, partial) and isinstance(choice.func, type):
        if choice.args:
            raise GreensplitError(f"the partial of {choice.func.__name__} has unnamed arguments. Give each by name.")
        source, parameters = choice.func, choice.keywords
    if not can_choose(loaded := _loaded(source)):
        raise GreensplitError(
            f"{reprlib.repr(choice)} is not a controller. Give a name such as 'adaptive', "
            "or an object or a class with a method choose(light)."
        )
    if isinstance(loaded, Trained):
        return OwnController("trained", source, beside=loaded.beside)
    kind, file = loaded if isinstance(loaded, type) else type(loaded), None
    with suppress(TypeError, OSError):  # A notebook's class has no file.
        file = Path(inspect.getfile(kind)).absolute()
    name = source if isinstance(source, str) else f"{kind.__module__}:{kind.__name__}"
    return OwnController(name, source, file=file).given(parameters)


def can_choose(value: object) -> bool:
    """NumPy's arrays and numbers have a `choose` of another kind."""
    return callable(getattr(value, "choose", None)) and not isinstance(value, np.ndarray | np.generic)


def _loaded(source: Any) -> Any:
    return load_class(source) if isinstance(source, str) else source


def _plain(value: object) -> bool:
    """Whether JSON gives it back as it is."""
    return value is None or type(value) in (bool, int, str) or (type(value) is float and value - value == 0)


@contextmanager
def _by_value(modules: Collection[ModuleType]) -> Iterator[None]:
    already = cloudpickle.list_registry_pickle_by_value()
    added = {each for each in modules if each.__name__ in sys.modules.keys() - already}
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
