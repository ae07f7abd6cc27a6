"""Whose delay is whose: each road belongs to the light that it leads to, and to the light that it comes from."""

import heapq
from collections.abc import Callable, Iterable, Sequence

from adapters.sensing.roads import Link, Roads

NOBODY = -1
_REACH = 600.0  # m. A queue that is longer has met others.

Catchment = tuple[int, int]  # the lights behind and ahead, by their numbers


def catchments(roads: Roads, lights: Sequence[str]) -> dict[str, Catchment]:
    """By edge. The inside of a junction goes with the approach, since a yielding turn waits there."""
    links = [(number, link) for number, light in enumerate(lights) for link in roads.junctions[light].links]
    lanes = roads.lanes

    def open_to(ways: Iterable[Link]) -> list[Link]:
        return [link for link in ways if not link.light and link.direction not in "tT"]

    seeds = [(number, link.source) for number, link in links]
    ahead = _nearest(roads, seeds, lambda lane: [link.source for link in open_to(lanes[lane].incoming)])
    seeds = [(number, link.target) for number, link in links]
    behind = _nearest(roads, seeds, lambda lane: [link.via or link.target for link in open_to(lanes[lane].outgoing)])
    found = {edge: (behind.get(edge, NOBODY), ahead.get(edge, NOBODY)) for edge in {*ahead, *behind}}
    for _, link in links:
        via = link.via
        while via:
            found[lanes[via].edge] = found[lanes[link.source].edge]
            via = next((onward.via for onward in lanes[via].outgoing), "")
    return found


def _nearest(roads: Roads, seeds: list[tuple[int, str]], onward: Callable[[str], list[str]]) -> dict[str, int]:
    heap, seen, found = sorted((0.0, *seed) for seed in seeds), set(), dict[str, int]()
    while heap:
        distance, light, lane = heapq.heappop(heap)
        if lane not in seen and distance < _REACH:
            seen.add(lane)
            found.setdefault(roads.lanes[lane].edge, light)
            for other in onward(lane):
                heapq.heappush(heap, (distance + roads.lanes[lane].length, light, other))
    return found
