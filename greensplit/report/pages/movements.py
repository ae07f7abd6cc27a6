"""Each light's approaches and movements, before and after, over the seeds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from adapters.measuring.measures import ALL, level_of_service
from greensplit.report.findings import to_settle
from greensplit.report.labels import told_apart
from greensplit.report.statistics import Estimate, estimates
from greensplit.runs.records.approach_file import Place, read_approaches
from greensplit.studies.study import Result

# By column of `approaches.csv`: its head, its factor and decimals, and whether more is worse (1) or better (-1).
COLUMNS = {
    "volume": ("Volume (veh/h)", 1, 0, 0),
    "delay": ("Delay (s)", 1, 1, 1),
    "v_c": ("v/c", 1, 2, 1),
    "queue_mean": ("Mean queue (m)", 1, 0, 1),
    "queue_p95": ("95% queue (m)", 1, 0, 1),
    "spillback": ("Spilt back (%)", 100, 0, 1),
    "stops": ("Stops", 1, 2, 1),
    "arrivals_on_green": ("On green (%)", 100, 0, -1),
    "split_failures": ("Split failures", 1, 1, 1),
}

Figures = dict[str, Estimate | None]  # by column


@dataclass(frozen=True)
class MovementRow:
    """A movement, or the total of an approach or a light."""

    light: str
    approach: str
    movement: str
    street: str
    direction: str
    storage: float | None
    sides: list[Figures]  # by controller: before and after, or the only one
    change: Figures

    @property
    def is_total(self) -> bool:
        return self.movement == ALL

    @property
    def is_used(self) -> bool:
        return any(side["delay"] for side in self.sides)

    @property
    def road(self) -> str:
        return f"{self.street}, {self.direction}" if self.street else self.direction.capitalize()

    def level(self, side: int) -> str:
        delay, v_c = self.sides[side]["delay"], self.sides[side]["v_c"]
        return level_of_service(delay.mean, v_c.mean if v_c and not self.is_total else None) if delay else ""

    def value(self, side: int, column: str) -> str:
        return _shown(own.mean, column) if (own := self.sides[side][column]) else "–"

    def difference(self, column: str) -> str:
        if not (change := self.change[column]):
            return ""
        mean = _shown(change.mean, column, "+") if change.mean else "0"
        return f"{mean} ±{_shown(change.margin, column)}" if change.margin else mean

    def verdict(self, column: str) -> str:
        """`better` or `worse`, if that is clear and large enough to show."""
        change, sense = self.change[column], COLUMNS[column][3]
        if not (change and change.clear) or _shown(change.mean, column) == _shown(0, column):
            return "unclear"
        return "worse" if change.mean * sense > 0 else "better" if sense else "clear"

    def in_words(self, controllers: Sequence[str]) -> str:
        """Its delay under each, and whether they differ."""
        if not self.is_used:
            return "No vehicle came."
        each = (
            f"{self.value(side, 'delay')} s (level {self.level(side)}) under {name}"
            for side, name in enumerate(controllers)
            if self.sides[side]["delay"]
        )
        words, change = f"Delay is {', and '.join(each)}.", self.change["delay"]
        if not change or not change.margin:
            return words
        verdict = f"clearly {'worse' if change.mean > 0 else 'better'}" if change.clear else "not clear"
        settle = f": {to_settle(change)}" * (not change.clear)
        return f"{words} The change of {self.difference('delay')} s is {verdict}{settle}."


def _shown(value: float, column: str, sign: str = "") -> str:
    _, factor, decimals, _ = COLUMNS[column]
    return f"{value * factor:{sign}z,.{decimals}f}".replace("-", "−")


def movement_rows(sides: Sequence[Sequence[Result]]) -> list[MovementRow]:
    """`sides` are the finished runs of one or two controllers. Empty unless each has measured its approaches."""
    tables = [{run.job.seed: rows for run in runs if (rows := read_approaches(run.job.out))} for runs in sides]
    if not tables or not all(tables):
        return []
    names = {place: row for by_seed in tables for rows in by_seed.values() for place, row in rows.items()}
    seeds = list(dict.fromkeys(seed for by_seed in tables for seed in by_seed))
    values = [np.array([list(_values(own.get(seed, {}), names)) for seed in seeds], dtype=float) for own in tables]
    means = [_by_place(each) for each in values]
    changes = _by_place(values[1] - values[0]) if len(values) > 1 else [dict.fromkeys(COLUMNS)] * len(names)
    ways = told_apart((*place[:2], row["direction"]) for place, row in names.items())
    return [
        MovementRow(*place, row["street"], ways[place[:2]], row["storage"], [own[k] for own in means], changes[k])
        for k, (place, row) in enumerate(names.items())
    ]


def _values(rows: Mapping[Place, Mapping[str, Any]], places: Mapping[Place, object]) -> Iterator[list[float | None]]:
    return ([rows.get(place, {}).get(column) for column in COLUMNS] for place in places)


def _by_place(values: np.ndarray) -> list[Figures]:
    found = iter(estimates(values.reshape(len(values), -1)))
    return [{column: next(found) for column in COLUMNS} for _ in range(values.shape[1])]


def clearly_worse(rows: Sequence[MovementRow]) -> list[MovementRow]:
    """The movements whose delay rose, by the most first."""
    worse = [row for row in rows if not row.is_total and row.verdict("delay") == "worse"]
    return sorted(worse, key=lambda row: -change.mean if (change := row.change["delay"]) else 0)
