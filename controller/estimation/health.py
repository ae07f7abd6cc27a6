"""Notices silent and stuck detectors, by checking zones and loops against each other."""

import numpy as np

from controller.arrays import Bools, Floats
from controller.estimation.tallies import RECENT, REFRESH
from controller.model.physics import QUEUE
from controller.network import FAR, NEAR, Network, Readings, total

# Vehicles that must leave a cell while a zone's reading stays the same, for the zone to count as faulty.
_SILENT = np.array([12, 100, np.inf])  # by band: traffic may pass the upstream zones on another lane
_STUCK = np.array([40, 100, 200])  # a queue's discharge can hold a reading for a whole green
_LOOP_EVIDENCE = 30  # vehicles that leave a stop-line zone uncounted


class Health:
    """A zone is trusted again as soon as its reading changes."""

    def __init__(self, network: Network, zones: int) -> None:
        covers, self._network = network.covers, network
        telling = covers.on_lane & (covers.storage >= QUEUE / 2)  # Traffic can cross less between two readings.
        at_line = telling & (covers.band == NEAR)
        self._line_zone, self._line_cell = covers.zone[at_line], covers.cell[at_line]
        self._far_zone, self._far_cell = covers.zone[covers.band == FAR], covers.cell[covers.band == FAR]
        self._at_line = np.isin(np.arange(zones), self._line_zone)
        self._silent, self._stuck = np.full((2, zones), np.inf)
        self._silent[covers.zone[telling]] = _SILENT[covers.band[telling]]
        self._stuck[covers.zone] = _STUCK[covers.band]
        self._last, self._moving_for, self._passed = np.zeros((3, zones))
        self._changed, self._checked = np.zeros(zones, dtype=bool), -np.inf
        self._came = np.zeros(zones)  # by the zones upstream, since the reading changed
        self._arrivals = np.zeros((3, zones))  # since then too, as `like_clockwork` takes them
        self._rises, self._left = np.zeros(len(self._far_zone)), np.zeros(len(self._line_zone))
        self._held, self._unseen, self._counted = np.zeros((3, len(network.cells)))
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
        if now >= self._checked + REFRESH:
            self._check(readings, counted - self._counted)
            self._checked, self._counted = now, counted

    def _check(self, readings: Readings, counted: Floats) -> None:
        covers, cells = self._network.covers, len(self._network.cells)
        passed = total(covers.zone, counted[covers.cell], len(self._last))
        self._passed = np.where(self._changed, 0.0, self._passed + passed)
        moving = ~self._changed & (readings.vehicles > readings.halted)
        self._moving_for = np.where(moving, self._moving_for + REFRESH, 0.0)
        # Traffic may join after a zone, as from a car park. So one that stays empty needs some seen before it too.
        came = total(covers.zone, total(self._far_cell, self._rises, cells)[covers.cell], len(self._last))
        self._came = np.where(self._changed, 0.0, self._came + came)
        silent = np.where(self._at_line | (self._came >= self._silent / 2), self._silent, np.inf)
        enough = np.where(readings.vehicles > 0, self._stuck, silent)
        clockwork = self._steady_stream(readings, counted) & (readings.vehicles > 0)
        self.faulty_zones = ((self._passed >= enough) | (self._moving_for > RECENT / 2)) & ~clockwork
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
        self._arrivals = (self._arrivals + arrived ** np.arange(3)[:, None]) * ~self._changed
        return like_clockwork(self._arrivals)


def like_clockwork(moments: Floats) -> Bools:
    """From a number of counts, their sum and the sum of their squares: whether they vary under half as random ones."""
    checks, sums, squares = moments
    return (sums > 0) & (squares * checks - sums**2 < sums * checks / 2)
