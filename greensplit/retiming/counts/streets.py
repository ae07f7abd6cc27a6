"""A network as counts see it: its junctions by ID or by street, and their movements by compass."""

import heapq
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import permutations
from pathlib import Path
from typing import Any, TypeVar

import sumolib

from adapters.files import xmlfiles
from adapters.sensing.roads import read_roads
from controller.errors import GreensplitError
from greensplit.retiming.counts.cells import SheetCell
from greensplit.settings.keys import suggestion

Way = tuple[str, ...]  # edges, from an approach to an exit
TURNS = {"T": 0, "R": 90, "U": 180, "L": 270}  # degrees clockwise

_ANGLES = {"s": 0, "R": 45, "r": 90, "t": 180, "T": 180, "l": 270, "L": 315}  # of SUMO's directions
_TOGETHER = 50.0  # m within which nodes are one junction, as where two dual carriageways cross
_SIGHT = 25.0  # m over which a road's heading is taken
_SLIP = 120.0  # m before a junction, and after it, within which a slip lane leaves and joins
_WIDEST, _DOUBT = 68.0, 15.0  # degrees off its name that a road may be, and by which one reading must beat the next
_SHORT = {"street": "st", "saint": "st", "avenue": "ave", "av": "ave", "road": "rd", "boulevard": "blvd", "lane": "ln"}
_SHORT |= {"drive": "dr", "highway": "hwy", "parkway": "pkwy", "place": "pl", "court": "ct"}
_SHORT |= {word: word[0] for word in ("north", "south", "east", "west")}
_Key = TypeVar("_Key")


class StreetMap:
    """Only the roads that cars may use."""

    def __init__(self, path: Path) -> None:
        xmlfiles.check_limits(path)
        if not read_roads(path).lanes:
            raise GreensplitError(f"{path} is not a SUMO network. Give the .net.xml that netconvert makes.")
        self._net = sumolib.net.readNet(str(path))
        self.edges: dict[str, Any] = {edge.getID(): edge for edge in self._net.getEdges() if edge.allows("passenger")}
        self.onward: dict[str, dict[str, str]] = defaultdict(dict)  # SUMO's direction to each next edge
        self.before: dict[str, dict[str, str]] = defaultdict(dict)
        self._lights: dict[str, set[Any]] = defaultdict(set)
        for name, edge in self.edges.items():
            for after, links in edge.getAllowedOutgoing("passenger").items():
                self.onward[name][after.getID()] = self.before[after.getID()][name] = links[0].getDirection()
                for link in (link for link in links if link.getTLSID()):
                    self._lights[link.getTLSID()].add(edge.getToNode())

    def length(self, edges: Sequence[str]) -> float:
        return sum(self.edges[edge].getLength() for edge in edges)

    def has_edge(self, name: str) -> bool:
        """For anybody."""
        return bool(self._net.hasEdge(name))

    def edge_named(self, text: str) -> str:
        """Its ID, which a spreadsheet may have written another way."""
        alike = [] if self.has_edge(text) else [name for name in self.edges if _plain_id(name) == _plain_id(text)]
        return alike[0] if len(alike) == 1 else text

    def junction(self, names: Sequence[SheetCell]) -> frozenset[Any]:
        """The nodes of a light's ID, a node's ID, or two streets."""
        cell, text = names[0], " & ".join(cell.text for cell in names)
        known = {node.getID(): {node} for node in self._net.getNodes()} | self._lights
        alike = [name for name in known if _plain_id(name) == _plain_id(text)]
        if text in known or len(alike) == 1:
            return frozenset(known[text if text in known else alike[0]])
        cuts = re.finditer(r"(?i) ?[&/@+] ?| (and|at|x|und|-) |, ", text)
        pairs = [(text[: cut.start()], text[cut.end() :]) for cut in cuts]
        for same in (str.__eq__, _within):
            groups = self._grouped({node for pair in pairs for node in self._meeting(pair, same)})
            if len(lit := [group for group in groups if any(group & own for own in self._lights.values())]) == 1:
                return lit[0]
            if len(groups) == 1:
                return groups[0]
            if groups:
                choices = ", ".join(sorted(min(node.getID() for node in group) for group in groups))
                raise cell.refusal(f"'{text}' fits {len(groups)} junctions. Give the ID of one: {choices}.")
        streets = sorted({edge.getName() for edge in self.edges.values()} - {""})
        if not pairs:
            raise cell.refusal(
                f"the network has no junction '{text}'.{suggestion(text, known)} Give an ID, or two streets."
            )
        if not streets:
            raise cell.refusal("the network has no street names. Build it with --output.street-names, or give IDs.")
        for name in (name for name in pairs[0] if not any(_within(_plain(name), _plain(own)) for own in streets)):
            raise cell.refusal(
                f"the network has no street '{name}'.{suggestion(name, streets)} Correct it, or give an ID."
            )
        raise cell.refusal(f"the streets '{text}' do not meet in the network. Correct them, or give an ID.")

    def _meeting(self, pair: tuple[str, str], same: Callable[[str, str], bool]) -> set[Any]:
        ends: list[set[Any]] = [set(), set()]
        for edge in self.edges.values():
            fits = [bool(_plain(name)) and same(_plain(name), _plain(edge.getName())) for name in pair]
            if fits[0] != fits[1]:
                ends[fits[1]].update((edge.getFromNode(), edge.getToNode()))
        return ends[0] & ends[1]

    def _grouped(self, nodes: set[Any]) -> list[frozenset[Any]]:
        groups: list[frozenset[Any]] = []
        for node in nodes:
            own = {node}.union(*(light for light in self._lights.values() if node in light and len(light) > 1))
            own = {each for each in own if _apart(each, node) < _TOGETHER}
            near = [group for group in groups if any(_apart(node, other) < _TOGETHER for other in group)]
            groups = [*(group for group in groups if group not in near), frozenset(own.union(*near))]
        return groups

    def approaches(self, nodes: frozenset[Any]) -> dict[str, float]:
        """The roads into a junction, with their headings."""
        entering = (edge for node in nodes for edge in node.getIncoming() if edge.getFromNode() not in nodes)
        return {
            name: self._heading(name, True) for name in sorted(e.getID() for e in entering) if self.onward.get(name)
        }

    def turns(self, nodes: frozenset[Any], approach: str) -> dict[Way, float]:
        """Its ways through the junction, with their angles."""

        def inside(edge: str) -> bool:
            return self.edges[edge].getToNode() in nodes

        ways = [way for way in self.paths(approach, lambda way: inside(way[-1]), turning=True) if not inside(way[-1])]
        return {
            way: _ANGLES.get(self.onward[approach][way[1]], 0) if len(way) == 2 else self._angle(way) for way in ways
        }

    def slip_lanes(self, nodes: frozenset[Any], approach: str) -> dict[Way, float]:
        """The ways from just before an approach to just after the junction, that pass it by."""
        feeders, found = (
            self.straight(approach, self.before, _SLIP)[: 3 * (self.length([approach]) < _SLIP)],
            dict[Way, float](),
        )
        exits = [edge.getID() for node in nodes for edge in node.getOutgoing() if edge.getID() in self.edges]
        beyond = {e for own in exits if self.length([own]) < _SLIP for e in self.straight(own, self.onward, _SLIP)}

        def clear(way: Way) -> bool:
            return (
                way[-1] not in beyond and self.edges[way[-1]].getToNode() not in nodes and self.length(way[1:]) < _SLIP
            )

        for feeder in feeders:
            for way in self.paths(feeder, clear):
                if way[-1] in beyond and not found and self.edges[way[-1]].getToNode() not in nodes:
                    found[way] = self._angle(way)
        return found

    def paths(self, start: str, goes_on: Callable[[Way], bool], turning: bool = False) -> Iterator[Way]:
        """The shortest to each edge, nearest first. They turn back only if `turning`."""
        heap, seen = list[tuple[float, Way]]([(0.0, (start,))]), {start}
        while heap:
            distance, way = heapq.heappop(heap)
            if len(way) > 1:
                yield way
            if len(way) == 1 or goes_on(way):
                for after, direction in self.onward[way[-1]].items():
                    if after not in seen and (turning or direction not in "tT"):
                        seen.add(after)
                        heapq.heappush(heap, (distance + self.length([after]), (*way, after)))

    def straight(self, start: str, links: dict[str, dict[str, str]], reach: float) -> list[str]:
        """The edges by which the road goes on, `onward` or `before`, until they are that long."""
        found = [start]
        while self.length(found) < reach:
            ways = {edge: way for edge, way in links[found[-1]].items() if way not in "tT" and edge not in found}
            ahead = [edge for edge, way in ways.items() if way == "s" or len(ways) == 1]
            if not ahead:
                break
            found.append(max(ahead, key=lambda edge: self.edges[edge].getLaneNumber()))
        return found[1:]

    def _angle(self, way: Way) -> float:
        return (self._heading(way[-1], False) - self._heading(way[0], True)) % 360

    def _heading(self, edge: str, at_end: bool) -> float:
        shape = [point[:2] for point in self.edges[edge].getLanes()[0].getShape()]
        shape = shape if sumolib.geomhelper.polyLength(shape) > 1 else self.edges[edge].getRawShape()
        length = sumolib.geomhelper.polyLength(shape)
        offsets = (max(0.0, length - _SIGHT), length) if at_end else (0.0, min(length, _SIGHT))
        (x0, y0), (x1, y1) = (sumolib.geomhelper.positionAtShapeOffset(shape, offset) for offset in offsets)
        return math.degrees(math.atan2(x1 - x0, y1 - y0)) % 360


