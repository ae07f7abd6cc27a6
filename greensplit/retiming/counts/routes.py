"""Vehicles for the counts. We offer routes that follow the turning shares, and SUMO's routeSampler chooses."""

import math
import random
import xml.etree.ElementTree as ET
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

from adapters.files import xmlfiles
from adapters.process import install
from greensplit.retiming.counts.movements import Counted
from greensplit.retiming.counts.streets import StreetMap, Way

_FURTHEST = 2000.0  # m between two junctions that are neighbours
_DETOUR = 1.5  # times the distance as the crow flies, beyond which a road does not join two junctions
_LEAD = 300.0  # m of road before the first count and after the last, where there is so much: room for a queue
_WALKS = 3  # routes offered for each vehicle that is needed
_SLACK = 2  # vehicles by which routeSampler may change a route's use, to meet the counts exactly


class Departing(NamedTuple):
    time: float
    edges: Way
    heavy: bool


@dataclass(frozen=True)
class Linked:
    """The counted movements, and the roads that nobody counted between them."""

    streets: StreetMap
    movements: Sequence[Counted]
    links: list[Way]  # from an exit to the next approach, the straightest first

    def passed(self, edges: Way) -> Iterator[tuple[int, int]]:
        """Each movement on a route: its place there, and its number."""
        for place, edge in enumerate(edges):
            for k in self.leaving.get(edge, ()):
                if edges[place : place + len(self.movements[k].way)] == self.movements[k].way:
                    yield place, k

    @cached_property
    def leaving(self) -> dict[str, list[int]]:
        """By approach, its movements."""
        found = defaultdict(list)
        for k, movement in enumerate(self.movements):
            found[movement.way[0]].append(k)
        return dict(found)

    def extended(self, edges: Way) -> Way:
        """With room at both ends, but through no other count."""
        streets, count = self.streets, len(list(self.passed(edges)))
        for edge in streets.straight(edges[0], streets.before, _LEAD):
            if len(list(self.passed((edge, *edges)))) > count:
                break
            edges = (edge, *edges)
        for edge in streets.straight(edges[-1], streets.onward, _LEAD):
            if edges[-1] in self.leaving or len(list(self.passed((*edges, edge)))) > count:
                break
            edges = (*edges, edge)
        return edges


def link_up(streets: StreetMap, movements: Sequence[Counted]) -> Linked:
    counted, approaches = {m.way[:2] for m in movements}, {m.way[0]: m.junction for m in movements}
    found: list[Way] = []
    for start, junction in {m.way[-1]: m.junction for m in movements}.items():
        found += [(start,)] * (start in approaches)
        origin = streets.edges[start].getFromNode().getCoord()
        for way in streets.paths(start, lambda way: way[-2:] not in counted and streets.length(way) < _FURTHEST):
            direct = math.dist(origin, streets.edges[way[-1]].getToNode().getCoord())
            if approaches.get(way[-1], junction) != junction and way[-2:] not in counted:
                found += [way] * (streets.length(way) <= _DETOUR * direct)
    found.sort(key=lambda way: (sum(streets.onward[a][b] != "s" for a, b in pairwise(way)), streets.length(way), way))
    return Linked(streets, movements, found)


