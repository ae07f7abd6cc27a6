"""A junction and its movements, in a traffic engineer's words."""

import math
from collections import defaultdict
from pathlib import Path

from adapters.files import xmlfiles
from adapters.files.letters import rank
from adapters.sensing.roads import Junction, Roads
from greensplit.retiming.counts.headings import BOUNDS

_TURNS = {"l": "L", "L": "L", "s": "T", "r": "R", "R": "R", "t": "U", "T": "U"}


def street_names(net: Path) -> dict[str, str]:
    """By edge."""
    return {edge.attrib["id"]: edge.attrib["name"] for edge in xmlfiles.elements(net, {"edge"}) if edge.get("name")}


def bounds_of(junction: Junction, roads: Roads) -> dict[str, str]:
    """By approach, the way that its traffic heads: of four points, or of eight if those cannot tell them apart."""
    headings = {}
    for lane in (roads.lanes[link.source] for link in junction.links if not roads.lanes[link.source].internal):
        (x0, y0), (x1, y1) = lane.shape[-2:]
        headings[lane.edge] = math.degrees(math.atan2(x1 - x0, y1 - y0))
    names = {angle: bound for bound, angle in BOUNDS.items()}
    for unit in (90, 45):
        found = {edge: names[round(heading / unit) * unit % 360] for edge, heading in headings.items()}
        if len({*found.values()}) == len(found):
            return found
    found, seen = {edge: names[round(heading / 90) * 90 % 360] for edge, heading in headings.items()}, list[str]()
    for edge, bound in found.items():
        seen.append(bound)
        found[edge] = f"{bound}{seen.count(bound)}" if seen.count(bound) > 1 else bound
    return found


def movements(state: str, junction: Junction, roads: Roads) -> str:
    """Those that this state lets go. One that has to yield stands in brackets."""
    bounds, best = bounds_of(junction, roads), defaultdict[tuple[str, str], int](int)
    for link in junction.links:
        if bound := bounds.get(roads.lanes[link.source].edge):
            key = bound, _TURNS.get(link.direction, "T")
            best[key] = max(best[key], rank(state[link.index]))
    order = sorted(best, key=lambda key: ("NSEW".index(key[0][0]), key[0], "LTRU".index(key[1])))
    words = ["".join(key) if best[key] == 2 else f"({''.join(key)})" for key in order if best[key]]
    return " ".join(words + ["walk"] * any(rank(state[i]) for i in junction.walk_indices))
