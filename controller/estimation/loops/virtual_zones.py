"""From loops' counts and occupancy to what zones would read."""

from dataclasses import dataclass

import numpy as np

from controller.arrays import Bools, Floats, Ints
from controller.estimation.loops.stretches import Stretches
from controller.estimation.tallies import LASTING, WARM_UP
from controller.model.physics import GAP
from controller.network import (
    EXIT_LINKS_EVERY,
    MID,
    NEAR,
    QUEUES_EVERY,
    USUAL_SPEED,
    ExitLinkReadings,
    Network,
    Readings,
    total,
)

_SILENT, _STUCK = 8, 12  # vehicles that leave while a stop-line loop stays free; or one by one while it is covered


@dataclass(frozen=True)
class Wiring:
    """Stretches are each cell's near and upstream ones, and then the exit links. Loops begin with the movements'."""

    storage: Floats  # by stretch, vehicles
    seconds: Floats  # by stretch, at the speed limit
    head_stretch: Ints  # One entry for each loop at a stretch's end.
    head_loop: Ints
    inlet_stretch: Ints  # One entry for each loop whose traffic may come into a stretch,
    inlet_loop: Ints
    inlet_bias: Floats  # and how likely it is to: 1 on the stretch's own lane.


class VirtualZones:
    def __init__(self, network: Network, wiring: Wiring, loops: int) -> None:
        self._wiring, self._cells, count = wiring, len(network.cells), len(wiring.storage)
        self._near, self._far = slice(0, 2 * self._cells, 2), slice(1, 2 * self._cells, 2)
        self._beyond = slice(2 * self._cells, None)
        cell, self._lit = network.exit_links.movements.cell, len(network.movements.cell)
        self._exit_stretch = np.where(cell < self._cells, 2 * cell, self._cells + cell)
        lanes = np.concatenate([np.ones(2 * self._cells), network.exit_links.lanes])
        roads = np.arange(count)
        roads[self._near], roads[self._far] = 2 * network.cell_road, 2 * network.cell_road + 1
        self._stretches = Stretches(wiring.storage, wiring.seconds, lanes, roads)
        covers = network.covers
        self._near_storage, self._to_near = covers.storage[covers.band == NEAR], np.zeros(count)
        self._to_near[self._near] = (covers.reach[covers.band == MID] - covers.reach[covers.band == NEAR]) / USUAL_SPEED
        self._counts, self._covered, self._passed = np.zeros((3, loops))
        self._flow, self._missed, self._unbroken, self._pause = np.zeros(count), *np.zeros((3, self._cells))
        self._time, self._number, self._seconds = np.nan, 0, 0.0
        self._share_out()

    def readings(self, now: float, counts: Floats, idle: Floats, pressed: Bools) -> Readings:
        """By loop: its vehicles since the start, and the seconds since one was on it."""
        wiring, stretches, near, size = self._wiring, self._stretches, self._near, len(self._flow)
        counts = np.maximum(counts, self._counts)  # SUMO takes back a vehicle that changes lane on a loop.
        seconds, new = now - self._time if now > self._time else 1.0, counts - self._counts
        self._time, self._counts, self._covered = now, counts, (self._covered + seconds) * ((idle == 0) & (new <= 0))
        came = total(wiring.inlet_stretch, self._portion * new[wiring.inlet_loop], size)
        left = total(self._exit_stretch, new[: len(self._exit_stretch)], size)
        left[self._far] = came[near]
        free = np.full(size, np.inf)
        np.minimum.at(free, wiring.head_stretch, idle[wiring.head_loop])
        least = np.minimum(1.0, total(wiring.head_stretch, self._presence * (idle[wiring.head_loop] == 0), size))
        # One that is counted out already may still have its tail on the loop.
        least *= total(self._exit_stretch, idle[: len(self._exit_stretch)] == 0, size) == 0
        least[self._far] = 0.0
        queued = (self._covered[wiring.inlet_loop] >= GAP) & (wiring.inlet_bias == 1)
        full = (total(wiring.inlet_stretch, queued * self._portion, size) > 0.3) & (stretches.halted > 0)
        stretches.update(came, left, free, least, full, seconds)

        self._flow += left
        self._passed += new
        (vehicles, halted), exit_links = self._divide(least[near], seconds), None
        failed = np.zeros(vehicles.shape, dtype=bool)
        failed[:, NEAR] = self._failed(free[near], left[near], seconds)
        vehicles[failed] = halted[failed] = 0.0  # It is then taken for a silent zone.
        queues = stretches.halted[self._beyond] if self._number % QUEUES_EVERY == 0 else None
        if self._number % EXIT_LINKS_EVERY == 0:
            self._share_out(EXIT_LINKS_EVERY * seconds)
            beyond = counts[self._lit : len(self._exit_stretch)]
            exit_links = ExitLinkReadings(stretches.vehicles[self._beyond], stretches.halted[self._beyond], beyond)
        self._number += 1
        counted = counts[: self._lit]
        return Readings(vehicles.ravel(), halted.ravel(), counted, pressed, exit_links, queues, doubted=failed.ravel())

    def _divide(self, least: Floats, seconds: float) -> tuple[Floats, Floats]:
        """By cell and band. The near stretch holds two bands, which the time since each vehicle came tells apart."""
        stretches, near, far = self._stretches, self._near, self._far
        count, halted = stretches.vehicles[near], stretches.halted[near]
        arrived = count - stretches.since(self._to_near, seconds)[near]
        first = np.minimum(np.maximum(np.minimum(arrived, self._near_storage), least), count)
        # A queue moves off from its front.
        standing = np.where(stretches.standing[near], np.minimum(halted, first), np.maximum(0, halted - count + first))
        return (
            np.column_stack([first, count - first, stretches.vehicles[far]]),
            np.column_stack([standing, halted - standing, stretches.halted[far]]),
        )

    def _failed(self, free: Floats, left: Floats, seconds: float) -> Bools:
        """By cell, whether its stop-line loop is silent or stuck."""
        self._missed = (self._missed + left) * (free > seconds + GAP)
        alone = (self._stretches.vehicles[self._near] < 1.5) & (self._pause >= GAP)
        self._unbroken = (self._unbroken + left * alone) * (free == 0)
        self._pause = (self._pause + seconds) * (left == 0)
        return (self._missed >= _SILENT) | (self._unbroken >= _STUCK)

    def _share_out(self, seconds: float = 0.0) -> None:
        """Share each loop's traffic among its stretches, so that each gets as much as has lately left it.

        What that leaves short must have come in past no loop.
        """
        wiring, keep = self._wiring, np.exp(-seconds / LASTING)
        stretch, loop, loops = wiring.inlet_stretch, wiring.inlet_loop, len(self._passed)
        self._flow *= keep
        self._passed *= keep
        self._seconds = self._seconds * keep + seconds
        flow = self._flow + self._stretches.vehicles + 1
        flow[self._far] = flow[self._near] + self._stretches.vehicles[self._far]
        # A loop serves its own road's near stretches, or upstream ones, or an exit link; and may serve one of each.
        kind = np.where(stretch < 2 * self._cells, stretch % 2, 2)
        portion, purpose = wiring.inlet_bias * flow[stretch], 3 * loop + kind
        portion = portion / total(purpose, portion, 3 * loops)[purpose]
        for _ in range(3):
            expected = total(stretch, portion * (self._passed[loop] + 1), len(flow))
            portion = portion * (flow / np.maximum(expected, 1e-9))[stretch]
            portion = portion / np.maximum(1.0, total(purpose, portion, 3 * loops))[purpose]
        counted = total(stretch, portion * (self._passed[loop] + 1), len(flow))
        # Those still inside are left out. Over a stuck loop, they would be their own evidence for more.
        self._stretches.unseen = np.maximum(0.0, flow - counted - self._stretches.vehicles) / (
            self._seconds + 3 * WARM_UP
        )
        self._portion, use = portion, flow[wiring.head_stretch] * (wiring.head_stretch % 2 == 0)
        at_light = wiring.head_stretch < 2 * self._cells
        self._presence = np.where(
            at_light, use / np.maximum(total(wiring.head_loop, use, loops), 1e-9)[wiring.head_loop], 1
        )
