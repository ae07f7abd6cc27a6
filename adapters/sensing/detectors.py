"""Names the detectors that SUMO has to load, and writes their file."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator
from pathlib import Path

from adapters.files import xmlfiles
from adapters.sensing.cells import Layout
from adapters.sensing.exit_links import ExitLink
from adapters.sensing.roads import Link, Roads

_PERIOD = 600.0  # s. SUMO's loops get slower as their history grows, so it is cleared this often.

Detector = tuple[str, dict[str, str]]  # a tag and its attributes


def _loop_name(link: Link, by_lane: bool = False) -> str:
    return f"greensplit:{link.source}:{'line' if by_lane else link.target}"


def exit_link_loops(exit_link: ExitLink, by_lane: bool = False) -> list[str]:
    return [_loop_name(link, by_lane) for link in exit_link.ways] or [
        f"greensplit:{lane}:end" for lane in exit_link.lanes
    ]


def counting_loops(layout: Layout) -> list[str]:
    """Each movement's: the lights', and then the exit links'. Where turns are estimated, a lane's share one."""
    by_lane = layout.exits is not None
    return [
        *(_loop_name(link, by_lane) for link in layout.movements),
        *(name for exit_link in layout.exit_links for name in exit_link_loops(exit_link, by_lane)),
    ]


def span_name(exit_link: ExitLink, lane: str) -> str:
    return f"greensplit:{exit_link.edge}:{lane}:outlet"


def detectors_of(layout: Layout, roads: Roads) -> Iterator[Detector]:
    if layout.posts is not None:
        return
    if not layout.loops_alone:
        areas = [(zone.name, zone.lane, zone.start, zone.end) for zone in layout.zones if not zone.whole]
        for exit_link in layout.exit_links:
            spans = [(lane, start) for lane, start in exit_link.spans if not exit_link.whole(start)]
            areas += [(span_name(exit_link, lane), lane, start, roads.lanes[lane].length) for lane, start in spans]
        for name, lane, start, end in areas:
            yield "laneAreaDetector", {"id": name, "lane": lane, "pos": f"{start:.2f}", "endPos": f"{end:.2f}"}
    for coil in layout.coils:
        yield "inductionLoop", {"id": coil.name, "lane": coil.lane, "pos": f"{coil.start}", "length": f"{coil.length}"}
    for exit_link in (exit_link for exit_link in layout.exit_links if not exit_link.ways):
        for lane, name in zip(exit_link.lanes, exit_link_loops(exit_link), strict=True):
            yield "inductionLoop", {"id": name, "lane": lane, "pos": f"{max(0.0, roads.lanes[lane].length - 1):.2f}"}
    ways = [*layout.movements, *(link for exit_link in layout.exit_links for link in exit_link.ways)]
    yield from _by_movement(ways, roads) if layout.exits is None else _by_lane(ways, roads)


def _by_lane(ways: list[Link], roads: Roads) -> Iterator[Detector]:
    for lane, link in {link.source: link for link in ways}.items():
        position = max(0.0, roads.lanes[lane].length - 0.02)  # A driver who gives way stops 0.1 m short.
        yield "inductionLoop", {"id": _loop_name(link, by_lane=True), "lane": lane, "pos": f"{position:.2f}"}


def _by_movement(ways: list[Link], roads: Roads) -> Iterator[Detector]:
    counted = set()
    for link in ways:
        place = {"lane": link.via, "pos": "0.05"}  # At 0, a vehicle that stood exactly on the line would be missed.
        if not link.via:
            # Without lanes inside the junction, only the next road tells movements apart; count each road once.
            way = (link.source, roads.lanes[link.target].edge)
            place = {"lane": link.source, "pos": f"{max(0.0, roads.lanes[link.source].length - 0.1):.2f}"}
            place |= {"vTypes": "greensplit:none"} if way in counted else {"nextEdges": way[1]}
            counted.add(way)
        yield "inductionLoop", {"id": _loop_name(link)} | place


def write_detectors(layout: Layout, roads: Roads, step: float, path: Path) -> Path:
    root = ET.Element("additional")
    common = {"period": str(round(round(_PERIOD / step) * step, 3)), "file": "NUL", "friendlyPos": "true"}
    for tag, given in detectors_of(layout, roads):
        ET.SubElement(root, tag, given | common)
    return xmlfiles.write(root, path)
