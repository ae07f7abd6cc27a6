"""Joins the survey, the stop lines' notes and the trips into a row for each vehicle at each light."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from adapters.files.results import Trip
from adapters.measuring.stop_lines import Crossed
from adapters.measuring.survey import EVERY, Survey, Visit
from controller.arrays import Ints, Records

EARLY = -2  # in place of the movement of a vehicle that was due in the warm-up
_ROUNDING = 0.011  # s, of SUMO's times
PASSAGE = np.dtype(
    [
        ("vehicle", np.int32),
        ("movement", np.int32),  # counted over all legs
        ("lane", np.int32),  # at the line, among the survey's; -1 if it never got there
        ("arrival", float),  # when it would have reached the line, unhindered
        ("queued", float),  # when it was first seen in the queue, or NaN
        ("visit", np.int32),  # in which it was, or -1
        ("crossed", float),  # or NaN
        ("left", float),  # when it crossed, was taken off the road, or the run ended
        ("delay", float),
        ("stops", np.int32),
        ("counted", bool),  # False for one that was due in the warm-up
    ]
)


def join_passages(
    survey: Survey, crossings: Mapping[str, list[Crossed]], trips: Sequence[Trip], early: Collection[str], end: float
) -> tuple[Records, Ints]:
    """The rows, each vehicle's in order; and each visit's movement, which is -1 if it made none, or `EARLY`."""
    visits, lanes = defaultdict[str, list[Visit]](list), {name: k for k, name in enumerate(survey.lanes)}
    for visit in survey.visits:
        visits[visit.vehicle].append(visit)
    by_name, made, rows = {trip.name: trip for trip in trips}, np.full(len(survey.visits), -1), list[tuple]()
    for number, name in enumerate(sorted({*visits, *crossings, *survey.outside})):
        trip, counted = by_name.get(name), name not in early
        if name in survey.outside:
            leg, movement = survey.outside[name]
            if trip and movement >= 0:
                due = end - trip.depart_delay
                rows.append((number, movement, -1, due, due, -1, math.nan, end, trip.depart_delay, 0, counted))
            continue
        entry = trip.lane if trip and trip.depart >= 0 else ""
        # With no lanes inside junctions, a loop at the line also notes a trip that ends there.
        last, ended = trip.last_lane if trip else "", _ended(trip)
        lines = [each for each in crossings.get(name, ()) if each.lane != last or each.time < ended - EVERY]
        for seen, crossed in _paired(visits[name], lines):
            leg, movement = (crossed.leg, crossed.movement) if crossed else (seen[0].leg, seen[0].bound or 0)
            delay, stops = _lost(seen, trip)
            if trip and entry in survey.legs[leg].lanes:
                delay += trip.depart_delay
            entry, queued = "", next(((visit.queued, visit.number) for visit in seen if visit.length), (math.nan, -1))
            lane, time = (lanes[crossed.lane], crossed.time) if crossed else (-1, math.nan)
            left = time if crossed else min(end, seen[0].closed, ended)
            arrival = min(seen[-1].arrival, left) if seen else left
            rows.append((number, movement, lane, arrival, *queued, time, left, delay, stops, counted))
            for visit in seen:
                made[visit.number] = movement
        if not counted:
            made[[visit.number for visit in visits[name]]] = EARLY
    return np.array(rows, dtype=PASSAGE), made


def split(table: np.ndarray, keys: Ints, count: int) -> list[np.ndarray]:
    """Its rows by key, for each from 0 up to `count`."""
    order = np.argsort(keys, kind="stable")
    return np.split(table[order], np.searchsorted(keys[order], np.arange(1, count)))[:count]


def _paired(visits: Sequence[Visit], crossings: Sequence[Crossed]) -> Iterator[tuple[list[Visit], Crossed | None]]:
    """Each crossing with the visits that led to it, and each visit that ended in the queue."""
    events: list[tuple[float, int, Visit | Crossed]] = [(each.time, k, each) for k, each in enumerate(crossings)]
    events += [(visit.opened - _ROUNDING, -1 - k, visit) for k, visit in enumerate(visits)]
    seen: list[Visit] = []
    for *_, event in sorted(events, key=lambda each: each[:2]):
        if isinstance(event, Visit):
            seen.append(event)
            continue
        own = [visit for visit in seen if visit.leg == event.leg]
        seen = [visit for visit in seen if visit.leg != event.leg]
        yield from _unserved([visit for visit in seen if visit.opened < event.time - EVERY])
        seen = [visit for visit in seen if visit.opened >= event.time - EVERY]
        yield own, event
    yield from _unserved(seen)


def _unserved(visits: Sequence[Visit]) -> Iterator[tuple[list[Visit], None]]:
    return (([visit], None) for visit in visits if visit.bound is not None and visit.bound >= 0)


def _lost(visits: Sequence[Visit], trip: Trip | None) -> tuple[float, int]:
    delay, stops = 0.0, 0
    for visit in visits:
        if totals := visit.totals or (trip and (trip.time_loss, int(trip.stops))):
            delay, stops = delay + max(0.0, totals[0] - visit.time_loss), stops + max(0, totals[1] - visit.stops)
    return delay, stops


def _ended(trip: Trip | None) -> float:
    return trip.depart + trip.duration if trip else math.inf
