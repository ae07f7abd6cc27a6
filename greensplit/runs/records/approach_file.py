"""A run's `approaches.csv`, and `passages.npz`, which has each vehicle at each light."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from adapters.measuring.legs import Leg
from controller.arrays import Records
from controller.errors import GreensplitError
from greensplit.runs.records.archive import opened_archive, write_archive
from greensplit.runs.records.spreadsheet import read_rows, write_rows

APPROACHES, PASSAGES = "approaches.csv", "passages.npz"
FORMAT = 1
_NAMES = ("light", "approach", "street", "direction", "movement")
_FIGURES = (
    *("volume", "delay", "los", "v_c", "queue_mean", "queue_p95", "storage", "spillback", "stops"),
    *("arrivals_on_green", "split_failures", "cycles", "vehicles"),
)
_KEPT = np.dtype(
    [("vehicle", "i4"), ("movement", "i4"), ("arrival", "f4"), ("crossed", "f4"), ("delay", "f4"), ("stops", "i4")]
)

Place = tuple[str, str, str]  # a light, an approach and a movement


@dataclass(frozen=True)
class Passages:
    movements: list[Place]
    signals: list[list[int]]  # by movement: its places in its light's state
    rows: Records  # each vehicle's in order


def write_approaches(rows: Sequence[Mapping[str, Any]], legs: Sequence[Leg], passages: Records, run: Path) -> None:
    write_rows(run / APPROACHES, (*_NAMES, *_FIGURES, "format"), ({**row, "format": FORMAT} for row in rows))
    movements = [
        [leg.light, leg.edge, movement.turn, sorted({link.index for link in movement.main})]
        for leg in legs
        for movement in leg.movements
    ]
    counted = passages[passages["counted"]]
    columns = {name: counted[name].astype(_KEPT[name]) for name in _KEPT.names or ()}
    write_archive(run / PASSAGES, {"format": FORMAT, "movements": movements}, columns)


def read_approaches(run: Path) -> dict[Place, dict[str, Any]]:
    """Empty for a run of version 0.2 or before."""
    if not (path := run / APPROACHES).exists():
        return {}
    rows = read_rows(path)
    if later := next((row["format"] for row in rows if type(row.get("format")) is int and row["format"] > FORMAT), 0):
        raise GreensplitError(f"{path} has format {later}, and this greensplit reads {FORMAT}. Upgrade greensplit.")
    for number, row in enumerate(rows, 1):
        for name in (*_NAMES, *_FIGURES):
            if name not in row or not (name in (*_NAMES, "los") or _is_figure(row[name])):
                raise GreensplitError(
                    f"row {number} of {path} has no sound {name}. Restore the file as greensplit wrote it, "
                    "or delete it and run the scenario again."
                )
    return {(row["light"], row["approach"], row["movement"]): row for row in rows if row["light"]}


def _is_figure(value: object) -> bool:
    return value is None or (isinstance(value, int | float) and 0 <= value < np.inf)


def read_passages(run: Path) -> Passages | None:
    if not (run / PASSAGES).exists():
        return None
    with opened_archive(run / PASSAGES, FORMAT) as (record, arrays):
        rows = np.zeros(len(arrays["vehicle"]), _KEPT)
        for name in _KEPT.names or ():
            rows[name] = arrays[name]
        movements = record["movements"]
        return Passages([(light, edge, turn) for light, edge, turn, _ in movements], [m[3] for m in movements], rows)
