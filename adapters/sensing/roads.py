"""The parts of a SUMO network that matter to signal control."""

import xml.etree.ElementTree as ET
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from sumolib.net.lane import SUMO_VEHICLE_CLASSES

from adapters.files import xmlfiles
from adapters.files.letters import rank
from controller.errors import GreensplitError

WALKING_SPEED = 1.2  # m/s
_WIDTH = 3.2  # m, SUMO's default
_CRAWL = 0.1  # m/s. SUMO allows a speed of 0, but a lane has to have a travel time.


@dataclass(frozen=True, slots=True)
class Link:
    """A way from the end of one lane to the start of another."""

    source: str
    target: str
    via: str  # the first lane inside the junction, or ""
    direction: str  # s, l, r, t, L or R
    light: str  # "" without a signal
    index: int  # its place in the light's state, or -1
    minor: bool = False  # whether it gives way, at a junction without a light


@dataclass(frozen=True, slots=True)
class Lane:
    edge: str
    length: float  # m
    speed: float  # m/s
    internal: bool
    shape: list[tuple[float, float]]
    classes: frozenset[str]  # the vehicle classes allowed
    setback: float = 0.0  # m from its end at which some classes stop
    street: str = ""
    width: float = _WIDTH  # m
    outgoing: list[Link] = field(default_factory=list)
    incoming: list[Link] = field(default_factory=list)  # links whose next lane, inside a junction or not, is this


@dataclass(frozen=True)
class Crossing:
    """A crossing whose two directions have a signal each is two of these."""

    edge: str
    ends: tuple[str, ...]  # the walking areas where people wait
    index: int  # its place in the light's state
    length: float  # m
    shape: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True)
class Junction:
    """All that one light controls, which may be several of SUMO's junctions."""

    links: list[Link] = field(default_factory=list)
    crossings: list[Crossing] = field(default_factory=list)
    foes: set[tuple[int, int]] = field(default_factory=set)  # link indices whose paths meet, both ways round
    kinds: set[str] = field(default_factory=set)  # SUMO's junction types

    @property
    def walk_indices(self) -> set[int]:
        """Signals that only pedestrians see."""
        return {crossing.index for crossing in self.crossings} - {link.index for link in self.links}

    @property
    def indices(self) -> set[int]:
        return {link.index for link in self.links} | self.walk_indices

    def crossing_time(self, walk: int, speed: float = WALKING_SPEED) -> float:
        """For the longest crossing with this signal, s."""
        return max(crossing.length for crossing in self.crossings if crossing.index == walk) / speed

    def cuts_across(self, walk: int, before: str, after: str) -> bool:
        """Whether traffic starts over a crossing between these states, other than beside its walk."""
        rising = (link.index for link in self.links if rank(after[link.index]) > rank(before[link.index]))
        return not rank(after[walk]) and any((walk, foe) in self.foes for foe in rising)

    def traps(self, before: str, after: str) -> set[tuple[int, int]]:
        """Pairs of a yielding link that ends between these states, and a foe that runs on."""
        walks = self.walk_indices
        return {
            (turn, foe)
            for turn, foe in self.foes
            if rank(before[turn]) == 1 and not rank(after[turn]) and rank(before[foe]) and rank(after[foe])
            if turn not in walks and foe not in walks
        }


@dataclass(frozen=True, slots=True)
class Installed:
    """One of the scenario's own detectors."""

    name: str
    lane: str
    end: float  # m along it
    length: float  # m; 0 for an induction loop


@dataclass(frozen=True)
class Roads:
    lanes: dict[str, Lane]  # without walking areas and crossings
    junctions: dict[str, Junction]  # by light
    may_open: bool = True  # whether closed lanes are watched
    turn_loops: bool = False  # whether loops alone count each turn, as in a detector file from version 0.2
    detection_range: float = float("inf")  # m: the furthest from its stop line that a detector may see
    installed: tuple[Installed, ...] | None = None  # the detectors to use, if none may be added


class _Connection(NamedTuple):
    source: str  # lanes
    target: str
    via: str
    direction: str
    light: str
    indices: tuple[int, ...]  # in the light's state. A second is for a signal inside the junction.
    state: str


class _Node(NamedTuple):
    kind: str
    incoming: list[str]  # lanes
    foes: list[str]  # by link: a row of flags, with link 0 last


