"""Reads induction loops, and nothing else."""

from collections import defaultdict
from itertools import product

import numpy as np

from adapters.process.connection import Sumo
from adapters.sensing.cells import Layout
from adapters.sensing.detectors import counting_loops
from adapters.sensing.readers.counters import Counters
from adapters.sensing.readers.imperfect import Imperfect
from adapters.sensing.zones import VEHICLE_SPACE
from controller.arrays import Bools
from controller.estimation.loops.virtual_zones import VirtualZones, Wiring
from controller.network import Network, Readings, Showing

_LANE_CHANGE = 0.3  # how likely a driver is to end up on a lane beside, against staying


class LoopReader:
    def __init__(self, sumo: Sumo, layout: Layout, network: Network) -> None:
        counting, coils = counting_loops(layout), layout.coils
        self.counters = Counters(sumo, [*counting, *(coil.name for coil in coils)])
        number, stretches = {coil: k for k, coil in enumerate(coils, len(counting))}, layout.stretches
        heads = [(k, number[coil]) for k, stretch in enumerate(stretches) for coil in stretch.heads]
        inlets = {(k, number[coil]): 1.0 for k, stretch in enumerate(stretches) for coil in stretch.inlets}
        side_by_side = defaultdict(list)
        for cell, road in enumerate(network.cell_road.tolist()):
            side_by_side[road].append(2 * cell + 1)
        for own in side_by_side.values():
            entries = [number[coil] for k in own for coil in stretches[k].inlets]
            for way in product((k for k in own if stretches[k].inlets), entries):
                inlets.setdefault(way, _LANE_CHANGE)
        (head_stretch, head_loop), (inlet_stretch, inlet_loop) = (
            np.array(list(pairs), dtype=np.int64).reshape(-1, 2).T for pairs in (heads, inlets)
        )
        wiring = Wiring(
            np.array([stretch.length / VEHICLE_SPACE for stretch in stretches]),
            np.array([stretch.seconds for stretch in stretches]),
            *(head_stretch, head_loop, inlet_stretch, inlet_loop),
            np.array(list(inlets.values())),
        )
        self._all = np.arange(len(self.counters.idle))
        self._zones, self._imperfect_zones = (VirtualZones(network, wiring, len(self._all)) for _ in range(2))

    def retime(self, network: Network) -> None:
        """Every loop is read every time, whatever the lights show."""

    def read(self, showing: Showing, pressed: Bools, suspects: Bools) -> Readings:
        self.counters.read(showing.time, self._all)
        return self._zones.readings(showing.time, self.counters.totals, self.counters.idle, pressed)

    def through(self, imperfect: Imperfect, now: float, true: Readings) -> Readings:
        """The last reading, as these detectors would have it."""
        counts, idle = imperfect.loops(now, self.counters.totals, self.counters.idle)
        return self._imperfect_zones.readings(now, counts, idle, true.pressed)

    def deaf_cells(self) -> list[int]:
        """Loops alone cannot tell a deaf one from trips that end at the line."""
        return []

    def stuck_beyond(self) -> list[str]:
        """The exit links have no zones."""
        return []
