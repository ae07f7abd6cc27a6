"""Which of the scenario's detectors watch each approach lane, and the zones that are estimated from them."""

import heapq
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

from adapters.sensing.exit_links import REACH as NEIGHBOURING
from adapters.sensing.roads import Installed, Roads
from adapters.sensing.zones import REACH, VEHICLE_SPACE, Zone, approach_lanes, bands, upstream

_APART = 30.0  # m. A second detector that is nearer than this to the first tells nothing new.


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


def unwatched_lanes(light: str, roads: Roads) -> dict[str, bool]:
    """Those with no detector, and whether a light feeds each."""
    found = find_posts(light, roads)
    return {
        cell: _fed([lane for lane in found if roads.lanes[lane].edge == roads.lanes[cell].edge], roads)
        for cell, posts in found.items()
        if not posts
    }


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