class _NetFile:
    """Read here, because the sumolib of older releases drops signals that we need."""

    def __init__(self, path: Path) -> None:
        self.lanes: dict[str, Lane] = {}
        self.functions: dict[str, str] = {}  # by lane
        self.leaving: dict[str, list[_Connection]] = defaultdict(list)  # by lane
        self.nodes: dict[str, _Node] = {}  # by each lane into it, or in it
        self._names: dict[tuple[str, str], str] = {}  # of each lane, by its edge and index
        for element in xmlfiles.elements(path, {"edge", "junction", "connection"}):
            getattr(self, f"_add_{element.tag}")(element)

    def _add_edge(self, edge: ET.Element) -> None:
        function = edge.get("function", "").replace("normal", "")
        for index, lane in enumerate(edge.iter("lane")):
            name = self._names[edge.attrib["id"], str(index)] = lane.attrib["id"]
            shape = [(float(x), float(y)) for x, y, *_ in (point.split(",") for point in lane.get("shape", "").split())]
            length, speed = float(lane.attrib["length"]), max(float(lane.attrib["speed"]), _CRAWL)
            classes = _classes(lane.get("allow"), lane.get("disallow"))
            lines = lane.findall("stopOffset") or edge.findall("stopOffset")
            setback = min(length, max((float(line.get("value", 0)) for line in lines), default=0.0))
            looks = edge.get("name", ""), float(lane.get("width", _WIDTH))
            inner = function == "internal"
            self.lanes[name] = Lane(edge.attrib["id"], length, speed, inner, shape, classes, setback, *looks)
            self.functions[name] = function

    def _add_junction(self, junction: ET.Element) -> None:
        if (kind := junction.attrib["type"]) != "internal":
            rows = [request.attrib["foes"] for request in junction.iter("request")]
            node = _Node(kind, junction.get("incLanes", "").split(), rows)
            self.nodes |= dict.fromkeys([*node.incoming, *junction.get("intLanes", "").split()], node)

    def _add_connection(self, element: ET.Element) -> None:
        source, target = (self._names[element.attrib[end], element.attrib[f"{end}Lane"]] for end in ("from", "to"))
        indices = int(element.get("linkIndex", -1)), int(element.get("linkIndex2", -1))
        light = element.get("tl", "") if indices[0] >= 0 else ""
        via, direction, state = element.get("via", ""), element.attrib["dir"], element.attrib["state"]
        self.leaving[source].append(
            _Connection(source, target, via, direction, light, indices if light else (-1,), state)
        )


def read_roads(path: Path, internal_lanes: bool = True) -> Roads:
    try:
        return _roads(_NetFile(path), ("", "internal") if internal_lanes else ("",))
    except (KeyError, IndexError, ValueError) as error:
        raise GreensplitError(
            f"{path} is malformed or not a SUMO network ({error}). Build it again with netconvert."
        ) from error


def _roads(net: _NetFile, functions: tuple[str, ...]) -> Roads:
    lanes = {name: lane for name, lane in net.lanes.items() if net.functions[name] in functions}
    junctions: dict[str, Junction] = defaultdict(Junction)
    signalled: dict[tuple[str, int], _Node] = {}
    for source, target, via, direction, light, indices, state in (c for lane in net.lanes for c in net.leaving[lane]):
        if light and source in net.nodes:
            signalled[light, id(net.nodes[source])] = net.nodes[source]
        if source in lanes and target in lanes:
            link = Link(
                source,
                target,
                via if via in lanes else "",
                direction,
                light,
                indices[0],
                not light and state in "m=swZ",
            )
            lanes[source].outgoing.append(link)
            lanes[link.via or target].incoming.append(link)
            if light:
                junctions[light].links.append(link)
    for (light, _), node in signalled.items():
        junctions[light].kinds.add(node.kind)
        _add_crossings_and_foes(junctions[light], light, node, net)
    return Roads(lanes, dict(sorted(junctions.items())))


@cache  # A city's lanes have a handful of permission sets between them.
def _classes(allow: str | None, disallow: str | None) -> frozenset[str]:
    if allow and allow != "all":
        return frozenset(allow.split())
    return frozenset(() if disallow == "all" else SUMO_VEHICLE_CLASSES - set((disallow or "").split()))


def _add_crossings_and_foes(junction: Junction, light: str, node: _Node, net: _NetFile) -> None:
    """The right-of-way table has a row for each connection of each incoming lane, but for those along a footway."""
    rows = [
        c
        for lane in node.incoming
        for c in net.leaving[lane]
        if net.functions[c.target] != "walkingarea"
        and (net.functions[lane] != "walkingarea" or net.functions[c.target] == "crossing")
    ]
    signals: dict[int, set[int]] = {}
    for row, connection in enumerate(rows):
        if connection.light == light:
            exits = net.leaving[connection.target] if net.functions[connection.target] == "crossing" else []
            signals[row] = {*connection.indices, *(c.indices[0] for c in exits)} - {-1}
            if net.functions[connection.target] == "crossing":
                lane, ends = net.lanes[connection.target], defaultdict(list)
                ends[connection.indices[0]].append(net.lanes[connection.source].edge)
                for back in exits:  # Those who cross the other way obey the signal of its exit, if that has one.
                    ends[back.indices[0] if back.light else connection.indices[0]].append(net.lanes[back.target].edge)
                path = lane.length, tuple(lane.shape)
                junction.crossings.extend(Crossing(lane.edge, tuple(ends[i]), i, *path) for i in sorted(ends))
    for a, b in combinations([row for row in signals if row < len(node.foes)], 2):
        if "1" in (node.foes[a][-1 - b], node.foes[b][-1 - a]):
            junction.foes.update(p for i in signals[a] for j in signals[b] if i != j for p in ((i, j), (j, i)))
