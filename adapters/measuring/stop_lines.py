"""Has SUMO note each vehicle that crosses a stop line, and reads those notes."""

import re
import xml.etree.ElementTree as ET
from collections import defaultdict
from collections.abc import Sequence
from html import unescape
from pathlib import Path
from typing import NamedTuple

from adapters.files import xmlfiles
from adapters.measuring.legs import Leg
from adapters.sensing.roads import Link, Roads

NOTES = "stop-lines.xml"
_PREFIX = "greensplit-line-"
_ENTRY = re.compile(rf'id="{_PREFIX}(\d+)" time="([^"]*)" state="enter" vehID="([^"]*)"')
_AGAIN = 30.0  # s within which a second note at one line is from a change of lanes


class Crossed(NamedTuple):
    time: float
    loop: int
    leg: int
    movement: int  # counted over all legs
    lane: str


def _links(legs: Sequence[Leg], roads: Roads) -> list[tuple[int, int, Link]]:
    """With the number of its leg and its movement; those to the shortest roads last."""
    movements = ((number, movement) for number, leg in enumerate(legs) for movement in leg.movements)
    links = ((leg, number, link) for number, (leg, movement) in enumerate(movements) for link in movement.links)
    return sorted(links, key=lambda each: -roads.lanes[each[2].target].length)


def write_request(legs: Sequence[Leg], roads: Roads, path: Path) -> Path:
    root, links = ET.Element("additional"), [link for _, _, link in _links(legs, roads)]
    last = {link.source: link for link in links}
    for number, link in enumerate(links):
        place = {"lane": link.via, "pos": "0.01"}  # At 0, SUMO misses one whose last step ended right on the line.
        if not link.via:
            place = {"lane": link.source, "pos": str(roads.lanes[link.source].length)}
            # `nextEdges` misses a vehicle that passes the next road within the step. So one loop takes all the rest.
            place |= {} if link is last[link.source] else {"nextEdges": roads.lanes[link.target].edge}
        ET.SubElement(root, "instantInductionLoop", place, id=f"{_PREFIX}{number}", friendlyPos="true", file=NOTES)
    return xmlfiles.write(root, path)


def read_crossings(legs: Sequence[Leg], roads: Roads, path: Path, step: float) -> dict[str, list[Crossed]]:
    """By vehicle, in order. SUMO dates a move one `step` before the signals that governed it."""
    links, found = _links(legs, roads), defaultdict[str, list[Crossed]](list)
    if not links:
        return found
    with xmlfiles.opened(path) as stream:
        while text := (stream.read(1 << 24) + stream.readline()).decode():
            for number, time, name in _ENTRY.findall(text):
                leg, movement, link = links[int(number)]
                found[name].append(Crossed(float(time) + step, int(number), leg, movement, link.source))
    for own in found.values():
        own.sort()
        own[:] = [b for a, b in zip([None, *own], own, strict=False) if not (a and _repeats(a, b))]
    return {unescape(name) if ";" in name else name: own for name, own in found.items()}


def _repeats(first: Crossed, second: Crossed) -> bool:
    gap = second.time - first.time
    return first.leg == second.leg and (not gap or (first.lane != second.lane and gap < _AGAIN))
