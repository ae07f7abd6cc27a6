"""Writes the detector file and reads the detectors."""

import xml.etree.ElementTree as ET
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from traci import constants

from adapters.files import xmlfiles
from adapters.files.letters import rank
from adapters.process.connection import Sumo
from adapters.sensing.cells import Layout
from adapters.sensing.outlets import Outlet
from adapters.sensing.roads import Link, Roads
from controller.arrays import Bools, Floats, Ints
from controller.errors import GreensplitError
from controller.network import FAR, NEAR, Network, OutletReadings, Readings, total

_PERIOD = 7200.0  # s. SUMO's loops get slower as their history grows, so it is cleared this often.
_FAR_EVERY = 5  # readings, for far zones, unless a controller follows vehicles through them
_OUTLETS_EVERY, _QUEUES_EVERY = 10, 2  # readings, for the outlets, and for their halted vehicles alone
_DIP = 2  # vehicles
_PROOF = 12  # readings with traffic beyond a loop whose count stays the same
_SWEEP = 30  # Every so many readings all loops are read, not only those with traffic moving over them.


def _loop_name(link: Link) -> str:
    return f"greensplit:{link.source}:{link.target}"


def _loop_names(outlet: Outlet) -> list[str]:
    return [*map(_loop_name, outlet.ways)] or [f"greensplit:{lane}:end" for lane in outlet.lanes]


def _span_name(outlet: Outlet, lane: str) -> str:
    return f"greensplit:{outlet.edge}:{lane}:outlet"


def _period(step: float) -> float:
    return round(round(_PERIOD / step) * step, 3)


def write_detectors(layout: Layout, roads: Roads, step: float, path: Path) -> Path:
    root = ET.Element("additional")
    common = {"period": str(_period(step)), "file": "NUL", "friendlyPos": "true"}
    for zone in layout.zones:
        span = {"pos": f"{zone.start:.2f}", "endPos": f"{zone.end:.2f}"}
        ET.SubElement(root, "laneAreaDetector", {"id": zone.name, "lane": zone.lane} | span | common)
    for outlet in layout.outlets:
        for lane, start in outlet.spans:
            span = {"pos": f"{start:.2f}", "endPos": f"{roads.lanes[lane].length:.2f}"}
            ET.SubElement(root, "laneAreaDetector", {"id": _span_name(outlet, lane), "lane": lane} | span | common)
        for lane, name in () if outlet.ways else zip(outlet.lanes, _loop_names(outlet), strict=True):
            place = {"lane": lane, "pos": f"{max(0.0, roads.lanes[lane].length - 1):.2f}"}
            ET.SubElement(root, "inductionLoop", {"id": name} | place | common)
    counted = set()
    for link in (*layout.movements, *(link for outlet in layout.outlets for link in outlet.ways)):
        place = {"lane": link.via, "pos": "0.05"}  # At 0, a vehicle that stood exactly on the line would be missed.
        if not link.via:
            # Without lanes inside the junction, only the next road tells movements apart; count each road once.
            way = (link.source, roads.lanes[link.target].edge)
            place = {"lane": link.source, "pos": f"{max(0.0, roads.lanes[link.source].length - 0.1):.2f}"}
            place |= {"vTypes": "greensplit:none"} if way in counted else {"nextEdges": way[1]}
            counted.add(way)
        ET.SubElement(root, "inductionLoop", {"id": _loop_name(link)} | place | common)
    return xmlfiles.write(root, path)


def loaded_outlets(sumo: Sumo, outlets: Sequence[Outlet]) -> list[Outlet]:
    """Those that SUMO has detectors for. A detector file from version 0.1 has none."""
    loaded = set(sumo.lanearea.getIDList())
    return [outlet for outlet in outlets if _span_name(outlet, outlet.spans[0][0]) in loaded]


