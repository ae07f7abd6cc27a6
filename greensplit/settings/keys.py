"""The values that each key of the settings may have."""

import difflib
from collections.abc import Collection, Iterable
from typing import Any

from adapters.signals.rules.limits import SEQUENCES
from controller.errors import GreensplitError
from controller.model.costs import COSTS

_CHOICES = {"sequence": SEQUENCES, "paper_cost": tuple(COSTS), "sensing": ("zones", "loops", "existing")}
_FLAGS = ("control", "skip_stages", "recall")
_RANGES = {
    "min_green": (1, 120),
    "max_green": (1, 600),
    "max_wait": (20, 600),
    **dict.fromkeys(("cycle", "min_cycle", "max_cycle"), (10, 600)),
    "walk": (1, 120),
    "walking_speed": (0.3, 3),
    "paper_cycle": (10, 120),
    "max_rounds": (1, 10**9),
    "noise": (0, 10),
    "miss": (0, 1),
    "range": (10, 10_000),
    "loss": (0, 1),
    "delay": (0, 60),
}


def suggestion(word: str, choices: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(word.lower(), lowered := {c.lower(): c for c in choices}, n=1, cutoff=0.3)
    return f" Did you mean '{lowered[nearest[0]]}'?" if nearest else ""


def check(values: dict[str, Any], keys: Collection[str], where: str) -> None:
    for key, value in values.items():
        if key not in keys:
            raise GreensplitError(f"unknown key '{key}'{where}.{suggestion(key, keys)} The keys are {', '.join(keys)}.")
        if key in _FLAGS:
            wanted, valid = "true or false", isinstance(value, bool)
        elif key in _CHOICES:
            wanted, valid = f"one of {', '.join(_CHOICES[key])}", value in _CHOICES[key]
        else:
            (low, high), kinds = _RANGES[key], (int,) if key == "max_rounds" else (int, float)
            wanted, valid = f"a number from {low} to {high}", type(value) in kinds and low <= value <= high
        if not valid:
            raise GreensplitError(f"'{key}'{where} is {value!r}. It must be {wanted}.")
