"""What each approach has of a scenario's own detectors, and which more would help most."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from adapters.network import build_network
from adapters.sensing.cells import Layout
from adapters.sensing.existing.posts import Post, find_posts
from adapters.sensing.roads import Roads
from adapters.sensing.zones import VEHICLE_SPACE, bands
from adapters.signals.lights import Light
from controller.network import MID, total

_FEW = 5
_LACKS = (
    "nothing counts or forecasts its traffic",
    "its traffic is only forecast",
    "nobody is seen at its line",
    "nobody is seen coming",
)


class _Gap(NamedTuple):
    lack: int  # The worst comes first.
    light: str
    edge: str
    advice: str


def approaches_of(light: str, roads: Roads) -> Iterator[str]:
    by_edge = defaultdict(list)
    for lane, posts in find_posts(light, roads).items():
        by_edge[roads.lanes[lane].edge].append(" and ".join(map(_in_words, posts)) or "none")
    for edge, lanes in by_edge.items():
        each = f"{lanes[0]} on each lane" if len(set(lanes)) == 1 < len(lanes) else "; ".join(lanes)
        yield f"approach {edge}: {'no detector' if set(lanes) == {'none'} else each}"


def _in_words(post: Post) -> str:
    kind = f"a {post.detector.length:.0f} m area" if post.detector.length else "a loop"
    return f"{kind} {'at the line' if post.at_line else f'{post.distance:.0f} m before the line'}"


def most_helpful(lights: Sequence[Light], layout: Layout, roads: Roads) -> list[str]:
    """By what an approach lacks, and then by the lanes and green that its program gives it. No traffic is run."""
    network, own = build_network(lights, layout, roads), defaultdict(list)
    for post in layout.posts or ():
        own[post.cell].append(post)
    cells, programs, covers = len(layout.cells), network.programs, network.covers
    green = total(network.services.cell, (programs.green / programs.cycle)[network.services.stage], cells)
    fed, storage = np.isin(range(cells), network.feeds.cell), total(covers.cell, covers.storage, cells)
    worth = defaultdict[_Gap, float](float)
    for number, cell in enumerate(layout.cells):
        lane, light = roads.lanes[cell], lights[network.cell_light[number]].name
        at_line = any(post.at_line for post in own[cell])
        if storage[number] <= 1 or (at_line and len(own[cell]) > 1):
            continue
        gap = _Gap(2 if own[cell] else int(fed[number]), light, lane.edge, "a 15 m area at the line")
        if at_line:
            if (notice := bands(lane, np.inf)[MID][1]) > storage[number] * VEHICLE_SPACE:
                continue
            gap = gap._replace(lack=3, advice=f"a loop {notice:.0f} m before the line")
        worth[gap] += green[number]
    return [
        f"{gap.advice} on each lane of {gap.edge}, at light {gap.light}: {_LACKS[gap.lack]}"
        for gap in sorted(worth, key=lambda gap: (gap.lack, -worth[gap]))[:_FEW]
    ]
