"""Reads zones, and the loops at the stop line, as far as anything can have changed."""

import numpy as np

from adapters.process.connection import Sumo
from adapters.sensing.cells import Layout
from adapters.sensing.detectors import counting_loops
from adapters.sensing.readers.areas import Areas
from adapters.sensing.readers.beyond import OutletZones
from adapters.sensing.readers.counters import Counters
from controller.arrays import Bools, Floats, Ints
from controller.network import FAR, NEAR, Network, Readings, Showing, total

_FAR_EVERY = 5  # readings, for far zones, unless a controller follows vehicles through them
_HALTED_EVERY = 4  # readings, for those who stand upstream of a stop line where nobody does
_PROOF = 12  # readings with traffic beyond a loop whose count stays the same
_SWEEP = 30  # Every so many readings, all is read.
_LATE = 2.0  # s into the next green in which a driver may still cross


class ZoneReader:
    def __init__(self, sumo: Sumo, layout: Layout, network: Network, closely: bool) -> None:
        zones, covers, self._lanes = layout.zones, network.covers, sumo.lane
        self.counters = Counters(sumo, counting_loops(layout))
        self._areas = Areas(sumo, [zone.lane if zone.whole else zone.name for zone in zones], [z.whole for z in zones])
        self._outlets = OutletZones(sumo, layout.outlets, self.counters)
        # A lane's count includes its stop-line zone, which has to be taken off.
        at_line = {zone.lane: k for k, zone in enumerate(zones) if zone.band == NEAR and zone.lane in zone.cells}
        pairs = [(k, at_line[z.lane], z.lane) for k, z in enumerate(zones) if z.whole and z.lane in z.cells]
        cell_of = {cell: k for k, cell in enumerate(layout.cells)}
        rows = [(outer, inner, cell_of[lane]) for outer, inner, lane in pairs]
        self._outer, self._inner, self._pair_cell = np.array(rows, dtype=np.int64).reshape(-1, 3).T
        bands = np.array([zone.band for zone in zones], dtype=np.int64)
        always = np.setdiff1d(np.arange(len(zones)), self._inner)
        self._due = [always] + [always[bands[always] != FAR]] * (0 if closely else _FAR_EVERY - 1)
        self._upstream = np.array([zone.whole for zone in zones], dtype=bool)
        self._zone_cell = np.array([cell_of[zone.cells[0]] for zone in zones], dtype=np.int64)
        self._near_zone, self._near_cell = covers.zone[covers.band == NEAR], covers.cell[covers.band == NEAR]
        self._raw, self._raw_halted, self._near = np.zeros(len(zones)), np.zeros(len(zones)), np.zeros(len(cell_of))
        self._standing = np.zeros(len(cell_of))
        self._vias, self._unheard = [link.via for link in layout.movements], np.zeros(len(layout.movements))
        self._heard, self._number = np.zeros(len(layout.movements)), 0
        self.retime(network)

    def retime(self, network: Network) -> None:
        greens, self._network = network.greens, network
        self._light = network.cell_light[network.movements.cell]
        self._goes = np.zeros((len(self._light), network.lights.changes.shape[1]), dtype=bool)
        self._goes[greens.movement, network.lights.place[greens.stage]] = True
        self._movements = np.arange(len(self._light))

    def read(self, showing: Showing, pressed: Bools, suspects: Bools) -> Readings:
        """`suspects` are cells whose loops seem to miss vehicles."""
        sweep, cell, cells = self._number % _SWEEP == 0, self._network.movements.cell, len(self._near)
        going = self._going(showing) | sweep
        changing = self._read_counts(total(cell, going, cells) > 0)
        near, self._near = self._near, total(self._near_cell, self._raw[self._near_zone], cells)
        idle = self.counters.idle[: len(cell)]
        self.counters.read(showing.time, (going & (near + self._near + sweep > 0)[cell] | (idle == 0)).nonzero()[0])
        if suspects.any():
            self._examine(showing.time, suspects)
        # The zone still has a vehicle whose tail is over the line, and the lane has not.
        vehicles, tails = self._raw.copy(), total(cell, idle == 0, cells)[self._pair_cell]
        vehicles[self._outer] -= np.minimum(np.maximum(vehicles[self._inner] - tails, 0), vehicles[self._outer])
        halted = self._read_halted(changing, vehicles)
        outlets, queues = self._outlets.read(showing.time, self._number)
        self._number += 1
        return Readings(vehicles, halted, self.counters.totals[: len(cell)], pressed, outlets, queues)

    def deaf_cells(self) -> list[int]:
        """Those with a loop that vehicles have been seen to cross uncounted."""
        return sorted(set(self._network.movements.cell[self._unheard >= _PROOF].tolist()))

    def _going(self, showing: Showing) -> Bools:
        """By movement, whether it may have been used since the last reading."""
        place, settled = self._network.lights.place, showing.green & (showing.elapsed >= _LATE)
        stage, other = place[showing.stage], place[np.where(settled, showing.stage, showing.previous)]
        goes = self._goes[self._movements, stage[self._light]] | self._goes[self._movements, other[self._light]]
        return goes | ~showing.ours[self._light]

    def _read_counts(self, open_cells: Bools) -> Bools:
        """Returns the zones that were read. A lane that stays empty, or stands at a red as it did, needs no more."""
        raw, outer, inner = self._raw, self._outer, self._inner
        due, before = self._due[self._number % len(self._due)], raw[outer]
        raw[due] = self._areas.vehicles(due)
        count, changing = raw[outer], np.zeros(len(raw), dtype=bool)
        still = (count == before) & (count == self._raw_halted[outer]) & ~open_cells[self._pair_cell]
        awake = ~still & (count + raw[inner] > 0)
        changing[due], changing[outer], changing[inner] = True, awake, awake
        raw[inner[awake]] = self._areas.vehicles(inner[awake])
        return changing

    def _read_halted(self, changing: Bools, vehicles: Floats) -> Floats:
        raw, outer, inner = self._raw_halted, self._outer, self._inner
        apart = self._number % _HALTED_EVERY == 0
        telling = ~self._upstream | (self._standing[self._zone_cell] > 0) | (raw > 0) | apart
        which = (changing & (vehicles > 0) & telling).nonzero()[0]
        raw[changing] = 0.0
        raw[which] = self._areas.halted(which)
        raw[outer] = np.maximum(raw[outer], raw[inner])
        halted = raw.copy()
        halted[outer] -= raw[inner]
        self._standing = total(self._near_cell, halted[self._near_zone], len(self._near))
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
