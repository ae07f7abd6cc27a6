"""Selective detection: each zone also tells the classes of its vehicles, and whether they are past its bus stop."""

from collections.abc import Mapping

import numpy as np

from adapters.process.connection import Sumo
from adapters.sensing.cells import Layout
from adapters.sensing.roads import Roads
from controller.arrays import Floats
from controller.network import Transit

_DRAWN_UP = 3.0  # m past a stop's end, by which a vehicle has left it


class SelectiveDetectors:
    """`priority` is by SUMO's vehicle class: the cars that one vehicle is worth."""

    def __init__(self, sumo: Sumo, layout: Layout, roads: Roads, priority: Mapping[str, float]) -> None:
        self._sumo, self._zones, self._priority = sumo, layout.zones, priority
        self._extra: dict[str, float] = {}  # by vehicle in a zone just now, to spare asking its class again
        stops = [
            (roads.lanes[lane].edge, sumo.busstop.getEndPos(stop))
            for stop in sumo.busstop.getIDList()
            if (lane := sumo.busstop.getLaneID(stop)) in roads.lanes
        ]
        # Each cell's nearest stop, as a distance from its line. A detector just beyond it divides the zone there.
        nearest: dict[str, float] = {}
        for zone in layout.zones:
            for position in (
                end
                for edge, end in stops
                if edge == roads.lanes[zone.lane].edge and zone.start - 5 <= end <= zone.end + 5
            ):
                for cell in zone.cells:
                    nearest[cell] = min(zone.reach - (position - zone.start), nearest.get(cell, np.inf))
        self._stop = [min(nearest.get(cell, np.inf) for cell in zone.cells) - _DRAWN_UP for zone in layout.zones]

    def read(self, vehicles: Floats) -> Transit:
        zones, vehicle, known, self._extra = self._sumo.lanearea, self._sumo.vehicle, self._extra, {}
        lanes = self._sumo.lane
        found = Transit(*np.zeros((3, len(vehicles))))
        for k in np.flatnonzero(vehicles).tolist():
            zone = self._zones[k]
            for name in (
                lanes.getLastStepVehicleIDs(zone.lane) if zone.whole else zones.getLastStepVehicleIDs(zone.name)
            ):
                if name in self._extra:  # A nearer zone has it.
                    continue
                extra = known[name] if name in known else self._priority.get(vehicle.getVehicleClass(name), 1.0) - 1
                self._extra[name] = extra
                if not extra:
                    continue
                if vehicle.isStopped(name):
                    found.dwelling[k] += extra
                elif (
                    self._stop[k] < np.inf
                    and vehicle.getLaneID(name) == zone.lane
                    and zone.reach - (vehicle.getLanePosition(name) - zone.start) > self._stop[k]
                ):
                    found.before_stop[k] += extra
                else:
                    found.coming[k] += extra
        return found
