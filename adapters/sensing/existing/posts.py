"""Which of the scenario's detectors watch each approach lane, and the zones that are estimated from them."""

import heapq
from collections import defaultdict
from dataclasses import dataclass
from itertools import count, pairwise, takewhile
from typing import NamedTuple

from adapters.sensing.exit_links import REACH as NEIGHBOURING
from adapters.sensing.roads import Installed, Roads
from adapters.sensing.zones import REACH, VEHICLE_SPACE, Zone, approach_lanes, bands, upstream

_APART = 30.0  # m. A second detector that is nearer than this to the first tells nothing new.
CLOSE = 60.0  # m from a junction, within which drivers have chosen their lane


@dataclass(frozen=True)
class Post:
    """A detector, as one lane sees it."""

    detector: Installed
    cell: str
    distance: float  # m from its downstream end to the stop line

    @property
    def reach(self) -> float:
        return self.distance + self.detector.length

    @property
    def at_line(self) -> bool:
        """Whether it covers the first vehicle that waits."""
        return self.distance <= VEHICLE_SPACE / 2 <= self.reach + 1


class BlindSpots(NamedTuple):
    """Of a light's lanes."""

    unwatched: set[str]  # those with no detector
    inferred: set[str]  # Of those that no light feeds either, these are counted beyond the junction,
    unknown: set[str]  # and these are not.
    distant: set[str]  # those that have none close to the line, and are not counted beyond it either


def find_posts(light: str, roads: Roads) -> dict[str, list[Post]]:
    """By lane: the detector nearest its stop line, and the furthest if that is another."""
    on_lane, found = defaultdict(list), {}
    for detector in roads.installed or ():
        on_lane[detector.lane].append(detector)
    for cell in approach_lanes(light, roads):
        posts = [
            Post(detector, cell, distance + roads.lanes[name].length - detector.end)
            for name, distance, main in upstream(cell, roads)
            for detector in on_lane[name] * main
        ]
        posts = [post for post in posts if post.distance <= roads.detection_range]
        posts.sort(key=lambda post: (not post.at_line, post.at_line * -post.reach, post.distance))
        furthest = sorted((p for p in posts if p.distance >= posts[0].reach + _APART), key=lambda post: post.reach)
        found[cell] = posts[:1] + furthest[-1:]
    return found


def estimated_zones(cell: str, roads: Roads) -> list[Zone]:
    """The three bands of its road, which no detector need cover."""
    length = max(distance + roads.lanes[name].length for name, distance, main in upstream(cell, roads) if main)
    ends = [min(high, max(length, VEHICLE_SPACE)) for _, high in bands(roads.lanes[cell], REACH)]
    return [
        Zone(f"{cell}:{band}", cell, 0.0, end - start, band, (cell,), end)
        for band, (start, end) in enumerate(pairwise([0.0, *ends]))
    ]


def find_exit_posts(light: str, roads: Roads) -> dict[str, list[Installed]]:
    """By road out of the junction, a detector near the start of each lane, if each has one."""
    first = {each.lane: each for each in sorted(roads.installed or (), key=lambda each: each.length - each.end)}
    found = {}
    for edge in dict.fromkeys(roads.lanes[link.target].edge for link in roads.junctions[light].links):
        abreast = takewhile(roads.lanes.__contains__, (f"{edge}_{k}" for k in count()))
        own = [name for name in abreast if roads.lanes[name].classes != {"pedestrian"}]
        if own and all(name in first and first[name].end - first[name].length <= CLOSE for name in own):
            found[edge] = [first[name] for name in own]
    return found


def find_blind_spots(light: str, roads: Roads) -> BlindSpots:
    found, exits, lanes = find_posts(light, roads), find_exit_posts(light, roads), roads.lanes
    unwatched = {cell for cell, posts in found.items() if not posts}
    entries = {c for c in unwatched if not _fed([each for each in found if lanes[each].edge == lanes[c].edge], roads)}
    inferred = {c for c in entries if all(lanes[link.target].edge in exits for link in lanes[c].outgoing)}
    distant = {cell for cell, posts in found.items() if posts and posts[0].distance > CLOSE}
    return BlindSpots(unwatched, inferred, entries - inferred, (unwatched | distant) - inferred)


def _fed(abreast: list[str], roads: Roads) -> bool:
    heap, seen = [(0.0, name) for name in abreast], set()
    while heap and heap[0][0] < NEIGHBOURING:
        distance, name = heapq.heappop(heap)
        for link in roads.lanes[name].incoming:
            if any(way.light for way in roads.lanes[link.source].outgoing):
                return True
            if link.source not in seen and link.direction not in "tT":
                seen.add(link.source)
                heapq.heappush(heap, (distance + roads.lanes[name].length, link.source))
    return False