def readings(names: Mapping[str, float], things: Mapping[_Key, float]) -> list[dict[str, _Key]]:
    """The ways to give each name a thing of about its angle: the best, and any that are nearly as good."""
    near = [thing for thing in things if any(off(things[thing], angle) <= _WIDEST for angle in names.values())]
    found = []
    for chosen in permutations(near[:10], len(names)):
        errors = [off(things[thing], angle) for thing, angle in zip(chosen, names.values(), strict=True)]
        if max(errors, default=0) <= _WIDEST:
            found.append((sum(errors), dict(zip(names, chosen, strict=True))))
    found.sort(key=lambda each: each[0])
    return [
        reading
        for error, reading in found
        if error - found[0][0] <= _DOUBT * sum(reading[name] != found[0][1][name] for name in names)
    ]


def off(angle: float, other: float) -> float:
    return abs((angle - other + 180) % 360 - 180)


def _apart(node: Any, other: Any) -> float:
    return math.dist(node.getCoord(), other.getCoord())


def _plain_id(name: str) -> str:
    """A spreadsheet drops the zeros before a number, and may put .0 after it."""
    return re.sub(r"^(-?)0*(\d+)(\.0+)?$", r"\1\2", unicodedata.normalize("NFKC", name).casefold())


@cache
def _plain(street: str) -> str:
    text = re.sub(r"[\u0300-\u036f'’]", "", unicodedata.normalize("NFKD", street.casefold()))
    return " ".join(_SHORT.get(word, word) for word in re.findall(r"\w+", re.sub(r"[ -]?(strasse|str)\b", "str", text)))


def _within(part: str, street: str) -> bool:
    return f" {part} " in f" {street} "
