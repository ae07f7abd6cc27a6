"""How well a simulation meets the counts, and how well the counts meet each other."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from adapters.files import xmlfiles
from greensplit.retiming.counts.routes import Linked
from greensplit.retiming.counts.values import clock_text

GOOD = 5.0  # The GEH under which a flow is commonly accepted.
GEH_COLUMNS = ("junction", "movement", "from", "to", "begin", "end", "counted", "simulated", "geh")
BALANCE_COLUMNS = ("junction", "next_junction", "from", "to", "begin", "end", "leaving", "arriving", "geh")


def geh(one: float, other: float, seconds: float) -> float:
    """Of two counts, as hourly flows."""
    return math.sqrt(2 * (one - other) ** 2 / ((one + other) or 1.0) * 3600 / seconds)


def _hours(linked: Linked) -> list[tuple[int, int]]:
    """Of the counted time, each from the first period that begins in it."""
    times = sorted({time for movement in linked.movements for p in movement.periods for time in (p.begin, p.end)})
    hours: list[tuple[int, int]] = []
    for begin, end in (span for span in pairwise(times) if any(m.within(*span)[0] for m in linked.movements)):
        if hours and hours[-1][1] == begin and end - hours[-1][0] <= 3600:
            begin = hours.pop()[0]
        hours.append((begin, end))
    return hours


def movement_rows(linked: Linked, driven: Path) -> Iterator[dict[str, Any]]:
    """By movement and hour. `driven` has SUMO's routes with their exit times."""
    passed = defaultdict[int, list[float]](list)
    for route in xmlfiles.elements(driven, {"route"}, by_sumo=True):
        times = route.get("exitTimes", "").split()
        for place, k in linked.passed(tuple(route.attrib["edges"].split())):
            passed[k] += map(float, times[place : place + 1])
    hours = _hours(linked)
    for k, movement in enumerate(linked.movements):
        for begin, end in hours:
            seconds, counted, _ = movement.within(begin, end)
            spans = [
                (max(begin, p.begin), min(end, p.end)) for p in movement.periods if p.begin < end and p.end > begin
            ]
            simulated = sum(start <= time < stop for start, stop in spans for time in passed[k])
            if seconds:
                where = (movement.junction, movement.name, movement.way[0], movement.way[-1])
                values = (round(counted), simulated, round(geh(counted, simulated, seconds), 2))
                yield dict(zip(GEH_COLUMNS, (*where, clock_text(begin), clock_text(end), *values), strict=True))


def balance_rows(linked: Linked) -> Iterator[dict[str, Any]]:
    """By hour, for each road from one counted junction straight to the next."""
    taken, hours = set[tuple[int, str]](), _hours(linked)
    for link in linked.links:
        if not taken & (ends := {(0, link[0]), (1, link[-1])}):
            taken |= ends
            sides = (
                [m for m in linked.movements if m.way[-1] == link[0]],
                [m for m in linked.movements if m.way[0] == link[-1]],
            )
            for begin, end in hours:
                seconds = {m.within(begin, end)[0] for side in sides for m in side}
                if len(seconds) == 1 and (both := seconds.pop()):
                    leaving, arriving = (round(sum(m.within(begin, end)[1] for m in side)) for side in sides)
                    where = (sides[0][0].junction, sides[1][0].junction, link[0], link[-1])
                    values = (leaving, arriving, round(geh(leaving, arriving, both), 2))
                    yield dict(zip(BALANCE_COLUMNS, (*where, clock_text(begin), clock_text(end), *values), strict=True))
