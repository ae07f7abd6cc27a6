"""Places detection zones on each approach lane and on the road that leads to it."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass

from adapters.sensing.roads import Lane, Link, Roads
from controller.network import FAR, NEAR

VEHICLE_SPACE = 7.5  # m in a queue
_NEAR_TIME, _MID_TIME = 2.2, 6.5  # s from the stop line at the speed limit
_NEAR_RANGE = (18.0, 40.0)  # m
REACH = 250.0  # m
SLIGHTLY_LONGER = 60.0  # m by which a zone may run on, to cover its whole lane
_GAP = 4.2  # m between bands: nearly a car, so that few are seen twice and none is missed
_SIDE_ROAD_REACH = 12.0  # m. Behind a lane this short, the queue's head stands on whichever road feeds it.


@dataclass(frozen=True, slots=True)
class Zone:
    name: str
    lane: str
    start: float  # m along the lane
    end: float
    band: int
    cells: tuple[str, ...]
    reach: float  # m from its start to the stop line
    whole: bool = False  # whether it is all of its lane, or all that the nearer zones leave


def approach_lanes(light: str, roads: Roads) -> list[str]:
    """The light's cells. A lane that is closed to vehicles is one too, as it may be opened; a sidewalk is not."""
    lanes = {link.source: roads.lanes[link.source] for link in roads.junctions[light].links}
    driven = {name for name, lane in lanes.items() if lane.classes - {"pedestrian"}}
    streets = {lanes[name].edge for name in driven}
    closed = {name for name, lane in lanes.items() if not lane.classes or lane.edge not in streets}
    return sorted(driven | closed if roads.may_open else driven)


def place_zones(light: str, roads: Roads) -> list[Zone]:
    """They depend on this light alone, so a detector file for many lights serves any of them."""
    found: dict[str, list[tuple[float, bool, str]]] = {}
    for cell in approach_lanes(light, roads):
        for name, distance, main in upstream(cell, roads):
            found.setdefault(name, []).append((distance, main, cell))
    zones = []
    for name, reached in found.items():
        lane, (distance, _, nearest) = roads.lanes[name], min(reached)
        for band, (low, high) in enumerate(bands(roads.lanes[nearest], roads.detection_range)):
            cells = tuple(cell for _, main, cell in reached if main or band == NEAR)
            start, end = (
                max(0.0, lane.length + distance - high),
                min(lane.length, lane.length + distance - low),
            )
            at_line = band == NEAR and distance == 0
            wanted = (end - start >= 2.0 and (band == NEAR or not lane.internal)) or at_line
            if cells and wanted:
                apart = name in cells or end == lane.length
                whole = band == FAR and apart and start < SLIGHTLY_LONGER
                whole &= lane.length + distance <= roads.detection_range
                start *= not whole
                reach = lane.length + distance - start
                zones.append(Zone(f"greensplit:{light}:{name}:{band}", name, start, end, band, cells, reach, whole))
    return zones


def bands(lane: Lane, detection_range: float) -> list[tuple[float, float]]:
    """Where each begins and ends, in metres from the stop line."""
    near = min(max(_NEAR_TIME * lane.speed, _NEAR_RANGE[0]), _NEAR_RANGE[1])
    near = max(near, lane.setback + VEHICLE_SPACE)
    mid = near * _MID_TIME / _NEAR_TIME
    most = max(detection_range, lane.setback + VEHICLE_SPACE)
    return [(low, min(high, most)) for low, high in ((0.0, near), (near + _GAP, mid), (mid + _GAP, REACH))]


def upstream(cell: str, roads: Roads) -> Iterator[tuple[str, float, bool]]:
    """Lanes that lead to the cell, the distance from their end to its stop line, and if they are its main road."""
    heap, seen = [(0.0, False, cell)], set()
    while heap:
        distance, side, name = heapq.heappop(heap)
        if name in seen:
            continue
        seen.add(name)
        yield name, distance, not side
        lane = roads.lanes[name]
        distance += lane.length
        links = [link for link in lane.incoming if _open(link, roads)]
        for link in links if distance < REACH else ():
            main = link.direction == "s" or len(links) == 1
            if main or distance < _SIDE_ROAD_REACH:
                heapq.heappush(heap, (distance, side or not main, link.source))


def _open(link: Link, roads: Roads) -> bool:
    """Whether a zone may extend back over this link: not into another cell, nor round a U-turn."""
    source = roads.lanes[link.source]
    return link.direction not in "tT" and not any(other.light for other in source.outgoing)
