"""The roads that lead to each light, and the movements that leave them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from adapters.sensing.roads import Link, Roads

_FURTHEST = 1000.0  # m that a leg goes back, if no light comes first
_TURNS = {"t": "U-turn", "l": "left", "L": "half left", "s": "through", "R": "half right", "r": "right"}
_COMPASS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")


@dataclass(frozen=True)
class Movement:
    turn: str
    links: list[Link]
    main: list[Link]  # those that cars may use, else all
    lanes: frozenset[str]  # where it queues, from the stop line back
    storage: float  # m


class Reach(NamedTuple):
    """How far a lane's start is from the stop line, m."""

    metres: float
    road: float  # without the junctions on the way, which a queue may keep clear


@dataclass(frozen=True)
class Leg:
    """One approach."""

    light: str
    edge: str  # at the stop line
    street: str
    direction: str
    edges: list[str]  # from the stop line back
    lanes: dict[str, Reach]  # also those inside the junctions on the way
    movements: list[Movement]


def find_legs(roads: Roads) -> list[Leg]:
    """By light, and then clockwise from northbound. Each goes straight back to the last light; no two share a road."""
    by_edge, behind = defaultdict[str, list[str]](list), defaultdict[str, list[Link]](list)
    for name, lane in roads.lanes.items():
        if not lane.internal:
            by_edge[lane.edge].append(name)
            for link in lane.outgoing:
                behind[roads.lanes[link.target].edge].append(link)
    lines = defaultdict[tuple[str, str], list[Link]](list)
    for light, junction in roads.junctions.items():
        for link in () if any(kind.startswith("rail") for kind in junction.kinds) else junction.links:
            if not (lane := roads.lanes[link.source]).internal and lane.classes - {"pedestrian"}:
                lines[light, lane.edge].append(link)
    for (_, edge), links in lines.items():  # A turn may be free of the signal.
        drivable = (lane for name in by_edge[edge] if (lane := roads.lanes[name]).classes - {"pedestrian"})
        links.extend(link for lane in drivable for link in lane.outgoing if not link.light)
    taken, by_light = {edge for _, edge in lines}, defaultdict[str, list[tuple[float, Leg]]](list)
    # At a fork, the road before it goes to the approach with more ways on.
    for (light, edge), links in sorted(lines.items(), key=lambda line: (-len(line[1]), line[0])):
        steps = list(_steps_back(edge, roads, behind, taken))
        edges = [edge, *(roads.lanes[step[0].source].edge for step in steps)]
        lanes = _reaches(edges, steps, by_edge, roads)
        street = next(filter(None, (roads.lanes[by_edge[each][0]].street for each in edges)), "")
        leg = Leg(light, edge, street, "", edges, lanes, list(_movements(links, steps, lanes, roads)))
        by_light[light].append((_bearing(roads.lanes[links[0].source].shape), leg))
    return [leg for light in roads.junctions for leg in _directed(by_light[light])]


def _steps_back(edge: str, roads: Roads, behind: Mapping[str, list[Link]], taken: set[str]) -> Iterator[list[Link]]:
    """For each road further back, its links into the one before."""
    metres = 0.0
    while ways := [link for link in behind.get(edge, ()) if link.direction != "t"]:
        sources = Counter(roads.lanes[link.source].edge for link in ways)
        bend = len(sources) == 1 and all(_has_no_other_way(link, roads) for link in ways)
        ahead = [link for link in ways if bend or link.direction in "sLR"]
        metres += roads.lanes[ways[0].target].length
        if not ahead or metres >= _FURTHEST:
            return
        best = max(ahead, key=lambda link: (link.direction == "s", sources[roads.lanes[link.source].edge]))
        if (edge := roads.lanes[best.source].edge) in taken:
            return
        taken.add(edge)
        yield [link for link in ways if roads.lanes[link.source].edge == edge]


def _has_no_other_way(link: Link, roads: Roads) -> bool:
    others = (other for other in roads.lanes[link.source].outgoing if other.direction != "t")
    return all(roads.lanes[other.target].edge == roads.lanes[link.target].edge for other in others)


def inner_lanes(link: Link, roads: Roads) -> list[str]:
    """Those inside the junction, in the order of driving."""
    found, via = [], link.via
    while via and via not in found:
        found.append(via)
        via = next((onward.via for onward in roads.lanes[via].outgoing), "")
    return found


def _reaches(
    edges: Sequence[str], steps: Sequence[list[Link]], by_edge: Mapping[str, list[str]], roads: Roads
) -> dict[str, Reach]:
    found, metres, road = {}, 0.0, 0.0
    for edge, links in zip(edges, [[], *steps], strict=True):
        across = 0.0
        for link in links:
            across = 0.0
            for name in reversed(inner_lanes(link, roads)):
                across += roads.lanes[name].length
                found[name] = Reach(metres + across, road + roads.lanes[name].length)
        length = roads.lanes[by_edge[edge][0]].length
        metres, road = metres + across + length, road + length
        found |= dict.fromkeys(by_edge[edge], Reach(metres, road))
    return found


def _movements(
    links: Sequence[Link], steps: Sequence[list[Link]], reaches: Mapping[str, Reach], roads: Roads
) -> Iterator[Movement]:
    turns = [_TURNS.get(link.direction.replace("T", "t"), "through") for link in links]
    through = [link.source for link, turn in zip(links, turns, strict=True) if turn == "through"]
    for turn in _TURNS.values():
        if own := [link for link, each in zip(links, turns, strict=True) if each == turn]:
            main = [link for link in own if "passenger" in roads.lanes[link.source].classes] or own
            lanes = _lanes_back({link.source for link in main}, set(through), steps, roads)
            yield Movement(turn, own, main, lanes, max(reaches[lane].metres for lane in lanes))


def _lanes_back(own: set[str], through: set[str], steps: Sequence[list[Link]], roads: Roads) -> frozenset[str]:
    """A turning bay ends where it branches from a lane that goes through."""
    found = set(own)
    for links in steps:
        feeding = {link.source for link in links if link.target in through}
        kept = [link for link in links if link.target in own and (link.target in through or link.source not in feeding)]
        own, through = {link.source for link in kept}, feeding
        found |= own.union(*(inner_lanes(link, roads) for link in kept))
    return frozenset(found)


def _bearing(shape: Sequence[tuple[float, float]]) -> float:
    """Over the last 20 m or so, in degrees clockwise from north."""
    x, y = shape[-1]
    before = next((point for point in reversed(shape) if math.dist(point, (x, y)) >= 20), shape[0])
    return math.degrees(math.atan2(x - before[0], y - before[1])) % 360


def _directed(legs: Sequence[tuple[float, Leg]]) -> Iterator[Leg]:
    """By the four points of the compass, or by eight where two would share one."""
    shared = Counter(round(bearing / 90) % 4 for bearing, _ in legs)
    for bearing, leg in sorted(legs, key=lambda each: (each[0] + 45) % 360):
        quarter = round(bearing / 90) % 4
        yield replace(
            leg, direction=_COMPASS[2 * quarter if shared[quarter] == 1 else round(bearing / 45) % 8] + "bound"
        )
