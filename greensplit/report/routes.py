"""The route along which travel is measured, and that a time-space diagram follows."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement, pairwise

from adapters.files.tracks import Track
from adapters.sensing.roads import Link, Roads
from controller.errors import GreensplitError
from greensplit.settings.keys import suggestion

_MOST_LIGHTS = 10
_BESIDE = 80.0  # m, at most, to the other side of a divided road
_ALIGNED = 0.7  # the cosine of the angle between its sides, at least
_DETOUR = 2.0  # times the route's length that the way back may have


class Ways:
    """The network by edge."""

    def __init__(self, roads: Roads) -> None:
        self.length = {lane.edge: lane.length for lane in roads.lanes.values() if not lane.internal}
        self._ends = {
            lane.edge: (complex(*lane.shape[0]), complex(*lane.shape[-1]))
            for lane in roads.lanes.values()
            if not lane.internal and lane.shape and lane.classes - {"pedestrian", "bicycle"}
        }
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

    def back_along(self, route: Sequence[str], named: Sequence[str]) -> list[str]:
        """The way back, by the other side of the road. `named` are the edges by which `route` was chosen."""
        nearest = self._opposite(route[::-1], 0.9), self._opposite(route, 0.1)
        between = (self._opposite([edge], 0.5) for edge in named[-2:0:-1])
        stops = list(dict.fromkeys(edge for edge in (nearest[0], *between, nearest[1]) if edge))
        if not all(nearest) or len(stops) < 2:
            raise GreensplitError("no road leads back along the route.")
        back = self.through(stops)
        if sum(map(self.length.__getitem__, back)) > _DETOUR * sum(map(self.length.__getitem__, route)):
            raise GreensplitError("no road leads back along the route.")
        return back

    def _opposite(self, edges: Sequence[str], share: float) -> str | None:
        """The road that runs the other way beside the first that has one, this `share` of the way along it."""
        for start, stop in (self._ends[edge] for edge in edges if edge in self._ends):
            gaps = {
                name: _gap(start + share * (stop - start), a, b)
                for name, (a, b) in self._ends.items()
                if ((b - a) * (stop - start).conjugate()).real < -_ALIGNED * abs(b - a) * abs(stop - start)
            }
            if gaps and gaps[best := min(gaps, key=gaps.__getitem__)] <= _BESIDE:
                return best
        return None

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


def _gap(point: complex, start: complex, stop: complex) -> float:
    """To the nearest point of a straight road."""
    share = min(max(((point - start) / (stop - start)).real, 0.0), 1.0)
    return abs(start + share * (stop - start) - point)


def check_route(route: Sequence[str], every: Sequence[Ways]) -> None:
    """It is followed in each network that has its edges."""
    for ways in [ways for ways in every if set(route) <= ways.length.keys()] or every:
        if not any(ways.links[a][b].light for a, b in pairwise(ways.through(route))):
            raise GreensplitError("that route passes no light. Give --route edges to either side of the lights.")
