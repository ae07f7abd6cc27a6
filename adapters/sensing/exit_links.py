"""Finds the exit links: roads beyond the lights where traffic can back up, although no light of ours stops it.

They are the roads that a light feeds, and those further on that end at a give-way junction or a lane drop.
"""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from adapters.sensing.roads import Link, Roads
from adapters.sensing.zones import SLIGHTLY_LONGER

REACH = 600.0  # m. Places further apart than this hardly affect each other within a cycle.
_LONGEST = 250.0  # m of an exit link that are watched


@dataclass(frozen=True)
class ExitLink:
    edge: str  # where it ends
    spans: tuple[tuple[str, float], ...]  # the lanes watched, each from this position to its end
    ways: tuple[Link, ...]  # out of it; none at the network's border
    lanes: tuple[str, ...]  # at its end
    blocks: bool  # whether its queue, when long, holds up traffic that is going elsewhere and that no light can stop
    long: bool  # whether it goes on behind what is watched

    def whole(self, start: float) -> bool:
        """Whether the span from there is read from its lane. That misses a queue that creeps, as before gridlock."""
        return start == 0 and not self.blocks


class Streets:
    """The roads that cars can use, edge by edge."""

    def __init__(self, roads: Roads) -> None:
        self._roads = roads
        self.lanes: dict[str, list[str]] = defaultdict(list)
        self.ways: dict[str, list[Link]] = defaultdict(list)
        self.onward: dict[str, set[str]] = defaultdict(set)
        self.before: dict[str, set[str]] = defaultdict(set)
        for name, lane in roads.lanes.items():
            if not lane.internal and lane.classes - {"pedestrian", "bicycle"}:
                self.lanes[lane.edge].append(name)
                self.ways[lane.edge] += lane.outgoing
        for edge, ways in self.ways.items():
            for link in ways:
                if (link.direction not in "tT" or link.light) and (to := roads.lanes[link.target].edge) in self.lanes:
                    self.onward[edge].add(to)
                    self.before[to].add(edge)

    def length(self, edge: str) -> float:
        return self._roads.lanes[self.lanes[edge][0]].length

    def signalled(self, edge: str) -> bool:
        return any(link.light for link in self.ways[edge])

    def hindered(self, edge: str) -> bool:
        """Whether it ends where some of its traffic gives way, or loses a lane."""
        ways = [link for link in self.ways[edge] if link.direction not in "tT"]
        return any(link.minor for link in ways) or 0 < len({link.source for link in ways}) < len(self.lanes[edge])

    def runs_on(self, edge: str) -> bool:
        """Whether it is just the first part of the next road."""
        alone = [len(self.before[to]) for to in self.onward[edge]] == [1]
        return alone and not self.signalled(edge) and not self.hindered(edge)


def find_exit_links(lights: Sequence[str], roads: Roads) -> list[ExitLink]:
    """A light's exit links depend on it alone, so a detector file for many lights serves any of them."""
    streets = Streets(roads)
    fed = ({roads.lanes[link.target].edge for link in roads.junctions[light].links} for light in lights)
    edges = {edge for starts in fed for edge in _beyond(starts & streets.lanes.keys(), streets)}
    return [_exit_link(edge, streets, roads.detection_range) for edge in sorted(edges)]


def _beyond(starts: set[str], streets: Streets) -> set[str]:
    found, seen = set(), set()
    heap = sorted((0.0, False, edge) for edge in starts)
    while heap:
        distance, branched, edge = heapq.heappop(heap)
        if edge in seen or streets.signalled(edge):
            continue
        seen.add(edge)
        if streets.hindered(edge) or not (branched or streets.runs_on(edge)):
            found.add(edge)
        if (distance := distance + streets.length(edge)) < REACH:
            for to in streets.onward[edge]:
                heapq.heappush(heap, (distance, branched or edge in found, to))
    return found


def _exit_link(end: str, streets: Streets, detection_range: float) -> ExitLink:
    spans: list[tuple[str, float]] = []
    edge, left = end, min(_LONGEST, detection_range)
    slack = min(SLIGHTLY_LONGER, detection_range - left)
    while True:
        start = streets.length(edge) - left
        spans += [(lane, start if start >= slack else 0.0) for lane in streets.lanes[edge]]
        left -= max(1.0, streets.length(edge))
        before = streets.before[edge]
        if left < 10 or len(before) != 1 or not streets.runs_on(edge := min(before)):
            blocks = any(len(streets.onward[road]) > 1 and not streets.signalled(road) for road in before)
            return ExitLink(end, tuple(spans), tuple(streets.ways[end]), tuple(streets.lanes[end]), blocks, left < 10)
