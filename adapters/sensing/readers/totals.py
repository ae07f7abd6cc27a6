"""Counts the vehicles on whole approaches and exits. That needs no loops, and no reading between two decisions."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from adapters.process.connection import Sumo
from adapters.sensing.cells import Layout
from adapters.sensing.exit_lanes import ExitLanes
from adapters.sensing.readers.areas import Areas
from adapters.sensing.readers.imperfect import Imperfect
from adapters.sensing.roads import Roads
from adapters.sensing.zones import VEHICLE_SPACE, fewest_zones
from controller.arrays import Bools, Floats, Ints
from controller.equipment import Sensors
from controller.network import NEAR, Readings, total

_HALTED = 0.1  # m/s, as SUMO has it for a lane
_SEEDS = 1 << 32  # between the random streams of two sets of detectors


class Counts(NamedTuple):
    vehicles: Floats
    halted: Floats


class Shares:
    """How much of each zone counts for each cell. Cells that fan out from one lane share its zones equally."""

    def __init__(self, layout: Layout, roads: Roads) -> None:
        self.zones, self._cells = fewest_zones(layout.zones, roads), len(layout.cells)
        cell_of = {cell: k for k, cell in enumerate(layout.cells)}
        whole = {(zone.lane, cell) for zone in self.zones if zone.whole for cell in zone.cells}
        covers = [(k, zone, cell) for k, zone in enumerate(self.zones) for cell in zone.cells]
        self._zone = np.array([k for k, _, _ in covers], dtype=np.int64)
        self._cell = np.array([cell_of[cell] for _, _, cell in covers], dtype=np.int64)
        share = np.array([1 / len(zone.cells) for _, zone, _ in covers])
        self._near = share * [zone.band == NEAR for _, zone, _ in covers]
        self._all = share * [zone.whole or (zone.lane, cell) not in whole for _, zone, cell in covers]
        lengths = np.array([zone.end - zone.start for zone in self.zones])
        self.storage = np.maximum(1.0, self.in_all(lengths / VEHICLE_SPACE))

    def in_all(self, by_zone: Floats) -> Floats:
        return total(self._cell, by_zone[self._zone] * self._all, self._cells)

    def at_line(self, by_zone: Floats) -> Floats:
        return total(self._cell, by_zone[self._zone] * self._near, self._cells)


class _Counter:
    def __init__(self, areas: Areas, which: Ints | slice = slice(None)) -> None:
        self._areas, self._numbers = areas, np.arange(areas.count)[which]
        self._vehicles = areas.vehicles.prepared(which)

    def read(self) -> Counts:
        vehicles = self._vehicles()
        halted, occupied = np.zeros(len(vehicles)), vehicles.nonzero()[0]
        halted[occupied] = self._areas.halted(self._numbers[occupied])
        return Counts(vehicles, halted)


class _Report:
    """True counts as the equipment passes them on."""

    def __init__(self, sensors: Sensors, seed: int) -> None:
        self._imperfect = None if replace(sensors, range=None) == Sensors() else Imperfect(sensors, seed)
        self.remembers = bool(sensors.miss or sensors.delay)

    def of(self, now: float, true: Counts) -> Counts:
        if not self._imperfect:
            return true
        told = self._imperfect.zones(Readings(*true, np.zeros(1), np.zeros(0, dtype=bool)))
        told = self._imperfect.late(now, told)
        return Counts(told.vehicles, told.halted)


class ApproachTotals:
    def __init__(self, sumo: Sumo, shares: Shares, sensors: Sensors, seed: int) -> None:
        zones, self._shares, self.storage = shares.zones, shares, shares.storage
        areas = Areas(sumo, [zone.lane if zone.whole else zone.name for zone in zones], [zone.whole for zone in zones])
        self._near = np.flatnonzero([zone.band == NEAR for zone in zones])
        self._every_zone, self._near_zones = _Counter(areas), _Counter(areas, self._near)
        self._report, self._true, self._read_at = (
            _Report(sensors, abs(seed) + _SEEDS),
            np.zeros((2, len(zones))),
            np.nan,
        )

    @property
    def remembers(self) -> bool:
        """Whether it has to be read every second, as what it tells depends on what went before."""
        return self._report.remembers

    def read(self, now: float) -> tuple[Counts, Counts]:
        """By cell: those on the whole approach, and those at the line."""
        true, shares = self._every_zone.read(), self._shares
        self._true[:], self._read_at = true, now
        told = self._report.of(now, true)
        return Counts(*map(shares.in_all, told)), Counts(*map(shares.at_line, told))

    def callers(self, now: float) -> tuple[Bools, Bools]:
        """By cell, whether somebody is at the line, and whether somebody stands there. No imperfection affects it."""
        if now != self._read_at:
            self._true[:, self._near] = self._near_zones.read()
        return self._shares.at_line(self._true[0]) > 0, self._shares.at_line(self._true[1]) > 0


class ExitTotals:
    """They are read from the lanes themselves, so any file of detectors serves. Loops alone leave them unwatched."""

    def __init__(self, sumo: Sumo, exits: ExitLanes, sensors: Sensors, seed: int, watched: bool) -> None:
        self._watched = watched
        spans = [(k, span) for k, own in enumerate(exits.spans) for span in own]
        self._sumo, self._count, self._exit = sumo, len(exits.names), np.array([k for k, _ in spans], dtype=np.int64)
        self._lanes = _Counter(Areas(sumo, [span.lane for _, span in spans], [True] * len(spans)))
        self._cut = [(number, span) for number, (_, span) in enumerate(spans) if not span.whole]
        self._report = _Report(sensors, abs(seed) + 2 * _SEEDS)

    def read(self, now: float) -> Counts:
        if not self._watched:
            return Counts(*np.full((2, self._count), np.nan))
        (vehicles, halted), lane, vehicle = self._lanes.read(), self._sumo.lane, self._sumo.vehicle
        for k, span in self._cut:
            names = lane.getLastStepVehicleIDs(span.lane) if vehicles[k] else ()
            within = [name for name in names if vehicle.getLanePosition(name) <= span.length]
            vehicles[k], halted[k] = len(within), halted[k] and sum(vehicle.getSpeed(name) < _HALTED for name in within)
        return self._report.of(now, Counts(*(total(self._exit, each, self._count) for each in (vehicles, halted))))
