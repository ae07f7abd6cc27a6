"""Corrects the traffic model's saturation flows by measurement: for the start of a green, the rest, and its yellow.

A lane that a waiting turn or a full road blocks runs well at first and then dries up. One constant rate would
hide that, and choose the wrong cycle.
"""

import numpy as np

from controller.arrays import Bools, Floats
from controller.estimation.approaches.curves import usual_links
from controller.estimation.tallies import FLOOR, RECENT, leaning_on
from controller.model.permissions import PermissionTable
from controller.model.physics import SATURATION_FLOW
from controller.model.saturation import CHANGE, EARLY, LATE, saturation_flows
from controller.network import Network, Showing, total

# s of queue. Lanes that still queue late in a green are mostly blocked, and a long plan would take them to be slow.
STEADY_WEIGHT = 100.0


class Discharge:
    def __init__(self, network: Network) -> None:
        self._network, services, lights = network, network.services, network.lights
        self._first = lights.first[network.cell_light]
        place = services.stage - self._first[services.cell]
        spare = len(services.cell)  # the row for cells on red
        self._service = np.full((len(network.cells), np.bincount(lights.light).max()), spare)
        self._service[services.cell, place] = np.arange(spare)
        self._cells = np.arange(len(network.cells))
        self._seconds = np.zeros(3 * (spare + 1))
        self._vehicles = np.zeros(3 * (spare + 1))
        self._pending: list[tuple[Showing, Bools, Floats, float]] = []
        self._table, self._expected = PermissionTable(network), np.zeros((spare, 3))

    def expect(self, shares: Floats, rates: Floats) -> None:
        """`shares` are by movement, and the arrival `rates` by cell."""
        self._expected = saturation_flows(self._network, usual_links(len(rates)), self._table.weighted(shares), rates)

    def record(self, showing: Showing, queued: Bools, departed: Floats, seconds: float) -> None:
        """Add what queued cells discharged during `seconds` of `showing`."""
        self._pending.append((showing, queued, departed, seconds))

    def _book(self) -> None:
        """Many readings at once cost little more than one."""
        if not self._pending:
            return
        (showings, queued, departed, seconds), self._pending = zip(*self._pending, strict=True), []
        lights, cell_light = self._network.lights, self._network.cell_light
        green, ours, elapsed, stage, previous = (
            np.array([getattr(showing, name) for showing in showings])
            for name in ("green", "ours", "elapsed", "stage", "previous")
        )
        stage = np.where(green, stage, previous)
        part = np.where(green, elapsed >= lights.min_green[stage], CHANGE)
        when, cells = np.nonzero(np.array(queued) & ours[:, cell_light])
        light = cell_light[cells]
        slot = 3 * self._service[cells, stage[when, light] - self._first[cells]] + part[when, light]
        self._seconds += total(slot, np.array(seconds)[when], len(self._seconds))
        self._vehicles += total(slot, np.array(departed)[when, cells], len(self._seconds))

    def forget(self, seconds: float) -> None:
        self._book()
        keep = np.exp(-seconds / (2 * RECENT))
        self._seconds *= keep
        self._vehicles *= keep

    def rates(self, openness: Floats, distrusted: Bools, weight: float = STEADY_WEIGHT) -> tuple[Floats, Floats]:
        """Vehicles that a cycle of minimum greens moves, by cell; and a second of further green, by service.

        The model's flows count for `weight` seconds of queue.
        """
        services, lights = self._network.services, self._network.lights
        trust = ~distrusted[services.cell, None]
        prior = np.maximum(self._expected, FLOOR * SATURATION_FLOW * openness[:, None])
        vehicles, seconds = (own.reshape(-1, 3)[:-1] * trust for own in (self._vehicles, self._seconds))
        rate = np.maximum(leaning_on(prior, vehicles, seconds, weight), FLOOR * prior)
        base = rate[:, EARLY] * lights.min_green[services.stage]
        base += rate[:, CHANGE] * lights.change_time[services.stage]
        return total(services.cell, base, len(self._cells)), rate[:, LATE]
