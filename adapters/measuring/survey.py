"""Looks at the traffic every few seconds: who is on an approach, what they have lost there, and who queues."""

import math
from array import array
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from adapters.measuring.legs import Leg
from adapters.process.connection import Sumo, is_sumo_error
from adapters.process.fleet import ask_vehicles
from adapters.sensing.roads import Roads

EVERY = 5.0  # s
NEAR = 250.0  # m before the line from which time lost counts, unless the queue is longer
_SLOW = 1 / 3  # of the free speed, below which the Highway Capacity Manual takes a vehicle to be in a queue
_HALTED = 0.1  # m/s, below which SUMO counts a stop
_GAP = 20.0  # m behind a queue within which a slow vehicle is part of it
_STUCK = 60.0  # s after which a vehicle's route is read, in case SUMO takes it off the road


@dataclass(slots=True)
class Visit:
    """A vehicle's time on an approach, and a few seconds beyond it."""

    number: int
    vehicle: str
    leg: int
    opened: float
    arrival: float = math.nan  # when it would have reached the line, unhindered
    time_loss: float = 0.0  # SUMO's running totals, as it opened
    stops: int = 0
    queued: float = math.nan  # when it was first seen in the queue
    length: float = 0.0  # m, once it has queued
    bound: int | None = None  # the movement on its route, or -1; read only for one that may never cross
    past: bool = False
    closed: float = math.inf
    totals: tuple[float, int] | None = None  # as it closed; None if its trip ended first


class _Place(NamedTuple):
    """A lane of a leg."""

    leg: int
    start: float  # m from its start to the line,
    road: float  # the same without junctions,
    end: float  # and from its end
    crawl: float  # m/s
    number: int


class _Turnover(NamedTuple):
    """A vehicle's change of visit. All those of one look are settled together, to save round trips."""

    vehicle: str
    ended: Visit | None
    begun: Visit | None
    metres: float  # to the line of the one begun
    halted: bool


_Slow = tuple[float, float, str, int, float]  # metres of road to the line, metres of lane, vehicle, lane, and speed


