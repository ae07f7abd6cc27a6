"""Reads induction loops, and nothing else."""

from collections import defaultdict
from itertools import product

import numpy as np

from adapters.process.connection import Sumo
from adapters.sensing.cells import Layout
from adapters.sensing.detectors import counting_loops
from adapters.sensing.readers.counters import Counters, Going
from adapters.sensing.readers.imperfect import Imperfect
from adapters.sensing.roads import Link
from adapters.sensing.zones import VEHICLE_SPACE
from controller.arrays import Bools, Floats, Ints
from controller.estimation.loops.turns import TurnCounter
from controller.estimation.loops.virtual_zones import VirtualZones, Wiring
from controller.network import Network, Readings, Showing, total

_LANE_CHANGE = 0.3  # how likely a driver is to end up on a lane beside, against staying


class LoopReader:
    def __init__(self, sumo: Sumo, layout: Layout, network: Network) -> None:
        counting, coils = counting_loops(layout), layout.coils
        lines, self._line = np.unique(counting, return_inverse=True)
        self.counters = Counters(sumo, [*lines.tolist(), *(coil.name for coil in coils)])
        self._loop = np.concatenate([self._line, len(lines) + np.arange(len(coils))])  # as `Wiring` numbers them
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
        self._zones, self._imperfect_zones = (VirtualZones(network, wiring, len(self._loop)) for _ in range(2))
        self._turns, self._imperfect_turns = (_Turns(layout, network, self._line) for _ in range(2))
        self.retime(network)

    def retime(self, network: Network) -> None:
        self._going = Going(network)

    def read(self, showing: Showing, pressed: Bools, suspects: Bools) -> Readings:
        self.counters.read(showing.time, self._all)
        self._allowed = self._going(showing)
        counts = self._turns.counts(showing.time, self.counters.totals, self._allowed)
        return self._zones.readings(showing.time, counts, self.counters.idle[self._loop], pressed)

    def through(self, imperfect: Imperfect, now: float, true: Readings) -> Readings:
        """The last reading, as these detectors would have it."""
        counts, idle = imperfect.loops(now, self.counters.totals, self.counters.idle)
        counts = self._imperfect_turns.counts(now, counts, self._allowed)
        return self._imperfect_zones.readings(now, counts, idle[self._loop], true.pressed)

    def deaf_cells(self) -> list[int]:
        """Loops alone cannot tell a deaf one from trips that end at the line."""
        return []

    def stuck_beyond(self) -> list[str]:
        """The exit links have no zones."""
        return []


class _Turns:
    """Makes a count for each movement of those for each lane."""

    def __init__(self, layout: Layout, network: Network, line: Ints) -> None:
        movements, exits = network.exit_links.movements, layout.exits or {}
        self._lines, self._roads = int(line.max()) + 1, int(movements.exit.max()) + 1
        yields = total(network.greens.movement, network.greens.right_of_way < 1, len(line)) > 0
        self._counter = TurnCounter(line, movements.exit, movements.prior, yields)
        number = {coil: k for k, coil in enumerate(layout.coils, self._lines)}
        ways = [*layout.movements, *(link for each in layout.exit_links for link in each.ways or each.lanes)]
        edges = [link.target.rpartition("_")[0] if isinstance(link, Link) else "" for link in ways]
        road_of = dict(zip(edges, movements.exit.tolist(), strict=True))
        self._exit = np.array([number[coil] for coil in exits], dtype=np.int64)
        self._road = np.array([road_of[edge] for edge in exits.values()], dtype=np.int64)
        self._allowed, self._last, self._time = np.ones(len(line), dtype=bool), np.zeros(1), np.nan

    def counts(self, now: float, totals: Floats, allowed: Bools) -> Floats:
        """By movement, and then by each other loop. Only the lights' movements may not be `allowed`."""
        new, seconds = np.maximum(0.0, totals - self._last), now - self._time if now > self._time else 1.0
        self._last, self._time, self._allowed[: len(allowed)] = self._last + new, now, allowed
        self._counter.update(
            new[: self._lines], total(self._road, new[self._exit], self._roads), self._allowed, seconds
        )
        return np.concatenate([self._counter.counts, totals[self._lines :]])
