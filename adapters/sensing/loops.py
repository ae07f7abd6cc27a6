"""Places induction loops as a city would: one at the stop line, one some seconds before it, and one upstream."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from adapters.sensing.exit_links import ExitLink
from adapters.sensing.roads import Link, Roads
from adapters.sensing.zones import Zone, approach_lanes, bands, upstream
from controller.network import FAR

_PRESENCE = 10.0  # m before the stop line that its loop covers
_FIRST = 2.2  # m before the line: under the first who waits there, even on a bicycle
_LENGTH = 3.0  # m: longer than the gap between two queued cars
_INSIDE = 6.0  # m into a road, so that those who set out on it pass the loop
_NOTICE = 35.0  # m: the least from an advance loop to the line, where the road leaves a choice
_SHORTEST = 20.0  # m between two loops


@dataclass(frozen=True, slots=True)
class Coil:
    """An induction loop that stops short of the stop line."""

    lane: str
    start: float  # m along it
    length: float

    @property
    def name(self) -> str:
        return f"greensplit:{self.lane}:at{self.start:.2f}+{self.length:.2f}"


@dataclass(frozen=True, slots=True)
class Stretch:
    """A length of road whose vehicles are counted in and out."""

    length: float  # m, over all its lanes
    seconds: float  # to drive it at the speed limit
    heads: tuple[Coil, ...]  # at its end
    inlets: tuple[Coil, ...]  # at its start


def place_loops(light: str, roads: Roads) -> tuple[list[Zone], list[Stretch]]:
    """Each cell's three zones, and the two stretches that stand in for them."""
    zones, stretches = [], []
    for cell in approach_lanes(light, roads):
        lanes, speed = list(upstream(cell, roads)), roads.lanes[cell].speed
        heads = _at_the_line(lanes, roads.lanes[cell].setback, roads)
        main = {name: distance for name, distance, is_main in lanes if is_main}
        (_, near), (_, mid), (_, far) = bands(roads.lanes[cell], roads.detection_range)
        # Traffic may join, or set out, wherever a road begins. A loop before that would miss it.
        starts = [d + roads.lanes[name].length for name, d in main.items() if not roads.lanes[name].internal]
        mid = min([mid, *(start for start in starts if start >= _NOTICE)])
        (mid, advance), (far, entry) = _across(main, mid, roads), _across(main, far, roads)
        mid = max(mid, _LENGTH)
        far, entry = (far, entry) if far > mid + _SHORTEST else (mid, ())
        for band, (start, end) in enumerate(pairwise((0.0, min(near, mid), mid, far))):
            name = (advance[0] if band == FAR and advance else heads[0]).name
            zones.append(Zone(name, cell, 0.0, end - start, band, (cell,), end))
        stretches += [
            Stretch(mid, mid / speed, heads, advance),
            Stretch(far - mid, (far - mid) / speed, advance, entry),
        ]
    return zones, stretches


def _at_the_line(lanes: list[tuple[str, float, bool]], setback: float, roads: Roads) -> tuple[Coil, ...]:
    """The presence loop, and a point within it.

    SUMO's loop misses a vehicle that is put down wholly on it: by a saved state, from a bay, or at its trip's start.
    """
    presence, points = [], []
    for name, distance, _ in lanes:
        length = roads.lanes[name].length
        if distance < setback + _PRESENCE - _LENGTH:
            presence.append(_coil(name, length + distance - setback - _PRESENCE, length, roads))
        if distance < setback + _FIRST <= distance + length:
            points.append(Coil(name, round(length + distance - setback - _FIRST, 2), 0.0))
    return (*presence, *points)


def _across(main: dict[str, float], reach: float, roads: Roads) -> tuple[float, tuple[Coil, ...]]:
    """Loops across the road so far from the stop line, or as far as it goes; and the distance of the nearest."""
    ends = {name: distance + roads.lanes[name].length for name, distance in main.items()}
    ordinary = {name: end for name, end in ends.items() if not roads.lanes[name].internal}
    reach, found = min(reach, max(ordinary.values(), default=0.0)), defaultdict[float, list[Coil]](list)
    for name, end in ordinary.items():
        if end >= reach - 1e-6:
            start = max(end - reach, _INSIDE if end - reach < 1e-6 else 0.0)
            found[round(main[name], 1)].append(_coil(name, start, start + _LENGTH, roads))
    if not found:
        return 0.0, ()
    nearest = found[min(found)]
    return ends[nearest[0].lane] - nearest[0].start, tuple(nearest)


def exit_link_stretch(exit_link: ExitLink, roads: Roads) -> Stretch:
    first = roads.lanes[exit_link.spans[-1][0]].edge
    starts = [(lane, max(start, _INSIDE)) for lane, start in exit_link.spans if roads.lanes[lane].edge == first]
    length = sum(roads.lanes[lane].length - start for lane, start in exit_link.spans)
    return Stretch(
        length,
        length / len(exit_link.lanes) / roads.lanes[exit_link.lanes[0]].speed,
        tuple(_coil(lane, (end := roads.lanes[lane].length) - _PRESENCE, end, roads) for lane in exit_link.lanes),
        tuple(_coil(lane, start, start + _LENGTH, roads) for lane, start in starts),
    )


def across_exits(ways: Sequence[Link], roads: Roads) -> dict[Coil, str]:
    """A loop on each lane of the roads into which some lane divides, with its road."""
    onward = defaultdict(set)
    for link in ways:
        onward[link.source].add(roads.lanes[link.target].edge)
    edges = {edge for own in onward.values() if len(own) > 1 for edge in own}
    lanes = [name for name, lane in roads.lanes.items() if lane.edge in edges and lane.classes != {"pedestrian"}]
    return {_coil(name, _INSIDE, _INSIDE + _LENGTH, roads): roads.lanes[name].edge for name in lanes}


def _coil(lane: str, start: float, end: float, roads: Roads) -> Coil:
    """As much of that as lies on the lane."""
    limit = max(0.0, roads.lanes[lane].length - 0.02)
    start = max(0.0, min(start, limit - _LENGTH))
    return Coil(lane, round(start, 2), round(min(end, limit) - start, 2))
