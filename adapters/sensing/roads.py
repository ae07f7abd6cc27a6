"""The parts of a SUMO network that matter to signal control."""

import xml.sax
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path
from typing import Any

import sumolib

from adapters.files import xmlfiles
from adapters.files.letters import rank
from controller.errors import GreensplitError

_CRAWL = 0.1  # m/s. SUMO allows a speed of 0, but a lane has to have a travel time.


@dataclass(frozen=True)
class Link:
    """A way from the end of one lane to the start of another."""

    source: str
    target: str
    via: str  # the first lane inside the junction, or ""
    direction: str  # s, l, r, t, L or R
    light: str  # "" without a signal
    index: int  # its place in the light's state, or -1
    minor: bool = False  # whether it gives way, at a junction without a light


@dataclass(frozen=True)
class Lane:
    edge: str
    length: float  # m
    speed: float  # m/s
    internal: bool
    shape: list[tuple[float, float]]
    classes: frozenset[str]  # the vehicle classes allowed
    outgoing: list[Link] = field(default_factory=list)
    incoming: list[Link] = field(default_factory=list)  # links whose next lane, inside a junction or not, is this


@dataclass(frozen=True)
class Crossing:
    edge: str
    ends: tuple[str, ...]  # the walking areas where people wait
    indices: tuple[int, ...]
    length: float  # m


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
        return {i for crossing in self.crossings for i in crossing.indices} - {link.index for link in self.links}

    @property
    def indices(self) -> set[int]:
        return {link.index for link in self.links} | self.walk_indices

    def traps(self, before: str, after: str) -> set[tuple[int, int]]:
        """Pairs of a yielding link that ends between these states, and a foe that runs on."""
        walks = self.walk_indices
        return {
            (turn, foe)
            for turn, foe in self.foes
            if rank(before[turn]) == 1 and not rank(after[turn]) and rank(before[foe]) and rank(after[foe])
            if turn not in walks and foe not in walks
        }


@dataclass(frozen=True)
class Roads:
    lanes: dict[str, Lane]  # without walking areas and crossings
    junctions: dict[str, Junction]  # by light


def read_roads(path: Path, internal_lanes: bool = True) -> Roads:
    reader = sumolib.net.NetReader(withInternal=True, withPedestrianConnections=True)
    with xmlfiles.opened(path) as stream:
        try:
            xml.sax.parse(stream, reader)
        except (xml.sax.SAXException, KeyError, IndexError, AttributeError, TypeError) as error:
            raise GreensplitError(
                f"{path} is malformed or not a SUMO network ({error}). Build it again with netconvert."
            ) from error
    net = reader.getNet()
    functions = ("", "internal") if internal_lanes else ("",)
    lanes = {
        lane.getID(): Lane(
            edge.getID(),
            lane.getLength(),
            max(lane.getSpeed(), _CRAWL),
            edge.getFunction() == "internal",
            lane.getShape(),
            _shared(lane.getPermissions()),
        )
        for edge in net.getEdges()
        if edge.getFunction() in functions
        for lane in edge.getLanes()
    }
    junctions: dict[str, Junction] = defaultdict(Junction)
    signalled = defaultdict(list)
    for edge in net.getEdges():
        for connection in (c for lane in edge.getLanes() for c in lane.getOutgoing()):
            if connection.getTLSID() and connection.getTLLinkIndex() >= 0:
                signalled[connection.getTLSID(), edge.getToNode()].append(connection)
            if link := _link(connection, lanes):
                lanes[link.source].outgoing.append(link)
                lanes[link.via or link.target].incoming.append(link)
                if link.light:
                    junctions[link.light].links.append(link)
    for (light, node), connections in signalled.items():
        junctions[light].kinds.add(node.getType())
        _add_crossings_and_foes(junctions[light], node, connections)
    return Roads(lanes, dict(sorted(junctions.items())))


_CLASS_SETS: dict[frozenset[str], frozenset[str]] = {}


def _shared(classes: set[str]) -> frozenset[str]:
    """A city's lanes have a handful of permission sets between them."""
    key = frozenset(classes)
    return _CLASS_SETS.setdefault(key, key)


def _link(connection: Any, lanes: dict[str, Lane]) -> Link | None:
    source, target, via = (
        connection.getFromLane().getID(),
        connection.getToLane().getID(),
        connection.getViaLaneID(),
    )
    if source not in lanes or target not in lanes:
        return None
    index = connection.getTLLinkIndex()
    light = connection.getTLSID() if index >= 0 else ""
    minor = not light and connection.getState() in tuple("m=swZ")
    return Link(source, target, via if via in lanes else "", connection.getDirection(), light, index, minor)


def _add_crossings_and_foes(junction: Junction, node: Any, connections: list[Any]) -> None:
    signals: dict[int, set[int]] = defaultdict(set)  # by place in the junction's right-of-way table
    for connection in connections:
        if connection.getFrom().getFunction() in ("internal", "crossing"):
            continue
        indices = {connection.getTLLinkIndex(), connection.getTLLinkIndex2()}
        if (edge := connection.getTo()).getFunction() == "crossing":
            exits = edge.getLane(0).getOutgoing()
            indices |= {c.getTLLinkIndex() for c in exits}
            ends = (connection.getFrom().getID(), *(c.getTo().getID() for c in exits))
            junction.crossings.append(Crossing(edge.getID(), ends, tuple(sorted(indices - {-1})), edge.getLength()))
        signals[node.getLinkIndex(connection)] |= indices - {-1}
    signals.pop(-1, None)
    for a, b in combinations(signals, 2):
        if node.hasFoes() and (node.areFoes(a, b) or node.areFoes(b, a)):
            junction.foes.update(p for i in signals[a] for j in signals[b] if i != j for p in ((i, j), (j, i)))