class Survey:
    def __init__(self, sumo: Sumo, legs: Sequence[Leg], roads: Roads, begin: float) -> None:
        self._sumo, self._vehicle, self.legs, self.due = sumo, sumo.vehicle, legs, begin + EVERY
        self.lanes = [name for leg in legs for name in leg.lanes]
        numbers = {name: number for number, name in enumerate(self.lanes)}
        self._places = {
            name: _Place(k, *reach, reach.metres - lane.length, _SLOW * lane.speed, numbers[name])
            for k, leg in enumerate(legs)
            for name, reach in leg.lanes.items()
            for lane in [roads.lanes[name]]
        }
        movements = ((leg.edge, movement) for leg in legs for movement in leg.movements)
        self._turns = {
            (edge, roads.lanes[link.target].edge): number
            for number, (edge, movement) in enumerate(movements)
            for link in movement.links
        }
        self._open: dict[str, Visit] = {}
        self._turnover: list[_Turnover] = []
        self._backs: dict[int, float] = {}  # by leg: the end of its queue at the last look, in metres of road
        self.times: list[float] = []
        self.visits: list[Visit] = []
        self.queues = array("f")  # for each queued vehicle at each look: the look, its visit, its lane, and its rear
        self.outside: dict[str, tuple[int, int]] = {}  # by vehicle still waiting to enter a leg: that, and its movement

    def look(self, now: float) -> None:
        places, before, after, slow = self._places, self._open, dict[str, Visit](), defaultdict[int, list[_Slow]](list)
        lanes = self._ask("getLaneID", self._vehicle.getIDList())
        near = [name for name, lane in lanes.items() if lane in places]
        unsettled = {}  # by vehicle whose position matters: its speed
        for name, speed in zip(near, ask_vehicles(self._sumo, "getSpeed", near), strict=True):
            place, visit = places[lanes[name]], before.get(name)
            if stays := visit and visit.leg == place.leg and not visit.past:
                after[name] = before.pop(name)
            if speed < place.crawl or (place.end < NEAR and not stays):
                unsettled[name] = speed
        for name, position in self._ask("getLanePosition", list(unsettled)).items():
            (leg, start, road, end, crawl, number), speed = places[lanes[name]], unsettled[name]
            if speed < crawl:
                slow[leg].append((road - position, start - position, name, number, speed))
            if name not in after and end < NEAR and start - position <= NEAR:
                after[name] = self._begin(name, leg, start - position, speed, now, before.pop(name, None))
        for name, visit in before.items():
            if (lane := lanes.get(name)) and not visit.past:
                visit.past, after[name] = lane[0] != ":", visit  # One more look, for what it loses in speeding up.
            elif lane is not None:
                self._turnover.append(_Turnover(name, visit, None, 0.0, False))
        self._open, self.due = after, now + EVERY
        joining = self._joining(slow)
        self._backs = {leg: self._queue(leg, sorted(vehicles), joining, now) for leg, vehicles in slow.items()}
        self._settle(now)
        self.times.append(now)

    def finish(self, waiting: Sequence[str]) -> None:
        """Note where those who are still queued, or `waiting` to enter, were going."""
        present = set(self._vehicle.getIDList())
        for name, visit in self._open.items():
            if name in present and visit.length:
                visit.bound = self._bound(name, visit.leg)
        by_edge = {edge: number for number, leg in enumerate(self.legs) for edge in leg.edges}
        for name in waiting:
            if (leg := by_edge.get(self._vehicle.getRoute(name)[0])) is not None:
                self.outside[name] = leg, self._bound(name, leg)

    def _ask(self, getter: str, names: Sequence[str]) -> dict[str, Any]:
        return dict(zip(names, ask_vehicles(self._sumo, getter, names), strict=True))

    def _queued(self, name: str, leg: int) -> Visit | None:
        visit = self._open.get(name)
        return visit if visit and visit.length and visit.leg == leg and not visit.past else None

    def _joining(self, slow: Mapping[int, Sequence[_Slow]]) -> dict[str, float]:
        """The lengths of those that may join a queue. One at its stop does not, and a bicycle is always slow."""
        new = {name: speed for leg, own in slow.items() for _, _, name, _, speed in own if not self._queued(name, leg)}
        allowed = self._ask("getAllowedSpeed", [name for name, speed in new.items() if speed >= _HALTED])
        held = [name for name, speed in new.items() if speed < _HALTED or speed < _SLOW * allowed[name]]
        return self._ask("getLength", [name for name, stop in self._ask("getStopState", held).items() if not stop & 1])

    def _queue(self, leg: int, slow: Sequence[_Slow], joining: Mapping[str, float], now: float) -> float:
        """A queue is unbroken from the stop line, or from where it stood at the last look."""
        reach, back, look = self._backs.get(leg, 0.0), 0.0, len(self.times)
        for road, metres, name, lane, speed in slow:
            if not (visit := self._queued(name, leg)):
                if road > max(reach, back) + _GAP or name not in joining:
                    continue
                if not (visit := self._open.get(name)) or visit.leg != leg or visit.past:
                    visit = self._open[name] = self._begin(name, leg, metres, speed, now, visit)
                visit.queued, visit.length = now, joining[name]
            elif visit.bound is None and now - visit.queued >= _STUCK:
                visit.bound = self._bound(name, leg)
            back = road + visit.length
            self.queues.extend((look, visit.number, lane, metres + visit.length))
        return back

    def _begin(self, name: str, leg: int, metres: float, speed: float, now: float, last: Visit | None) -> Visit:
        self.visits.append(visit := Visit(len(self.visits), name, leg, now))
        self._turnover.append(_Turnover(name, last, visit, metres, speed < _HALTED))
        return visit

    def _settle(self, now: float) -> None:
        """Give SUMO's running totals to the visits that this look has ended or begun."""
        turnover, self._turnover = self._turnover, []
        names = [each.vehicle for each in turnover]
        waits = self._ask("getWaitingTime", [each.vehicle for each in turnover if each.halted])
        allowed = self._ask("getAllowedSpeed", [each.vehicle for each in turnover if each.begun])
        totals = zip(turnover, ask_vehicles(self._sumo, "getTimeLoss", names), self._stops(names), strict=True)
        for (name, ended, begun, metres, halted), time_loss, stops in totals:
            if stood := min(waits[name], EVERY) if halted else 0.0:  # This stop belongs to the new approach.
                time_loss, stops = max(0.0, time_loss - stood), max(0, stops - 1)
                if ended:
                    time_loss, stops = max(time_loss, ended.time_loss), max(stops, ended.stops)
            if ended:
                ended.closed, ended.totals = now, (time_loss, stops)
            if begun:
                begun.arrival = now - stood + metres / max(allowed[name], _HALTED)
                begun.time_loss, begun.stops = time_loss, stops

    def _stops(self, names: Sequence[str]) -> list[int]:
        try:
            return list(map(int, ask_vehicles(self._sumo, "getParameter", names, "device.tripinfo.waitingCount")))
        except Exception as error:
            if not is_sumo_error(error):
                raise
        # One has no trip record, as one from a saved state may not.
        return [0] if len(names) == 1 else [self._stops([name])[0] for name in names]

    def _bound(self, name: str, leg: int) -> int:
        ahead, edges = self._vehicle.getRoute(name)[max(0, self._vehicle.getRouteIndex(name)) :], self.legs[leg].edges
        for edge, onward in pairwise(ahead):
            if edge == edges[0] or edge not in edges:
                return self._turns.get((edge, onward), -1) if edge == edges[0] else -1
        return -1
