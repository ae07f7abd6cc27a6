"""Runs plans in plain SUMO, and keeps what each gave, so that a search can be taken up again."""

import hashlib
import json
import shutil
import tempfile
import xml.etree.ElementTree as ET
from bisect import bisect
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from adapters.files import outputs, staging, xmlfiles
from adapters.files.results import read_trips
from adapters.files.scenario import Scenario
from adapters.process import install
from controller.errors import GreensplitError
from greensplit.retiming.search.catchments import NOBODY, Catchment
from greensplit.retiming.timings.schedule import Day

FORMAT = 1
_NEVER = 1e9  # s


class Delays(NamedTuple):
    """Of one period, in vehicle-seconds."""

    total: float  # of the vehicles that were due to depart in it
    places: dict[Catchment, float]

    def at(self, lights: Sequence[int], beyond: bool = False) -> float:
        """On the roads to these lights, and perhaps on those `beyond` them."""
        return sum(own for (back, ahead), own in self.places.items() if ahead in lights or (beyond and back in lights))


@dataclass(frozen=True)
class Bench:
    """All that a worker needs to run a plan."""

    scenario: Scenario
    switches: tuple[float, ...]
    places: Mapping[str, Catchment]  # by edge


def simulate(bench: Bench, plan: Path, seed: int) -> list[Delays]:
    with tempfile.TemporaryDirectory(dir=plan.parent) as scratch:
        folder, request = Path(scratch), ET.Element("additional")
        for k, (begin, end) in enumerate(pairwise([bench.scenario.begin, *bench.switches, _NEVER])):
            kept = {"withInternal": "true", "excludeEmpty": "true", "writeAttributes": "timeLoss"}
            ET.SubElement(request, "edgeData", kept, id=f"search{k}", file=f"{k}.xml", begin=f"{begin}", end=f"{end}")
        options = outputs.comparable(staging.user_options(bench.scenario, folder, isolate=True))
        options = staging.with_files(options, [], [plan, xmlfiles.write(request, folder / "edges.add.xml")])
        options |= {"tripinfo-output": str(folder / outputs.TRIPINFO), "no-warnings": "true", "seed": str(seed)}
        if "Interrupt" in install.execute("sumo", ["-c", str(staging.write_config(options, folder / "run.sumocfg"))]):
            raise GreensplitError("SUMO was interrupted. Run the same command again to go on.")
        return _measured(bench, folder)


def _measured(bench: Bench, folder: Path) -> list[Delays]:
    periods, nowhere = range(len(bench.switches) + 1), (NOBODY, NOBODY)
    totals, waits = [0.0 for _ in periods], [defaultdict[Catchment | None, float](float) for _ in periods]
    for trip in read_trips(folder / outputs.TRIPINFO)[0]:
        due = (trip.depart if trip.depart >= 0 else bench.scenario.end or _NEVER) - trip.depart_delay
        period, edge = bisect(bench.switches, due), trip.lane.rpartition("_")[0]
        totals[period] += trip.delay
        waits[period][bench.places.get(edge, nowhere) if edge else None] += trip.depart_delay
    found = []
    for period in periods:
        # SUMO does not say where a vehicle failed to enter. That will be where others waited to.
        unplaced = waits[period].pop(None, 0.0) / (sum(waits[period].values()) or 1.0)
        places = {place: wait * (1 + unplaced) for place, wait in waits[period].items() if place}
        for road in xmlfiles.elements(folder / f"{period}.xml", {"edge"}, by_sumo=True):
            place = bench.places.get(road.attrib["id"], nowhere)
            places[place] = places.get(place, 0.0) + float(road.get("timeLoss", 0))
        found.append(Delays(round(totals[period], 1), {place: round(own, 1) for place, own in places.items()}))
    return found


class Simulator:
    def __init__(self, bench: Bench, write: Callable[[Day, Path], object], folder: Path, pool: Executor) -> None:
        self._bench, self._write, self._folder, self._pool = bench, write, folder, pool
        self.asked = self.made = 0  # simulations; the others were kept from before
        shutil.rmtree(folder / "scratch", ignore_errors=True)
        (folder / "scratch").mkdir(parents=True)

    def run(self, trials: Sequence[tuple[Day, int]], progress: Callable[[], None]) -> list[list[Delays]]:
        """By trial and period. A trial is a day's plans and a seed."""
        records, futures = [], {}
        for day, seed in trials:
            self._write(day, plan := self._folder / "scratch" / "plan.add.xml")
            key = hashlib.sha256(plan.read_bytes() + repr((seed, day.switches)).encode()).hexdigest()[:20]
            records.append(record := self._folder / f"{key}.json")
            if record in records[:-1]:
                continue
            if _read(record):
                self.asked += 1
            else:
                futures[self._pool.submit(simulate, self._bench, plan.replace(plan.with_stem(key)), seed)] = record
        progress()
        for future in as_completed(futures):
            periods = [[total, [[*place, own] for place, own in places.items()]] for total, places in future.result()]
            futures[future].write_text(json.dumps({"format": FORMAT, "periods": periods}) + "\n")
            self.asked, self.made = self.asked + 1, self.made + 1
            progress()
        return [_read(record) for record in records]

    def close(self) -> None:
        shutil.rmtree(self._folder / "scratch", ignore_errors=True)


def _read(record: Path) -> list[Delays]:
    """Nothing, if it is missing, cut short or of another format. It is then simulated again."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        if (stored := json.loads(record.read_text()))["format"] == FORMAT:
            return [
                Delays(float(total), {(a, b): float(own) for a, b, own in rows}) for total, rows in stored["periods"]
            ]
    return []
