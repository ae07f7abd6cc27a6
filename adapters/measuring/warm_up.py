"""Tells which vehicles were due in the warm-up, and what became of them."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path

from adapters.files.results import Trip

_SLACK = 0.0051  # s. SUMO rounds its times to hundredths.
_INCIDENTS = {  # by key in a summary: SUMO's warning of one
    "teleports": r"Teleporting vehicle '(.*?)'",
    "collisions": r"[Vv]ehicle '(.*?)'; (?:\w+ )?collision with",
    "emergency_braking": r"Vehicle '(.*?)' performs emergency braking",
}


def due_before(trips: Iterable[Trip], start: float, end: float) -> set[str]:
    """One that never entered has waited until the run's `end`."""
    return {t.name for t in trips if (t.depart if t.depart >= 0 else end) - t.depart_delay < start - _SLACK}


def incidents_of(vehicles: Collection[str], log: Path) -> dict[str, int]:
    """Only SUMO's warnings name the vehicles. So where those are switched off, all incidents stay counted."""
    text = log.read_text(encoding="utf-8", errors="replace")
    return {key: sum(name in vehicles for name in re.findall(words, text)) for key, words in _INCIDENTS.items()}
