"""What each stage allows each lane, as shares of the lane's traffic."""

from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.network import Network


class Permissions(NamedTuple):
    """By cell, and then by a stage's place in its light."""

    goes: Floats
    yields: Floats  # the part of `goes` that gives way
    halts: Floats  # the part of `yields` that must stop first
    adds: Floats  # by two places: what may go in the second, and not in the first
    keeps: Floats  # by two places: what may go all through the change
    opposed: Floats  # by place, then another cell's place: how much of that cell's traffic the yielders wait for


class PermissionTable:
    def __init__(self, network: Network) -> None:
        greens, conflicts, cell = network.greens, network.conflicts, network.movements.cell
        self._cell, self._cells = cell, len(network.cells)
        self._right_of_way = np.zeros((len(cell), network.lights.changes.shape[1]))
        self._right_of_way[greens.movement, network.lights.place[greens.stage]] = greens.right_of_way
        self._lasts = np.zeros((*self._right_of_way.shape, self._right_of_way.shape[1]), dtype=bool)
        self._lasts[greens.movement, network.lights.place[greens.stage]] = greens.lasts
        own, other = self._right_of_way[conflicts.movement], self._right_of_way[conflicts.foe]
        pair, self._place = np.nonzero((own > 0) & (own < other))
        self._yielder, self._foe = conflicts.movement[pair], conflicts.foe[pair]
        self._foe_place = cell[self._foe] - np.searchsorted(network.cell_light, network.cell_light[cell[self._foe]])
        self._widest = int(np.bincount(network.cell_light).max(initial=0))

    def weighted(self, shares: Floats) -> Permissions:
        """`shares` are by movement, of its cell's traffic."""
        right = self._right_of_way
        goes = shares[:, None] * (right > 0)
        yields = self._by_cell(goes * (right < 1))
        opposed = np.zeros((*yields.shape, self._widest))
        at = self._cell[self._yielder], self._place
        np.add.at(opposed, (*at, self._foe_place), shares[self._foe] * shares[self._yielder] / yields[at])
        adds = self._by_cell(goes[:, None, :] * (right == 0)[:, :, None])
        keeps = self._by_cell(goes[:, :, None] * self._lasts)
        return Permissions(self._by_cell(goes), yields, self._by_cell(goes * (right < 0.5)), adds, keeps, opposed)

    def _by_cell(self, by_movement: Floats) -> Floats:
        sums = np.zeros((self._cells, *by_movement.shape[1:]))
        np.add.at(sums, self._cell, by_movement)
        return sums