class Detectors:
    """Reads by subscription over TraCI, and by direct calls in libsumo, where those are cheaper."""

    def __init__(self, sumo: Sumo, layout: Layout, network: Network, closely: bool) -> None:
        self._sumo, self._network, self._crossings = sumo, network, layout.crossings
        self._zones = np.array([zone.name for zone in layout.zones], dtype=object)
        beyond = [name for outlet in layout.outlets for name in _loop_names(outlet)]
        self._loops = np.array([*map(_loop_name, layout.movements), *beyond], dtype=object)
        self._movements, self._outlets = len(layout.movements), len(layout.outlets)
        self._spans = np.array([_span_name(o, lane) for o in layout.outlets for lane, _ in o.spans], dtype=object)
        self._span_outlet = np.repeat(np.arange(self._outlets), [len(outlet.spans) for outlet in layout.outlets])
        loaded = {*sumo.lanearea.getIDList(), *sumo.inductionloop.getIDList()}
        if not loaded.issuperset([*self._zones, *self._spans, *self._loops]):
            raise GreensplitError(
                "SUMO has not loaded greensplit's detectors for this scenario. Start it with the plugin's "
                "`command()`, or add the file from `greensplit detectors` to its additional files."
            )
        self._subscribed = not getattr(sumo, "isLibsumo", bool)()
        self._vehicles, self._halted = (
            sumo.lanearea.getLastStepVehicleNumber,
            sumo.lanearea.getLastStepHaltingNumber,
        )
        self._count = sumo.inductionloop.getIntervalVehicleNumber
        if self._subscribed:
            self._subscribe()
        elif len(self._loops):
            sumo.inductionloop.subscribe(self._loops[0], (constants.VAR_INTERVAL_NUMBER,))
        near = network.covers.band == NEAR
        self._near_zone, self._near_cell = network.covers.zone[near], network.covers.cell[near]
        self._in_interval = _read(self._count, self._loops)
        self._before_interval = -self._in_interval
        self._last_interval = _read(sumo.inductionloop.getLastIntervalVehicleNumber, self._loops)
        self._vias, self._unheard = [link.via for link in layout.movements], np.zeros(len(layout.movements))
        self._heard = self._totals()[: self._movements]
        self._moving = np.zeros(len(self._zones))
        self._last = self._moving, self._moving
        close = np.flatnonzero([zone.band != FAR for zone in layout.zones])
        self._due = [np.arange(len(self._zones))] + [close] * (0 if closely else _FAR_EVERY - 1)
        self._pressed = np.zeros(len(self._crossings), dtype=bool)
        self._readings = 0

    @property
    def reloaded(self) -> bool:
        """SUMO drops every subscription when it loads a scenario or a state."""
        return len(self._loops) > 0 and not self._sumo.inductionloop.getSubscriptionResults(self._loops[0])

    def read(self, states: dict[str, str], suspects: Bools) -> Readings:
        """`states` are those of the lights that are ours. `suspects` are cells whose loops seem to miss vehicles."""
        due = self._due[self._readings % len(self._due)]
        vehicles, halted = self._last[0].copy(), self._last[1].copy()
        vehicles[due], halted[due] = _read(self._vehicles, self._zones[due]), 0.0
        occupied = due[vehicles[due] > 0]
        halted[occupied] = np.minimum(_read(self._halted, self._zones[occupied]), vehicles[occupied])
        self._last, moving = (vehicles, halted), vehicles - halted
        self._read_loops(self._loops_to_read(moving))
        if suspects.any():
            self._examine(suspects)
        self._moving = moving
        self._read_buttons(states)
        outlets, queues = self._read_outlets()
        self._readings += 1
        return Readings(vehicles, halted, self._totals()[: self._movements], self._pressed.copy(), outlets, queues)

    def _read_outlets(self) -> tuple[OutletReadings | None, Floats | None]:
        if not self._outlets or self._readings % _QUEUES_EVERY:
            return None, None
        halted = total(self._span_outlet, _read(self._halted, self._spans), self._outlets)
        if self._readings % _OUTLETS_EVERY:
            return None, halted
        self._read_loops(np.arange(self._movements, len(self._loops)))
        vehicles = total(self._span_outlet, _read(self._vehicles, self._spans), self._outlets)
        return OutletReadings(vehicles, halted, self._totals()[self._movements :]), halted

    def _totals(self) -> Floats:
        return self._before_interval + self._in_interval

    def counts(self) -> Floats:
        """Each movement's vehicles so far, with every loop read."""
        self._read_loops(np.arange(len(self._loops)))
        return self._totals()[: self._movements]

    def deaf_cells(self) -> list[int]:
        """Those with a loop that vehicles have been seen to cross uncounted."""
        return sorted(set(self._network.movements.cell[self._unheard >= _PROOF].tolist()))

    def close(self) -> None:
        if self.reloaded:
            return
        for zone in (*self._zones, *self._spans) if self._subscribed else ():
            self._sumo.lanearea.unsubscribe(zone)
        for loop in self._loops[: None if self._subscribed else 1]:
            self._sumo.inductionloop.unsubscribe(loop)

    def _examine(self, suspects: Bools) -> None:
        """Trips that end, and lane changes, leave a zone uncounted too. So a loop is blamed only on sight."""
        which = np.flatnonzero(suspects[self._network.movements.cell])
        self._read_loops(which)
        counts, lanes = self._totals()[: self._movements], self._sumo.lane
        crossing = [
            bool(via) and lanes.getLastStepVehicleNumber(via) > 0 and lanes.getLastStepMeanSpeed(via) > 3
            for via in map(self._vias.__getitem__, which)
        ]
        self._unheard[which] += crossing
        self._unheard[(counts != self._heard) & (self._unheard < _PROOF)], self._heard = 0.0, counts

    def _loops_to_read(self, moving: Floats) -> Ints:
        if self._readings % _SWEEP == 0:
            return np.arange(len(self._loops))
        active = total(self._near_cell, (moving + self._moving)[self._near_zone], len(self._network.cells))
        return np.flatnonzero(active[self._network.movements.cell])

    def _read_loops(self, which: Ints) -> None:
        counts = _read(self._count, self._loops[which])
        if (fallen := counts < self._in_interval[which]).any() and self._were_cleared(which[fallen], counts[fallen]):
            self._last_interval = _read(self._sumo.inductionloop.getLastIntervalVehicleNumber, self._loops)
            self._before_interval += self._last_interval
            self._in_interval = _read(self._count, self._loops)
        else:
            self._in_interval[which] = counts

    def _were_cleared(self, fallen: Ints, counts: Floats) -> bool:
        """A count also dips for a moment. The clock cannot tell the two apart, once a state has been loaded."""
        last, before = (
            _read(self._sumo.inductionloop.getLastIntervalVehicleNumber, self._loops[fallen]),
            self._in_interval[fallen],
        )
        return bool(((last != self._last_interval[fallen]) | (last >= before - 1) & (counts < before - _DIP)).any())

    def _read_buttons(self, states: dict[str, str]) -> None:
        """A press holds until the crossing turns green. People press when they stand at the kerb."""
        edge, person = self._sumo.edge, self._sumo.person
        if not self._crossings or not person.getIDCount():
            self._pressed[:] = False
            return
        for button, (light, crossing) in enumerate(self._crossings):
            if light not in states or rank(states[light][crossing.indices[0]]):
                self._pressed[button] = False
            elif not self._pressed[button]:
                people = (p for end in crossing.ends for p in edge.getLastStepPersonIDs(end))
                self._pressed[button] = any(person.getNextEdge(p) == crossing.edge for p in people)

    def _subscribe(self) -> None:
        zones, loops = self._sumo.lanearea, self._sumo.inductionloop
        number, halting = constants.LAST_STEP_VEHICLE_NUMBER, constants.LAST_STEP_VEHICLE_HALTING_NUMBER
        for zone in (*self._zones, *self._spans):
            zones.subscribe(zone, (number, halting))
        for loop in self._loops:
            loops.subscribe(loop, (constants.VAR_INTERVAL_NUMBER,))
        self._vehicles = lambda zone: zones.getSubscriptionResults(zone)[number]
        self._halted = lambda zone: zones.getSubscriptionResults(zone)[halting]
        self._count = lambda loop: loops.getSubscriptionResults(loop)[constants.VAR_INTERVAL_NUMBER]


def _read(getter: Callable[[str], int], names: np.ndarray) -> Floats:
    return np.fromiter(map(getter, names.tolist()), np.float64, len(names))
