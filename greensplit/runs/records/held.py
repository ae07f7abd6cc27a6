"""Records when each road was kept red within a stage that serves it, in `held.csv`."""

import csv
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from controller.arrays import Bools
from greensplit.runs.records.spreadsheet import as_text

HELD = "held.csv"


class HeldRoads:
    def __init__(self, lanes: Sequence[str]) -> None:
        self._roads = np.array([lane.rpartition("_")[0] for lane in lanes], dtype=object)
        self._since: dict[str, float] = {}
        self._spells: list[tuple[str, float, float]] = []

    def update(self, now: float, lanes: Bools) -> None:
        if not self._since and not np.count_nonzero(lanes):
            return
        held = set(self._roads[lanes])
        for road in sorted(self._since.keys() ^ held):
            if road in held:
                self._since[road] = now
            else:
                self._spells.append((road, self._since.pop(road), now))

    def write(self, run: Path, end: float) -> dict[str, float]:
        """Returns each road's seconds in all, the longest first. A run that held none gets no file."""
        spells = [*self._spells, *((road, since, end) for road, since in self._since.items())]
        seconds: Counter[str] = Counter()
        if spells:
            with (run / HELD).open("w", newline="", encoding="utf-8") as stream:
                (writer := csv.writer(stream)).writerow(("road", "start", "end"))
                for road, start, stop in sorted(spells, key=lambda spell: spell[1]):
                    writer.writerow((as_text(road), round(start, 3), round(stop, 3)))
                    seconds.update({road: stop - start})
        return {road: round(own, 1) for road, own in seconds.most_common()}
