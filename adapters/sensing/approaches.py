"""The roads that lead to each light, and the one where drivers lose most."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from adapters.files.results import EdgeUse, Trip
from adapters.sensing.exit_links import Streets
from adapters.sensing.roads import Roads
from adapters.sensing.zones import REACH

Approach = tuple[str, list[str]]  # a light, and edges from its stop line back


def find_approaches(roads: Roads) -> list[Approach]:
    """Each goes straight back, as far as the last light."""
    streets, found = Streets(roads), []
    for edge, ways in streets.ways.items():
        if light := next((link.light for link in ways if link.light), ""):
            edges = [edge]
            while sum(map(streets.length, edges)) < REACH and (road := _behind(edges[-1], streets, roads)):
                if road in edges:
                    break
                edges.append(road)
            found.append((light, edges))
    return found


def _behind(edge: str, streets: Streets, roads: Roads) -> str | None:
    sources = sorted(road for road in streets.before[edge] if not streets.signalled(road))
    for road in sources:
        ahead = (link.direction == "s" and roads.lanes[link.target].edge == edge for link in streets.ways[road])
        if len(streets.before[edge]) == 1 or any(ahead):
            return road
    return None


def worst_approach(
    roads: Roads, use: Mapping[str, EdgeUse], trips: Sequence[Trip], waiting: Mapping[str, str]
) -> dict[str, Any]:
    """By the mean delay on its edges, with the wait to enter on them. `waiting` has the edge of each that never did."""
    lost = defaultdict[str, float](float)
    for trip in trips:
        lost[waiting.get(trip.name) or trip.lane.rpartition("_")[0]] += trip.depart_delay
    came = Counter(waiting.values())
    for edge, (time_loss, vehicles) in use.items():
        lost[edge] += time_loss
        came[edge] += round(vehicles)
    delays = [
        (sum(lost[edge] / came[edge] for edge in edges if came[edge]), light, edges[0])
        for light, edges in find_approaches(roads)
        if came[edges[0]]
    ]
    delay, light, edge = max(delays, default=(None, "", ""))
    place = {"light": light, "edge": edge, "vehicles": came[edge]} if delays else None
    return {"worst_approach_delay": delay, "worst_approach": place}
