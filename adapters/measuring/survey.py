"""Looks at the traffic every few seconds: who is on an approach, what they have lost there, and who queues."""

import math
from array import array
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from adapters.measuring.fleet import look_at
from adapters.measuring.legs import Leg
from adapters.process.connection import Sumo, is_sumo_error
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
    arrival: float  # when it would have reached the line, unhindered
    time_loss: float  # SUMO's running totals, as it opened
    stops: int
    queued: float = math.nan  # when it was first seen in the queue
    length: float = 0.0  # m, once it has queued
    bound: int | None = None  # the movement on its route, or -1; read only for one that may never cross
    past: bool = False
    closed: float = math.inf
    totals: tuple[float, int] | None = None  # as it closed; None if its trip ended first


class Survey:
    def __init__(self, sumo: Sumo, legs: Sequence[Leg], roads: Roads, begin: float) -> None:
        self._sumo, self._vehicle, self.legs, self.due = sumo, sumo.vehicle, legs, begin + EVERY
        self.lanes = [name for leg in legs for name in leg.lanes]
        numbers = {name: number for number, name in enumerate(self.lanes)}
        self._places = {
            name: (k, *reach, reach.metres - roads.lanes[name].length, _SLOW * roads.lanes[name].speed, numbers[name])
            for k, leg in enumerate(legs)
            for name, reach in leg.lanes.items()
        }
        movements = ((leg.edge, movement) for leg in legs for movement in leg.movements)
        self._turns = {
            (edge, roads.lanes[link.target].edge): number
            for number, (edge, movement) in enumerate(movements)
            for link in movement.links
        }
        self._open: dict[str, Visit] = {}
        self._backs: dict[int, float] = {}  # by leg: the end of its queue at the last look, in metres of road
        self.times: list[float] = []
        self.visits: list[Visit] = []
        self.queues = array("f")  # for each queued vehicle at each look: the look, its visit, its lane, and its rear
        self.outside: dict[str, tuple[int, int]] = {}  # by vehicle still waiting to enter a leg: that, and its movement

    def look(self, now: float) -> None:
        names, (lane_of, speed_of, position_of) = look_at(self._sumo, "getLaneID", "getSpeed", "getLanePosition")
        places, before, after, slow = self._places.get, self._open.get, dict[str, Visit](), defaultdict(list)
        for name, lane in zip(names, map(lane_of, names), strict=True):
            visit = before(name)
            if place := places(lane):
                leg, start, road, end, crawl, number = place
                if (speed := speed_of(name)) < crawl:
                    position = position_of(name)
                    slow[leg].append((road - position, start - position, name, number, speed))
                if visit and visit.leg == leg and not visit.past:
                    after[name] = visit
                    continue
                if end < NEAR and (metres := start - position_of(name)) <= NEAR:
                    after[name] = self._begin(name, leg, metres, speed, now, visit)
                    continue
            if visit and lane and not visit.past:
                visit.past, after[name] = lane[0] != ":", visit  # One more look, for what it loses in speeding up.
            elif visit:
                self._close(visit, now, self._totals(name))
        self._open, self.due = after, now + EVERY
        self._backs = {leg: self._queue(leg, sorted(vehicles), now) for leg, vehicles in slow.items()}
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

    def _queue(self, leg: int, slow: Sequence[tuple[float, float, str, int, float]], now: float) -> float:
        """A queue is unbroken from the stop line, or from where it stood at the last look."""
        reach, back, look, vehicle = self._backs.get(leg, 0.0), 0.0, len(self.times), self._vehicle
        for road, metres, name, lane, speed in slow:
            visit = self._open.get(name)
            if not visit or visit.leg != leg or visit.past or not visit.length:
                if road > max(reach, back) + _GAP or vehicle.isStopped(name):
                    continue
                if speed >= _HALTED and speed >= _SLOW * vehicle.getAllowedSpeed(name):  # A bicycle is always slow.
                    continue
                if not visit or visit.leg != leg or visit.past:
                    visit = self._open[name] = self._begin(name, leg, metres, speed, now, visit)
                visit.queued, visit.length = now, vehicle.getLength(name)
            elif visit.bound is None and now - visit.queued >= _STUCK:
                visit.bound = self._bound(name, leg)
            back = road + visit.length
            self.queues.extend((look, visit.number, lane, metres + visit.length))
        return back

    def _begin(self, name: str, leg: int, metres: float, speed: float, now: float, last: Visit | None) -> Visit:
        time_loss, stops = self._totals(name)
        stood = self._vehicle.getWaitingTime(name) if speed < _HALTED else 0.0
        if stood:  # This stop belongs to the new approach.
            stood = min(stood, EVERY)
            time_loss, stops = max(0.0, time_loss - stood), max(0, stops - 1)
            if last:
                time_loss, stops = max(time_loss, last.time_loss), max(stops, last.stops)
        if last:
            self._close(last, now, (time_loss, stops))
        arrival = now - stood + metres / max(self._vehicle.getAllowedSpeed(name), _HALTED)
        self.visits.append(Visit(len(self.visits), name, leg, now, arrival, time_loss, stops))
        return self.visits[-1]

    def _close(self, visit: Visit, now: float, totals: tuple[float, int]) -> None:
        visit.closed, visit.totals = now, totals

    def _totals(self, name: str) -> tuple[float, int]:
        try:
            stops = int(self._vehicle.getParameter(name, "device.tripinfo.waitingCount"))
        except Exception as error:
            if not is_sumo_error(error):
                raise
            stops = 0  # It has no trip record, as one from a saved state may not.
        return self._vehicle.getTimeLoss(name), stops

    def _bound(self, name: str, leg: int) -> int:
        ahead, edges = self._vehicle.getRoute(name)[max(0, self._vehicle.getRouteIndex(name)) :], self.legs[leg].edges
        for edge, onward in pairwise(ahead):
            if edge == edges[0] or edge not in edges:
                return self._turns.get((edge, onward), -1) if edge == edges[0] else -1
        return -1
