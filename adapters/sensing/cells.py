"""The cells of some lights, and their equipment."""

from collections.abc import Sequence
from dataclasses import dataclass

from adapters.sensing.outlets import Outlet, find_outlets
from adapters.sensing.roads import Crossing, Link, Roads
from adapters.sensing.zones import Zone, approach_lanes, place_zones


@dataclass(frozen=True)
class Layout:
    """The roadside equipment of some lights, in the order that the network numbers it."""

    cells: list[str]
    zones: list[Zone]
    movements: list[Link]
    crossings: list[tuple[str, Crossing]]  # with its light
    outlets: list[Outlet]


def lay_out(lights: Sequence[str], roads: Roads) -> Layout:
    cells = [cell for light in lights for cell in approach_lanes(light, roads)]
    return Layout(
        cells,
        [zone for light in lights for zone in place_zones(light, roads)],
        [link for cell in cells for link in roads.lanes[cell].outgoing],
        [(light, crossing) for light in lights for crossing in roads.junctions[light].crossings],
        find_outlets(lights, roads),
    )
