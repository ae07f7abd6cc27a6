"""The files that a controller read in a run, so that a study can tell when a checkpoint or a module has changed.

Python reports each file that it opens. A library in C does not, so a file also counts if the controller's state or
code names it.
"""

import dis
import hashlib
import os
import re
import sys
import threading
from collections.abc import Collection, Iterator
from contextlib import suppress
from importlib.util import source_from_cache
from itertools import islice, product
from pathlib import Path
from types import CodeType, FrameType, ModuleType
from typing import Any

from greensplit.runs.own.fingerprint import Fingerprint
from greensplit.runs.own.origins import Origins, in_library

# An entry is a file, a folder's own files (with this ending), all below a folder, or an environment variable.
_LISTING, _TREE, _VARIABLE = "/*", "/**", "$"
_MOST_FILES = 10_000  # below a folder that is taken for a checkpoint
_WRITING = os.O_WRONLY | os.O_TRUNC | os.O_EXCL | os.O_APPEND
_FILE_NAME = re.compile(r"[\w-]\.[A-Za-z]\w{0,11}$")
_CACHES = (".pyc", ".nbi", ".nbc")
_SYSTEM = ("/proc/", "/sys/", "/dev/")
_SET_BY_US = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "PYTHONIOENCODING", "PYTHONPATH", "SUMO_HOME")


def file_digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def state_of(entry: str) -> str | None:
    """A digest of what the entry stands for just now, or None if that is not there."""
    with suppress(OSError, ValueError):
        if entry.startswith(_VARIABLE) and entry[1:].isidentifier():
            return _digest(os.environ[entry[1:]]) if entry[1:] in os.environ else None
        if entry.endswith((_LISTING, _TREE)):
            folder = Path(entry.rpartition("/")[0] or "/")
            found = list(islice(folder.rglob("*") if entry.endswith(_TREE) else folder.iterdir(), _MOST_FILES))
            return _digest(sorted(_stamp(path, folder) for path in found if "__pycache__" not in path.parts))
        if Path(entry).is_file():
            return file_digest(Path(entry))
    return None


def _stamp(path: Path, folder: Path) -> tuple[str, int, int]:
    size, time = (path.stat().st_size, path.stat().st_mtime_ns) if path.is_file() else (0, 0)
    return str(path.relative_to(folder)), size, time


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()


