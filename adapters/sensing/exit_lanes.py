"""The lanes that lead out of each light, as a user's controller is shown them."""

from dataclasses import dataclass
from typing import NamedTuple

from adapters.sensing.cells import Layout
from adapters.sensing.roads import Roads
from adapters.sensing.zones import REACH, SLIGHTLY_LONGER, VEHICLE_SPACE


class Span(NamedTuple):
    """A lane from its start."""

    lane: str
    length: float  # m
    whole: bool


@dataclass(frozen=True)
class ExitLanes:
    """In the order of their lights."""

    names: list[str]
    spans: list[list[Span]]  # what is watched of each
    of_movement: list[int]

    @property
    def storage(self) -> list[float]:
        return [max(1.0, sum(span.length for span in own) / VEHICLE_SPACE) for own in self.spans]


def find_exit_lanes(layout: Layout, roads: Roads) -> ExitLanes:
    light_of = {link.source: link.light for link in layout.movements if link.light}
    ways = [(light_of[link.source], link.target) for link in layout.movements]
    numbers = {way: number for number, way in enumerate(dict.fromkeys(ways))}
    names = [lane for _, lane in numbers]
    return ExitLanes(names, [_watched(lane, roads) for lane in names], [numbers[way] for way in ways])


def _watched(name: str, roads: Roads) -> list[Span]:
    """An imported road is cut into many short lanes, so it is followed for as long as there is one way on."""
    spans, left = list[Span](), min(REACH, roads.detection_range)
    slack = min(SLIGHTLY_LONGER, roads.detection_range - left)
    while left > 0 and all(name != span.lane for span in spans):
        lane = roads.lanes[name]
        whole = lane.length <= left + slack
        spans.append(Span(name, lane.length if whole else left, whole))
        onward = [link for link in lane.outgoing if link.direction not in "tT"]
        if len(onward) != 1 or onward[0].light:
            break
        name, left = onward[0].target, left - lane.length
    return spans
