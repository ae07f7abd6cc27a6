"""The cells of some lights, and their equipment."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from adapters.sensing.loops import Coil, Stretch, outlet_stretch, place_loops
from adapters.sensing.outlets import Outlet, find_outlets
from adapters.sensing.roads import Crossing, Link, Roads
from adapters.sensing.zones import Zone, approach_lanes, place_zones


class Sensing(Enum):
    TWO_BANDS = 2  # of zones: at the stop line, and upstream
    THREE_BANDS = 3
    LOOPS = 0


@dataclass(frozen=True)
class Layout:
    """The roadside equipment of some lights, in the order that the network numbers it."""

    sensing: Sensing
    cells: list[str]
    zones: list[Zone]  # With loops alone, these are only estimated.
    movements: list[Link]
    crossings: list[tuple[str, Crossing]]  # with its light
    outlets: list[Outlet]
    stretches: list[Stretch]  # with loops alone: one for each zone, and then each outlet

    @property
    def coils(self) -> list[Coil]:
        return list(dict.fromkeys(coil for each in self.stretches for coil in (*each.heads, *each.inlets)))


def lay_out(lights: Sequence[str], roads: Roads, sensing: Sensing, with_outlets: bool = True) -> Layout:
    cells = [cell for light in lights for cell in approach_lanes(light, roads)]
    outlets = find_outlets(lights, roads) if with_outlets else []
    if sensing is Sensing.LOOPS:
        placed = [place_loops(light, roads) for light in lights]
        zones = [zone for own, _ in placed for zone in own]
        stretches = [*(each for _, own in placed for each in own), *(outlet_stretch(o, roads) for o in outlets)]
    else:
        zones, stretches = [zone for light in lights for zone in place_zones(light, roads, sensing.value)], []
    movements = [link for cell in cells for link in roads.lanes[cell].outgoing]
    crossings = [(light, crossing) for light in lights for crossing in roads.junctions[light].crossings]
    return Layout(sensing, cells, zones, movements, crossings, outlets, stretches)