class Reads:
    """Watches until `close`. Python cannot remove its hook, so this is for a process that makes one run."""

    def __init__(self, ours: Collection[Path], origins: Origins, file: Path | None) -> None:
        """`file` has the controller's class. A name is tried beside the code that has it, and in the working folder."""
        self._ours, self._origins, self._start = [folder.resolve() for folder in ours], origins, Path.cwd()
        self._file = file
        self._states: dict[str, str | None] = {}  # each as it was when first met
        self._opened: set[str] = set()
        self._written: set[Path] = set()
        self._modules: list[CodeType] = []
        self._watching, self._thread = True, threading.local()
        sys.addaudithook(self._hear)

    def name(self, *held: object) -> None:
        """Note the files that these objects name, or the user's modules that have been imported since the last call."""
        modules = [each for each in list(sys.modules.values()) if type(each) is ModuleType]
        others = {vars(each).get("__file__") for each in modules if not self._origins.is_own(each)}
        self._thread.busy = True
        self._note_named(held, self._file)
        while self._modules:
            if (code := self._modules.pop()).co_filename not in others:
                file = Path(code.co_filename)
                self._note_named(_on_import(code) if file == self._file else code, file)
        self._thread.busy = False

    def _note_named(self, held: object, file: Path | None) -> None:
        found, starts = Fingerprint(held, self._origins), {Path(), file.parent if file else Path()}
        texts = {text for text in found.texts if 0 < len(text) < 1024 and text.isprintable()}
        if found.names & {"environ", "getenv"}:
            variables = {text for text in texts if text.isidentifier() and text.isupper()}.difference(_SET_BY_US)
            for variable in variables:
                self._note(_VARIABLE + variable)
            texts |= {os.environ[variable] for variable in variables if os.environ.get(variable)}
        texts = set(map(os.path.expanduser, texts))
        paths = {str(start / text) for start, text in product(starts, texts)}
        folders = set(filter(os.path.isdir, paths))
        names = [text.lstrip("/\\") for text in texts if _FILE_NAME.search(text)]
        within = (str(Path(folder, name)) for folder, name in product(folders, names))
        # One that is missing counts too: the controller may go on without it until it has been trained.
        for path in {*filter(os.path.isfile, (*paths, *within)), *filter(_FILE_NAME.search, paths - folders)}:
            self._note(path)
        projects = [folder.resolve() for folder in (*self._ours, *starts)]  # What holds these is no checkpoint.
        for folder in folders:
            if not any(each.is_relative_to(Path(folder).resolve()) for each in projects):
                self._note(folder + _TREE)

    def close(self) -> dict[str, str | None]:
        """By entry, its state. What the controller only wrote, such as its log, is left out."""
        self._watching = False

        def only_written(entry: str) -> bool:
            place = Path(entry.removesuffix(_TREE)).resolve()
            return entry not in self._opened and any(path.is_relative_to(place) for path in self._written)

        return {entry: state for entry, state in sorted(self._states.items()) if not only_written(entry)}

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in ("open", "exec", "os.listdir", "os.scandir", "sqlite3.connect") or not self._watching:
            return
        if getattr(self._thread, "busy", False):
            return
        self._thread.busy = True
        try:
            with suppress(OSError, ValueError):
                self._heard(event, arguments)
        finally:
            self._thread.busy = False

    def _heard(self, event: str, arguments: tuple[Any, ...]) -> None:
        subject = "." if arguments[0] is None else arguments[0]
        if isinstance(subject, CodeType):
            if subject.co_filename.endswith(".py") and self._is_own(subject.co_filename):
                self._modules.append(subject)
            return
        if not isinstance(subject, str | bytes | os.PathLike):  # It is open already.
            return
        # A relative name stays so, because it means another file in another working folder.
        path = Path(os.fsdecode(subject))
        entry = str(path if Path.cwd() == self._start else path.absolute())
        if event.startswith("os."):
            if not self._asked_by_user():
                return
            entry += _LISTING
        elif event == "open" and arguments[2] & _WRITING:
            self._written.add(path.resolve())
            return
        elif path.suffix == ".pyc":
            entry = source_from_cache(entry)
        if entry.endswith(".py") and not self._is_own(entry):
            if (source := Path(entry)).name == "__init__.py":  # A library goes by the digests that pip keeps of it.
                for record in source.parent.parent.glob(f"{source.parent.name}-*.dist-info/RECORD"):
                    self._note(str(record))
        elif not path.parent.name.endswith("-info") and entry not in sys.path and path.resolve() not in self._written:
            self._opened.add(entry)
            self._note(entry)

    def _note(self, entry: str) -> None:
        if entry in self._states or any(map(Path(entry).suffixes.__contains__, _CACHES)):
            return
        if not entry.startswith(_SYSTEM) or entry.startswith("/dev/shm/"):
            with suppress(OSError, RuntimeError):
                if not any(map(Path(entry).resolve().is_relative_to, self._ours)):
                    self._states[entry] = state_of(entry)

    def _is_own(self, file: str) -> bool:
        return not in_library(file) or self._origins.home in Path(file).with_suffix("").parts

    def _asked_by_user(self) -> bool:
        """Imports list folders too."""
        for file in _callers(sys._getframe()):
            if "importlib" in file:
                return False
            if not file.startswith("<frozen") and (file.startswith("<") or self._is_own(file)):
                return True
        return False


def _on_import(module: CodeType) -> CodeType:
    """Without the other controllers of that file, whose checkpoints and logs are not this one's."""
    used = {step.argval for step in dis.get_instructions(module) if step.opname == "LOAD_NAME"}
    kept = (None if isinstance(each, CodeType) and each.co_name not in used else each for each in module.co_consts)
    return module.replace(co_consts=tuple(kept))


def _callers(frame: FrameType | None) -> Iterator[str]:
    while frame:
        yield frame.f_code.co_filename
        frame = frame.f_back
