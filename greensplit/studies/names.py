"""Folders for labels, which are users' text."""

import hashlib
import re
import unicodedata
from collections.abc import Callable, Iterable
from itertools import count

_LONGEST = 48  # letters. At four bytes each, they fit any file system with room for an ending.


def file_name(label: str) -> str:
    """One that every system takes. Windows keeps a few names for devices."""
    name = re.sub(r"[^\w-]", "_", label) + "_" * bool(re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d|", label))
    if len(name) > _LONGEST:
        return f"{name[: _LONGEST - 9]}-{hashlib.sha256(ascii(label).encode()).hexdigest()[:8]}"
    return name


def on_disk(label: str) -> str:
    """Labels that are equal in this would share a folder on some system."""
    return unicodedata.normalize("NFKC", file_name(label)).casefold()


def numbered(labels: Iterable[str], same: Callable[[str], str] = str) -> list[str]:
    """With -2, -3 and so on after those that are the `same` as one before."""
    unique: dict[str, str] = {}
    for label in labels:
        candidates = (label if number == 1 else f"{label}-{number}" for number in count(1))
        free = next(each for each in candidates if same(each) not in unique)
        unique[same(free)] = free
    return list(unique.values())


def folder_names(labels: Iterable[str]) -> list[str]:
    return list(map(file_name, numbered(labels, on_disk)))