def sample_routes(linked: Linked, folder: Path, seed: int) -> list[Departing]:
    """An hour at a time, because where traffic heads changes through the day."""
    times = sorted({time for movement in linked.movements for p in movement.periods for time in (p.begin, p.end)})
    spans = [span for span in pairwise(times) if any(m.within(*span)[1] for m in linked.movements)]
    chance, found = random.Random(seed), list[tuple[float, Way]]()
    for _, grouped in groupby(spans, lambda span: span[0] // 3600):
        hour = list(grouped)
        offered = _offered(linked, [m.within(hour[0][0], hour[-1][1])[1] for m in linked.movements], chance)
        for length in sorted({end - begin for begin, end in hour}):
            found += _sampled(linked, offered, [span for span in hour if span[1] - span[0] == length], folder, seed)
    return _timed(linked, sorted(found), times[0])


def _offered(linked: Linked, counts: Sequence[float], chance: random.Random) -> Counter[Way]:
    """Traffic that leaves one junction goes on to the next, as far as that has counted it. The rest starts or ends."""
    leaving, entering = defaultdict[str, float](float), defaultdict[str, float](float)
    for movement, count in zip(linked.movements, counts, strict=True):
        entering[movement.way[0]] += count
        leaving[movement.way[-1]] += count
    onward = defaultdict[str, dict[Way, float]](dict)
    for link in linked.links:
        onward[link[0]][link] = flow = min(leaving[link[0]], entering[link[-1]])
        leaving[link[0]] -= flow
        entering[link[-1]] -= flow
    # Any movement can be met by a route of its own, if no other is left.
    walks = Counter({movement.way: 1 for movement, count in zip(linked.movements, counts, strict=True) if count})
    for start, vehicles in entering.items():
        for _ in range(round(_WALKS * vehicles)):
            edges: Way = (start,)
            while True:
                turns = linked.leaving[edges[-1]]
                way = linked.movements[chance.choices(turns, [counts[k] for k in turns])[0]].way
                ways = {(): leaving[way[-1]], **onward[way[-1]]}
                edges, link = edges + way[1:], chance.choices(list(ways), list(ways.values()))[0]
                if not link or link[-1] in edges[:-1]:  # Nobody drives round a block.
                    break
                edges += link[1:]
            walks[edges] += 1
    found = Counter[Way]()
    for edges, times in walks.items():
        found[linked.extended(edges)] += times
    return found


def _sampled(
    linked: Linked, offered: Counter[Way], spans: Sequence[tuple[int, int]], folder: Path, seed: int
) -> Iterator[tuple[float, Way]]:
    routes, data = ET.Element("routes"), ET.Element("data")
    for k, (edges, times) in enumerate(offered.items()):
        ET.SubElement(routes, "route", id=str(k), edges=" ".join(edges), probability=str(times))
    for begin, end in spans:
        interval = ET.SubElement(data, "interval", id=str(begin), begin=str(begin), end=str(end))
        for movement in (movement for movement in linked.movements if movement.within(begin, end)[0]):
            # Rounded as a running total, for a period that another junction's shorter ones cut up.
            count = round(movement.within(0, end)[1]) - round(movement.within(0, begin)[1])
            first, *via, last = movement.way
            ends = {"from": first, "to": last, **({"via": " ".join(via)} if via else {})}
            ET.SubElement(interval, "edgeRelation", ends, count=str(count))
    files = ["-r", "offered.xml", "-t", "turns.xml", "-o", "sampled.xml"]
    xmlfiles.write(routes, folder / files[1])
    xmlfiles.write(data, folder / files[3])
    exact = ["--weighted", "--optimize", str(_SLACK), "--minimize-vehicles", "0.1"]
    install.execute("routeSampler.py", [*files, *exact, "--seed", str(seed)], folder)
    for vehicle in xmlfiles.elements(folder / files[5], {"vehicle"}, by_sumo=True):
        yield float(vehicle.attrib["depart"]), tuple(vehicle[0].attrib["edges"].split())
    for name in files[1::2]:
        (folder / name).unlink()


def _timed(linked: Linked, sampled: Sequence[tuple[float, Way]], begin: int) -> list[Departing]:
    """Each leaves early enough to pass its counts in their period, and is heavy if they are owed a heavy vehicle."""
    edges, owed, found = linked.streets.edges, [0.0] * len(linked.movements), []
    for time, route in sampled:
        passed = list(linked.passed(route))
        drives = [sum(edges[e].getLength() / edges[e].getSpeed() for e in route[: place + 1]) for place, _ in passed]
        for _, k in passed:
            _, vehicles, heavy = linked.movements[k].within(time, time + 1)
            owed[k] += heavy / (vehicles or 1.0)
        fits = all(edges[edge].allows("truck") for edge in route)
        if heavy_one := fits and min(owed[k] for _, k in passed) > 0 and sum(owed[k] - 0.5 for _, k in passed) >= 0:
            for _, k in passed:
                owed[k] -= 1
        early = sum(drives) / len(drives)
        found.append(Departing(round(time - early * (early <= begin), 2), route, heavy_one))
    return sorted(found)
