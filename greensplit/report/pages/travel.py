"""Travel time and stops along a route, each way, put together from light to light."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

import numpy as np

from adapters.measuring.legs import inner_lanes
from controller.errors import GreensplitError
from greensplit.report.pages.ground import Ground
from greensplit.runs.records.approach_file import Passages, Place, read_passages
from greensplit.studies.study import Result

WAYS = ("route", "return")  # the starts of the measures' names


@dataclass(frozen=True)
class Drive:
    """A route, one way."""

    edges: list[str]
    metres: float
    movements: list[Place]  # at its lights
    free: float  # s at the speed limits, before its first light and after its last


def drives_of(ground: Ground, named: Sequence[str]) -> list[Drive]:
    """There and, if a road leads that way, back. Empty if this network lacks the edges."""
    if not named or not ground.ways.length.keys() >= set(named):
        return []
    found = [_drive(ground, there := ground.ways.through(named))]
    with suppress(GreensplitError):
        found.append(_drive(ground, ground.ways.back_along(there, named)))
    return list(takewhile(lambda drive: drive.movements, found))


def travel_notes(ground: Ground, named: Sequence[str], measures: Collection[str]) -> list[str]:
    """Which roads were measured, and why a way has no figures."""
    notes, drives = [], drives_of(ground, named)
    for way, words, drive in zip(WAYS, ("The route", "The way back"), drives, strict=False):
        lights = f"{len(drive.movements)} light{'s' * (len(drive.movements) > 1)}"
        notes.append(f"{words} runs {drive.metres:,.0f} m past {lights}, {ground.names.route(drive.edges)}.")
        if f"{way}_travel_time" not in measures:
            notes.append("It has no figures, since the runs record no vehicle on one of its stretches.")
    return notes + ["No road with a light leads back along it."] * (len(drives) == 1)


def _drive(ground: Ground, edges: list[str]) -> Drive:
    lanes, ways = ground.roads.lanes, ground.ways
    turns = {
        (leg.edge, lanes[link.target].edge): (leg.light, leg.edge, movement.turn)
        for leg in ground.legs
        for movement in leg.movements
        for link in movement.links
    }
    movements, lines, metres, seconds = [], [], 0.0, 0.0
    for edge, onward in pairwise(edges):
        link = ways.links[edge][onward]
        for lane in (lanes[name] for name in (link.source, *inner_lanes(link, ground.roads))):
            metres, seconds = metres + lane.length, seconds + lane.length / lane.speed
            if not lane.internal and (edge, onward) in turns:
                movements.append(turns[edge, onward])
                lines.append(seconds)
    last = lanes[ways.links[edges[-2]][edges[-1]].target]
    between = lines[-1] - lines[0] if lines else 0.0
    return Drive(edges, metres + last.length, movements, seconds + last.length / last.speed - between)


def with_travel(run: Result, drives: Sequence[Drive]) -> Result:
    """With each drive's time and stops among its measures."""
    if not (drives and run.summary and (passages := read_passages(run.job.out))):
        return run
    found = {}
    for way, drive in zip(WAYS, drives, strict=False):
        if figures := _travel(passages, drive):
            found[f"{way}_travel_time"], found[f"{way}_stops"] = figures
    return replace(run, summary=run.summary | found)


def _travel(passages: Passages, drive: Drive) -> tuple[float, float] | None:
    """Few drive a whole route. So each stretch counts all who made the route's movements at both of its ends."""
    rows, numbers = passages.rows, {place: number for number, place in enumerate(passages.movements)}
    rows, route = rows[~np.isnan(rows["crossed"])], [numbers.get(place, -1) for place in drive.movements]
    last = rows[rows["movement"] == route[0]]
    stretches = [(last["crossed"] - last["arrival"], last["stops"])]
    earlier, later = rows[:-1], rows[1:]
    for a, b in pairwise(route):
        both = (earlier["vehicle"] == later["vehicle"]) & (earlier["movement"] == a) & (later["movement"] == b)
        last = later[both]
        stretches.append((last["crossed"] - earlier["crossed"][both], last["stops"]))
    if not all(len(seconds) for seconds, _ in stretches):
        return None
    seconds, stops = np.sum([[each.mean(dtype=float) for each in stretch] for stretch in stretches], axis=0)
    speeding_up = np.mean(last["delay"] - (last["crossed"] - last["arrival"]), dtype=float)  # past the last line
    return drive.free + float(seconds + speeding_up), float(stops)
