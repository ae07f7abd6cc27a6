"""Notices silent and stuck detectors, by checking zones and loops against each other."""

import numpy as np

from controller.arrays import Bools, Floats
from controller.network import FAR, NEAR, Network, Readings, total

# Vehicles that must leave a cell while a zone's reading stays the same, for the zone to count as faulty.
_SILENT = np.array([12, 100, np.inf])  # by band: traffic may pass the upstream zones on another lane
_STUCK = np.array([40, 100, 200])  # a queue's discharge can hold a reading for a whole green
_FROZEN = 150.0  # s that a zone may report the same moving vehicles
_LOOP_EVIDENCE = 30  # vehicles that leave a stop-line zone uncounted
_SMALLEST_ZONE = 1.5  # vehicles. Traffic can cross a shorter zone between two readings.
_REGULAR = 0.5  # variance over mean of the arrivals between checks: 1 at random, near 0 like clockwork
_CHECK_EVERY = 10.0  # s


class Health:
    """A zone is trusted again as soon as its reading changes."""

    def __init__(self, network: Network, zones: int) -> None:
        covers, self._network = network.covers, network
        telling = covers.on_lane & (covers.storage >= _SMALLEST_ZONE)
        at_line = telling & (covers.band == NEAR)
        self._line_zone, self._line_cell = covers.zone[at_line], covers.cell[at_line]
        self._far_zone, self._far_cell = covers.zone[covers.band == FAR], covers.cell[covers.band == FAR]
        self._at_line = np.isin(np.arange(zones), self._line_zone)
        self._silent, self._stuck = np.full((2, zones), np.inf)
        self._silent[covers.zone[telling]] = _SILENT[covers.band[telling]]
        self._stuck[covers.zone] = _STUCK[covers.band]
        self._last = np.zeros(zones)
        self._changed = np.zeros(zones, dtype=bool)
        self._moving_for = np.zeros(zones)
        self._passed = np.zeros(zones)
        self._came = np.zeros(zones)  # by the zones upstream, since the reading changed
        self._rises = np.zeros(len(self._far_zone))
        self._arrivals = np.zeros((3, zones))  # since the reading changed: checks, and the sums of arrivals and squares
        self._held = np.zeros(len(network.cells))
        self._left = np.zeros(len(self._line_zone))
        self._unseen = np.zeros(len(network.cells))
        self._counted = np.zeros(len(network.cells))
        self._checked = -np.inf
        self.faulty_zones = np.zeros(zones, dtype=bool)
        self.blind = np.zeros(len(network.cells), dtype=bool)  # cells whose stop-line zone is faulty
        self.uncounted = np.zeros(len(network.cells), dtype=bool)  # cells whose loops miss most vehicles
        self.ever_faulty_zones = self.faulty_zones.copy()
        self.seen_leaving = np.zeros(len(network.cells))  # by the zones alone, since the start

    def update(self, now: float, readings: Readings, counted: Floats) -> None:
        drop = self._last - readings.vehicles
        self._changed |= drop != 0
        self._left += np.maximum(drop[self._line_zone], 0.0)
        self._rises -= np.minimum(drop[self._far_zone], 0.0)
        self._last = readings.vehicles
        if now >= self._checked + _CHECK_EVERY:
            self._check(readings, counted - self._counted)
            self._checked, self._counted = now, counted

    def _check(self, readings: Readings, counted: Floats) -> None:
        covers, cells = self._network.covers, len(self._network.cells)
        passed = total(covers.zone, counted[covers.cell], len(self._last))
        self._passed = np.where(self._changed, 0.0, self._passed + passed)
        moving = ~self._changed & (readings.vehicles > readings.halted)
        self._moving_for = np.where(moving, self._moving_for + _CHECK_EVERY, 0.0)
        # Traffic may join after a zone, as from a car park. So one that stays empty needs some seen before it too.
        came = total(covers.zone, total(self._far_cell, self._rises, cells)[covers.cell], len(self._last))
        self._came = np.where(self._changed, 0.0, self._came + came)
        silent = np.where(self._at_line | (self._came >= self._silent / 2), self._silent, np.inf)
        enough = np.where(readings.vehicles > 0, self._stuck, silent)
        clockwork = self._steady_stream(readings, counted) & (readings.vehicles > 0)
        self.faulty_zones = ((self._passed >= enough) | (self._moving_for > _FROZEN)) & ~clockwork
        if readings.doubted is not None:  # An estimate stays the same for as long as its lane is full.
            self.faulty_zones &= readings.doubted
        self.blind = total(self._line_cell, self.faulty_zones[self._line_zone], cells) > 0
        # Lane changes and ending trips also leave a zone, so the loops must miss well over half.
        left = total(self._line_cell, self._left, cells)
        self._unseen = np.clip(self._unseen + left - 3 * counted, 0.0, 3 * _LOOP_EVIDENCE)
        self.uncounted = self._unseen >= np.where(self.uncounted, 1.0, _LOOP_EVIDENCE)
        self.seen_leaving += left
        self.ever_faulty_zones = self.ever_faulty_zones | self.faulty_zones
        self._changed[:], self._left[:], self._rises[:] = False, 0.0, 0.0

    def _steady_stream(self, readings: Readings, counted: Floats) -> Bools:
        """By zone, whether its road's traffic comes so evenly that a sound zone may hold one reading."""
        covers = self._network.covers
        held = total(covers.cell, readings.vehicles[covers.zone], len(counted))
        arrived, self._held = total(covers.zone, (counted + held - self._held)[covers.cell], len(self._last)), held
        checks, sums, squares = self._arrivals = (self._arrivals + arrived ** np.arange(3)[:, None]) * ~self._changed
        return (sums > 0) & (squares * checks - sums**2 < _REGULAR * sums * checks)
