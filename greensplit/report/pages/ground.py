"""The network that some runs were made on, and its shapes as the pages draw them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from adapters.measuring.legs import Leg, find_legs, inner_lanes
from adapters.sensing.roads import Link, Roads, read_roads
from greensplit.report.labels import StreetNames, told_apart
from greensplit.report.routes import Ways
from greensplit.runs.own.reads import file_digest
from greensplit.runs.records.replay_file import NETWORK
from greensplit.studies.study import Result

_Points = Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Ground:
    roads: Roads

    @cached_property
    def legs(self) -> list[Leg]:
        return find_legs(self.roads)

    @cached_property
    def ways(self) -> Ways:
        return Ways(self.roads)

    @cached_property
    def names(self) -> StreetNames:
        roads = ((lane.edge, lane.street) for lane in self.roads.lanes.values())
        return StreetNames(roads, ((leg.light, leg.street) for leg in self.legs))

    @cached_property
    def directions(self) -> dict[tuple[str, str], str]:
        return told_apart((leg.light, leg.edge, leg.direction) for leg in self.legs)

    @cached_property
    def shapes(self) -> dict[str, Any]:
        """A line is a flat list of x and y, in metres, with y down the page."""
        lanes = (lane for lane in self.roads.lanes.values() if lane.classes - {"pedestrian"} and len(lane.shape) > 1)
        lights: dict[str, list[Leg]] = {}
        for leg in self.legs:
            lights.setdefault(leg.light, []).append(leg)
        return {
            "lanes": [[lane.width, int(lane.internal), _line(lane.shape)] for lane in lanes],
            "lights": [self._light(name, legs) for name, legs in lights.items()],
        }

    @cached_property
    def footways(self) -> list[list[float]]:
        lanes = (lane for lane in self.roads.lanes.values() if not lane.internal and len(lane.shape) > 1)
        return [_line(lane.shape) for lane in lanes if lane.classes == {"pedestrian"}]

    def _light(self, name: str, legs: Sequence[Leg]) -> dict[str, Any]:
        links = [link for leg in legs for movement in leg.movements for link in movement.links]
        corners = np.array([point for link in links for point in self._across(link)])
        return {
            "id": name,
            "name": self.names.short(name),
            "centre": _line([(corners.min(axis=0) + corners.max(axis=0)) / 2]),
            "radius": round(float(np.ptp(corners, axis=0).max()) / 2, 1),
            "legs": [self._leg(leg) for leg in legs],
            "walks": [[walk.index, _line(walk.shape)] for walk in self.roads.junctions[name].crossings if walk.shape],
        }

    def _leg(self, leg: Leg) -> dict[str, Any]:
        lanes, by_lane = self.roads.lanes, dict[str, list[dict[str, Any]]]()
        for movement in leg.movements:  # from left to right
            for link in movement.links:
                way = {"signal": link.index, "turn": movement.turn, "line": _line(self._across(link))}
                by_lane.setdefault(link.source, []).append(way | {"main": link in movement.main})
        stores = set().union(*(movement.lanes for movement in leg.movements))
        by_edge = [[name for name in leg.lanes if lanes[name].edge == edge] for edge in leg.edges]
        middles = (own[len(own) // 2] for names in by_edge for own in [[n for n in names if n in stores] or names])
        return {
            "edge": leg.edge,
            "street": leg.street,
            "direction": self.directions[leg.light, leg.edge],
            "line": _line(chain.from_iterable(reversed(lanes[name].shape) for name in middles)),  # from the line back
            "lanes": [
                {"width": lanes[name].width, "line": _line(reversed(lanes[name].shape)), "ways": ways}
                for name, ways in by_lane.items()
            ],
        }

    def _across(self, link: Link) -> _Points:
        lanes = self.roads.lanes
        inside = (point for name in inner_lanes(link, self.roads) for point in lanes[name].shape)
        return list(dict.fromkeys([lanes[link.source].shape[-1], *inside, lanes[link.target].shape[0]]))


def _line(points: Iterable[Sequence[float]]) -> list[float]:
    return [value for x, y in points for value in (round(float(x), 1), round(-float(y), 1))]


def network_digest(run: Result) -> str | None:
    nets = run.job.scenario.files("net-file")
    return run.measures.get("inputs", {}).get("files", {}).get(str(nets[0])) if nets else None


class Grounds:
    """Reads each network once."""

    def __init__(self) -> None:
        self._known: dict[str, Ground] = {}

    def of(self, runs: Iterable[Result]) -> Ground | None:
        """From a run's own copy, or else from the scenario's file while that is as it was."""
        for run in runs:
            if (digest := network_digest(run)) and digest not in self._known:
                copy, net = run.job.out / NETWORK, run.job.scenario.net
                if copy.is_file() or (net.is_file() and file_digest(net) == digest):
                    self._known[digest] = Ground(read_roads(copy if copy.is_file() else net))
            if digest in self._known:
                return self._known[digest]
        return None
