"""The stretches of lane that make up each whole approach and each exit, as users' agents and views have them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adapters.sensing.cells import Layout
from adapters.sensing.roads import Roads
from adapters.sensing.zones import REACH, SLIGHTLY_LONGER, VEHICLE_SPACE
from controller.arrays import Floats
from controller.network import NEAR, total


class Span(NamedTuple):
    lane: str
    start: float  # m along it
    end: float
    whole: bool


class ApproachSpans:
    """They cover what the zones do, with one span for each lane and, with `near`, one more at the line.

    Cells that fan out from one lane share its vehicles equally.
    """

    def __init__(self, layout: Layout, roads: Roads, near: bool) -> None:
        cell_of, self._cells = {cell: k for k, cell in enumerate(layout.cells)}, len(layout.cells)
        starts: dict[tuple[str, str], float] = {}  # by lane and cell
        lines = {(zone.lane, cell): zone.start for zone in layout.zones if zone.band == NEAR for cell in zone.cells}
        for zone in layout.zones:
            # A whole lane is much quicker to read, so a span runs on a little to cover it.
            slack = min(VEHICLE_SPACE if zone.band == NEAR else SLIGHTLY_LONGER, roads.detection_range - zone.reach)
            start = 0.0 if zone.start < slack else zone.start
            for cell in zone.cells:
                starts[zone.lane, cell] = min(start, starts.get((zone.lane, cell), start))
        shared: dict[tuple[str, float], list[list[int]]] = {}  # by span: its cells in all, and at the line
        for kind, found in enumerate([starts, lines][: 1 + near]):
            for (lane, cell), start in found.items():
                shared.setdefault((lane, start), [[], []])[kind].append(kind * self._cells + cell_of[cell])
        self.spans = [Span(lane, start, roads.lanes[lane].length, start == 0) for lane, start in shared]
        covers = [(k, slot, 1 / len(own)) for k, both in enumerate(shared.values()) for own in both for slot in own]
        self._span, self._slot = (np.array([cover[k] for cover in covers], dtype=np.int64) for k in range(2))
        self._share = np.array([share for _, _, share in covers])
        self.lines = [(lane, cell_of[cell]) for lane, cell in lines]  # where those who wait for a green stand
        room = np.array([span.end - span.start for span in self.spans]) / VEHICLE_SPACE
        self.storage = np.maximum(1.0, self.by_cell(room)[0])

    def by_cell(self, by_span: Floats) -> Floats:
        """A row for the whole approaches, and one for those at the line."""
        return total(self._slot, by_span[self._span] * self._share, 2 * self._cells).reshape(2, -1)


@dataclass(frozen=True)
class ExitLanes:
    """In the order of their lights."""

    names: list[str]
    spans: list[list[Span]]  # what is watched of each
    of_movement: list[int]

    @property
    def storage(self) -> list[float]:
        return [max(1.0, sum(span.end for span in own) / VEHICLE_SPACE) for own in self.spans]


def find_exit_lanes(layout: Layout, roads: Roads) -> ExitLanes:
    light_of = {link.source: link.light for link in layout.movements if link.light}
    ways = [(light_of[link.source], link.target) for link in layout.movements]
    numbers = {way: number for number, way in enumerate(dict.fromkeys(ways))}
    names = [lane for _, lane in numbers]
    return ExitLanes(names, [_watched(lane, roads) for lane in names], [numbers[way] for way in ways])


def _watched(name: str, roads: Roads) -> list[Span]:
    """An imported road is cut into many short lanes, so it is followed for as long as there is one way on."""
    spans, distance = list[Span](), 0.0
    while distance < min(REACH, roads.detection_range) and all(name != span.lane for span in spans):
        lane = roads.lanes[name]
        end = min(lane.length, roads.detection_range - distance)
        spans.append(Span(name, 0.0, end, end == lane.length))
        onward = [link for link in lane.outgoing if link.direction not in "tT"]
        if len(onward) != 1 or onward[0].light:
            break
        name, distance = onward[0].target, distance + lane.length
    return spans
