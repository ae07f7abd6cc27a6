"""The route that a time-space diagram follows."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement, pairwise

from adapters.files.tracks import Track
from adapters.sensing.roads import Link, Roads
from controller.errors import GreensplitError
from greensplit.settings.keys import suggestion

_MOST_LIGHTS = 10


class Ways:
    """The network by edge."""

    def __init__(self, roads: Roads) -> None:
        self.length = {lane.edge: lane.length for lane in roads.lanes.values() if not lane.internal}
        self.links: dict[str, dict[str, Link]] = defaultdict(dict)
        for lane in (lane for lane in roads.lanes.values() if not lane.internal):
            self.links[lane.edge] |= {roads.lanes[link.target].edge: link for link in lane.outgoing}

    def busiest(self, tracks: Iterable[Track]) -> list[str]:
        """The stretch whose drivers, taken together, have most to gain from a wave: many of them, past many lights."""
        stretches: Counter[tuple[tuple[str, ...], int]] = Counter()
        for route, drivers in Counter(tuple(track.route) for track in tracks).items():
            lit = [k for k, (a, b) in enumerate(pairwise(route)) if b in self.links[a] and self.links[a][b].light]
            for first, last in combinations_with_replacement(range(len(lit)), 2):
                stretch = route[lit[first] : lit[last] + 2]
                if last - first < _MOST_LIGHTS and all(b in self.links[a] for a, b in pairwise(stretch)):
                    stretches[stretch, last - first] += drivers
        return list(max(stretches, key=lambda each: stretches[each] * (each[1] ** 2 + 0.01), default=((), 0))[0])

    def through(self, edges: Sequence[str]) -> list[str]:
        """The shortest route by way of these."""
        for edge in edges:
            if edge not in self.length:
                raise GreensplitError(f"the network has no edge '{edge}'.{suggestion(edge, self.length)}")
        if len(edges) < 2:
            raise GreensplitError("a route needs its first and last edge at least, as in --route A,B.")
        return [edges[0], *(edge for start, goal in pairwise(edges) for edge in self._shortest(start, goal))]

    def _shortest(self, start: str, goal: str) -> tuple[str, ...]:
        heap: list[tuple[float, tuple[str, ...]]] = [(0.0, (start,))]
        seen = set()
        while heap:
            metres, path = heapq.heappop(heap)
            if path[-1] == goal:
                return path[1:]
            if path[-1] not in seen:
                seen.add(path[-1])
                for edge in self.links[path[-1]]:
                    heapq.heappush(heap, (metres + self.length[edge], (*path, edge)))
        raise GreensplitError(f"no road leads from edge '{start}' to '{goal}'. Name the edges in the order of driving.")
