"""Checks the kind of what a Python program passes, so that a wrong one is named before any run."""

import numbers
import os
import reprlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from controller.errors import GreensplitError

MOST_SEED = 2**31 - 1  # SUMO's


def refusal(name: str, value: object, wanted: str) -> GreensplitError:
    return GreensplitError(f"{name} is {reprlib.repr(value)}. It must be {wanted}.")


def as_path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike) or "\0" in os.fsdecode(value):
        raise refusal(name, value, "a path")
    return Path(os.fsdecode(value))


def as_whole(name: str, value: object, low: int, high: int = MOST_SEED) -> int:
    if not isinstance(value, numbers.Integral) or isinstance(value, bool) or not low <= int(value) <= high:
        raise refusal(name, value, f"a whole number from {low} to {high}")
    return int(value)


def as_seconds(name: str, value: object) -> float:
    if not isinstance(value, numbers.Real) or isinstance(value, bool) or not 0 <= float(value) < np.inf:
        raise refusal(name, value, "a number of seconds, 0 or more")
    return float(value)


def as_list(name: str, value: object, wanted: str) -> list[Any]:
    """From a tuple, a range or an array too. A set has no order, and text would fall into its letters."""
    if not isinstance(value, Iterable) or isinstance(value, str | bytes | Mapping | set | frozenset):
        raise refusal(name, value, wanted)
    if isinstance(value, np.ndarray) and value.ndim != 1:
        raise refusal(name, value, wanted)
    return [each.item() if isinstance(each, np.generic) else each for each in value]


def as_options(value: object) -> list[str]:
    wanted = 'a list of words, such as ["--end", "600"]'
    words = [] if value is None else as_list("sumo_options", value, wanted)
    if not all(isinstance(word, str | os.PathLike) or type(word) in (int, float) for word in words):
        raise refusal("sumo_options", value, wanted)
    return [os.fsdecode(as_path("an option", word)) if isinstance(word, os.PathLike) else str(word) for word in words]
