"""Reads zones, and the loops at the stop line, as far as anything can have changed."""

import numpy as np

from adapters.process.connection import Sumo
from adapters.sensing.cells import Layout
from adapters.sensing.detectors import counting_loops
from adapters.sensing.readers.areas import Areas
from adapters.sensing.readers.beyond import ExitLinkZones
from adapters.sensing.readers.counters import Counters, Going
from adapters.sensing.readers.imperfect import Imperfect
from controller.arrays import Bools, Floats, Ints
from controller.network import FAR, MID, NEAR, Network, Readings, Showing, total

_APART_EVERY = 4  # readings, for those who stand in a far zone although nobody nearer does
_PROOF = 12  # readings with traffic beyond a loop whose count stays the same
_SWEEP = 30  # Every so many readings, all is read.


class ZoneReader:
    def __init__(self, sumo: Sumo, layout: Layout, network: Network) -> None:
        zones, covers, self._lanes = layout.zones, network.covers, sumo.lane
        self.counters = Counters(sumo, counting_loops(layout))
        self._areas = Areas(sumo, [zone.lane if zone.whole else zone.name for zone in zones], [z.whole for z in zones])
        self._exit_links = ExitLinkZones(sumo, layout.exit_links, self.counters)
        # Where a cell's own lane is read whole, its two nearer zones have to be taken off, and can often be spared.
        cell_of = {cell: k for k, cell in enumerate(layout.cells)}
        own = {(zone.lane, zone.band): k for k, zone in enumerate(zones) if zone.lane in zone.cells}
        rows = [
            (own[lane, NEAR], own[lane, MID], k, cell_of[lane])
            for (lane, _), k in own.items()
            if zones[k].whole and (lane, MID) in own
        ]
        self._near, self._mid, self._far, self._cell = np.array(rows, dtype=np.int64).reshape(-1, 4).T.copy()
        self._always = np.setdiff1d(np.arange(len(zones)), [self._near, self._mid])
        self._read_always = self._areas.vehicles.prepared(self._always)
        self._every_zone = np.ones(len(zones), dtype=bool)
        self._close = np.array([zone.band != FAR for zone in zones], dtype=bool)
        self._behind = np.array([zone.band != NEAR for zone in zones], dtype=bool)
        self._zone_cell = np.array([cell_of[zone.cells[0]] for zone in zones], dtype=np.int64)
        self._line_zone, self._line_cell = covers.zone[covers.band == NEAR], covers.cell[covers.band == NEAR]
        self._raw, self._raw_halted = np.zeros((2, len(zones)))
        self._at_line, self._queued = np.zeros((2, len(cell_of)))
        self._vias, self._unheard = [link.via for link in layout.movements], np.zeros(len(layout.movements))
        self._heard, self._number = np.zeros(len(layout.movements)), 0
        self.retime(network)

    def retime(self, network: Network) -> None:
        self._network, self._going = network, Going(network)

    def read(self, showing: Showing, pressed: Bools, suspects: Bools) -> Readings:
        """`suspects` are cells whose loops seem to miss vehicles."""
        sweep, cell, cells = self._number % _SWEEP == 0, self._network.movements.cell, len(self._at_line)
        going = np.ones(len(cell), dtype=bool) if sweep else self._going(showing)
        changing = self._read_lanes(total(cell, going, cells) > 0)
        before, self._at_line = self._at_line, total(self._line_cell, self._raw[self._line_zone], cells)
        idle, due = self.counters.idle[: len(cell)], going if sweep else going & ((before + self._at_line)[cell] > 0)
        self.counters.read(showing.time, (due | (idle == 0)).nonzero()[0])
        if np.count_nonzero(suspects):
            self._examine(showing.time, suspects)
        vehicles = self._divide_lanes(changing, total(cell, idle == 0, cells))
        halted = self._read_halted(changing, vehicles)
        exit_links, queues = self._exit_links.read(showing.time, self._number)
        self._number += 1
        return Readings(vehicles, halted, self.counters.totals[: len(cell)], pressed, exit_links, queues)

    def through(self, imperfect: Imperfect, now: float, true: Readings) -> Readings:
        """The last reading, as these detectors would have it."""
        return imperfect.zones(true)

    def deaf_cells(self) -> list[int]:
        """Those with a loop that vehicles have been seen to cross uncounted."""
        return sorted(set(self._network.movements.cell[self._unheard >= _PROOF].tolist()))

    def stuck_beyond(self) -> list[str]:
        """The exit links' zones that have seemed stuck."""
        return self._exit_links.stuck_zones()

    def _read_lanes(self, open_cells: Bools) -> Bools:
        """Returns the zones that may have changed. A lane that stays empty, or stands at a red as it did, has not."""
        raw, near, far = self._raw, self._near, self._far
        before = raw[far]
        raw[self._always] = self._read_always()
        count, changing = raw[far], self._every_zone.copy()
        moved = (count != before) | (count > self._raw_halted[far]) | open_cells[self._cell]
        changing[near] = changing[self._mid] = changing[far] = awake = moved & (
            count + before + raw[near] + raw[self._mid] > 0
        )
        wanted = near[awake]
        raw[wanted] = self._areas.vehicles(wanted)
        return changing

    def _divide_lanes(self, changing: Bools, tails: Floats) -> Floats:
        """By zone. A stop-line zone still has those whose `tails` are on the line, by cell, and its lane has not."""
        raw, mid, far = self._raw, self._mid, self._far
        near = np.maximum(raw[self._near] - tails[self._cell], 0)
        beyond = np.maximum(raw[far] - near, 0)
        # A zone is spared only while it reads 0, or a stuck one would seem to change.
        wanted = mid[changing[mid] & (beyond + raw[mid] > 0)]
        raw[wanted] = self._areas.vehicles(wanted)
        vehicles = raw.copy()
        vehicles[self._near], vehicles[far] = near, np.maximum(beyond - raw[mid], 0)
        return vehicles

    def _read_halted(self, changing: Bools, vehicles: Floats) -> Floats:
        raw, far = self._raw_halted, self._far
        telling = np.logical_and(changing, vehicles)
        if self._number % _APART_EVERY:
            telling &= np.logical_or(self._close, self._queued[self._zone_cell])
        which = telling.nonzero()[0]
        raw[changing] = 0.0
        raw[which] = self._areas.halted(which)
        nearer = raw[self._near] + raw[self._mid]
        raw[far] = in_all = np.maximum(raw[far], nearer)
        halted = raw.copy()
        halted[far] = in_all - nearer
        self._queued = total(self._zone_cell, halted * self._behind, len(self._queued))
        return np.minimum(halted, vehicles)

    def _examine(self, now: float, suspects: Bools) -> None:
        """Trips that end, and lane changes, leave a zone uncounted too. So a loop is blamed only on sight."""
        which: Ints = np.flatnonzero(suspects[self._network.movements.cell])
        self.counters.read(now, which)
        counts, lanes = self.counters.totals[: len(self._vias)], self._lanes
        crossing = [
            bool(via) and lanes.getLastStepVehicleNumber(via) > 0 and lanes.getLastStepMeanSpeed(via) > 3
            for via in map(self._vias.__getitem__, which)
        ]
        self._unheard[which] += crossing
        self._unheard[(counts != self._heard) & (self._unheard < _PROOF)], self._heard = 0.0, counts
