"""The cells of some lights, and their equipment."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from adapters.sensing.existing.posts import Post, estimated_zones, find_exit_posts, find_posts
from adapters.sensing.exit_links import ExitLink, find_exit_links
from adapters.sensing.loops import Coil, Stretch, across_exits, exit_link_stretch, place_loops
from adapters.sensing.roads import Crossing, Installed, Link, Roads
from adapters.sensing.zones import Zone, approach_lanes, place_zones


class ExitPost(NamedTuple):
    detector: Installed
    movement: int  # any that leads to its road
    seconds: float  # from the junction, at the speed limit


@dataclass(frozen=True)
class Layout:
    """The roadside equipment of some lights, in the order that the network numbers it."""

    loops_alone: bool  # whether it has no zone of ours
    cells: list[str]
    zones: list[Zone]  # With loops alone, these are only estimated.
    movements: list[Link]
    crossings: list[tuple[str, Crossing]]  # with its light
    exit_links: list[ExitLink]
    stretches: list[Stretch]  # with loops alone: two for each cell, and then one for each exit link
    posts: list[Post] | None = None  # with the scenario's own detectors alone
    exits: dict[Coil, str] | None = None  # where turns are estimated: the loops past a junction, with their roads
    exit_posts: list[ExitPost] | None = None  # beside `posts`

    @property
    def installed(self) -> list[Installed]:
        """The scenario's own detectors that are read."""
        before, beyond = self.posts or [], self.exit_posts or []
        return list(dict.fromkeys([post.detector for post in before] + [post.detector for post in beyond]))

    @property
    def coils(self) -> list[Coil]:
        own = (coil for each in self.stretches for coil in (*each.heads, *each.inlets))
        return list(dict.fromkeys((*own, *(self.exits or ()))))


def lay_out(lights: Sequence[str], roads: Roads, *, loops_alone: bool = False, with_exit_links: bool = True) -> Layout:
    cells = [cell for light in lights for cell in approach_lanes(light, roads)]
    exit_links = find_exit_links(lights, roads) if with_exit_links and roads.installed is None else []
    posts, stretches = None, []
    if roads.installed is not None:
        posts = [post for light in lights for own in find_posts(light, roads).values() for post in own]
        zones = [zone for cell in cells for zone in estimated_zones(cell, roads)]
    elif loops_alone:
        placed = [place_loops(light, roads) for light in lights]
        zones = [zone for own, _ in placed for zone in own]
        stretches = [*(each for _, own in placed for each in own), *(exit_link_stretch(o, roads) for o in exit_links)]
    else:
        zones = [zone for light in lights for zone in place_zones(light, roads)]
    movements = [link for cell in cells for link in roads.lanes[cell].outgoing]
    crossings = [(light, crossing) for light in lights for crossing in roads.junctions[light].crossings]
    ways = [*movements, *(link for exit_link in exit_links for link in exit_link.ways)]
    exits = across_exits(ways, roads) if stretches and not roads.turn_loops else None
    beyond = None if posts is None else _exit_posts(lights, movements, roads)
    return Layout(loops_alone, cells, zones, movements, crossings, exit_links, stretches, posts, exits, beyond)


def _exit_posts(lights: Sequence[str], movements: list[Link], roads: Roads) -> list[ExitPost]:
    into = {roads.lanes[link.target].edge: number for number, link in enumerate(movements)}
    return [
        ExitPost(each, into[edge], (each.end - each.length) / roads.lanes[each.lane].speed)
        for light in lights
        for edge, own in find_exit_posts(light, roads).items()
        for each in own * (edge in into)
    ]
