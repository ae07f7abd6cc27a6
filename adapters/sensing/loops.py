"""Places induction loops as a city would: one at the stop line, one a few seconds before it, and one upstream."""

from collections import defaultdict
from dataclasses import dataclass

from adapters.sensing.outlets import Outlet
from adapters.sensing.roads import Roads
from adapters.sensing.zones import Zone, approach_lanes, near_reach, upstream
from controller.network import MID, NEAR

_PRESENCE = 10.0  # m before the stop line that its loop covers
_LENGTH = 3.0  # m: longer than the gap between two queued cars
_ENTRY = 250.0  # m
_INSIDE = 6.0  # m into a road, so that those who set out on it pass the loop
_SHORTEST = 20.0  # m between two loops


@dataclass(frozen=True)
class Coil:
    """An induction loop that stops short of the stop line."""

    lane: str
    start: float  # m along it
    length: float

    @property
    def name(self) -> str:
        return f"greensplit:{self.lane}:at{self.start:.2f}+{self.length:.2f}"


@dataclass(frozen=True)
class Stretch:
    """A length of road whose vehicles are counted in and out."""

    length: float  # m, over all its lanes
    seconds: float  # to drive it at the speed limit
    heads: tuple[Coil, ...]  # at its end
    inlets: tuple[Coil, ...]  # at its start


def place_loops(light: str, roads: Roads) -> tuple[list[Zone], list[Stretch]]:
    """Each cell's two stretches, and the zones that they stand in for."""
    zones, stretches = [], []
    for cell in approach_lanes(light, roads):
        lanes, speed = list(upstream(cell, roads)), roads.lanes[cell].speed
        heads = tuple(
            _coil(name, roads.lanes[name].length + distance - _PRESENCE, roads.lanes[name].length, roads)
            for name, distance, _ in lanes
            if distance < _PRESENCE - _LENGTH
        )
        main = {name: distance for name, distance, is_main in lanes if is_main}
        (near, advance), (far, entry) = (
            _across(main, reach, roads) for reach in (near_reach(roads.lanes[cell]), _ENTRY)
        )
        entry = entry if far > near + _SHORTEST else ()
        for band, start, end, ends in (
            (NEAR, 0.0, near, (heads, advance)),
            (MID, near, max(far, near), (advance, entry)),
        ):
            length = max(end - start, _LENGTH) if band == NEAR or entry else 0.0
            zones.append(Zone((*ends[0], *heads)[0].name, cell, 0.0, length, band, (cell,), end if length else 0.0))
            stretches.append(Stretch(length, length / speed, *ends))
    return zones, stretches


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


def outlet_stretch(outlet: Outlet, roads: Roads) -> Stretch:
    first = roads.lanes[outlet.spans[-1][0]].edge
    starts = [(lane, max(start, _INSIDE)) for lane, start in outlet.spans if roads.lanes[lane].edge == first]
    length = sum(roads.lanes[lane].length - start for lane, start in outlet.spans)
    return Stretch(
        length,
        length / len(outlet.lanes) / roads.lanes[outlet.lanes[0]].speed,
        tuple(_coil(lane, (end := roads.lanes[lane].length) - _PRESENCE, end, roads) for lane in outlet.lanes),
        tuple(_coil(lane, start, start + _LENGTH, roads) for lane, start in starts),
    )


def _coil(lane: str, start: float, end: float, roads: Roads) -> Coil:
    """As much of that as lies on the lane."""
    limit = max(0.0, roads.lanes[lane].length - 0.02)
    start = max(0.0, min(start, limit - _LENGTH))
    return Coil(lane, round(start, 2), round(min(end, limit) - start, 2))
