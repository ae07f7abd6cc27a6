"""A cell-transmission plant that advances a cycle at a time, on the paper's grid or any other roads."""

from dataclasses import dataclass

import numpy as np

from controller.arrays import Bools, Floats, Ints
from controller.model.problem import Turns


@dataclass(frozen=True)
class Plant:
    """One-way roads between junctions, where -1 is the outside."""

    origin: Ints  # σ
    junction: Ints  # τ
    turns: Turns

    @property
    def entries(self) -> Bools:
        return self.origin < 0

    @property
    def exits(self) -> Bools:
        return self.junction < 0


def grid(rows: int, columns: int, shares: tuple[float, float, float] = (0.2, 0.6, 0.2), spread: float = 0.05) -> Plant:
    """Two-way streets with an entry and an exit at each end, and no U-turns.

    `shares` are the left, straight and right ratios; their bounds lie `spread` of each to either side.
    """
    count = rows * columns
    here, heading = np.divmod(np.arange(4 * count), 4)  # Cell 4j + h arrives at j, heading N, E, S or W.
    row, column = np.divmod(here, columns)
    down, across = np.array([-1, 0, 1, 0])[heading], np.array([0, 1, 0, -1])[heading]

    def junction_at(row: Ints, column: Ints) -> Ints:
        inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        return np.where(inside, row * columns + column, -1)

    ahead = junction_at(row + down, column + across)
    leaving = np.where(ahead >= 0, 4 * ahead + heading, 4 * count + np.cumsum(ahead < 0) - 1)
    source = np.repeat(np.arange(4 * count), 3)
    target = leaving[4 * here[source] + (heading[source] + np.tile([-1, 0, 1], 4 * count)) % 4]
    ratio = np.tile(shares, 4 * count)
    return Plant(
        origin=np.concatenate([junction_at(row - down, column - across), here[ahead < 0]]),
        junction=np.concatenate([here, ahead[ahead < 0]]),
        turns=Turns(source, target, ratio, ratio * (1 - spread), np.minimum(ratio * (1 + spread), 1)),
    )


def advance(
    turns: Turns, volume: Floats, sending: Floats, waiting: Floats, supply: Floats
) -> tuple[Floats, Floats, Floats]:
    """One cycle: the next volumes, the flows that left, and how many of those `waiting` outside got in.

    `sending` is what each cell's demand and green allow. A cell that is offered more than its supply takes
    the same share from every sender, and a sender is held back by its fullest target (first in, first out).
    """
    count = len(volume)
    offered = waiting + turns.received(sending)
    taken = np.divide(supply, offered, out=np.ones(count), where=offered > supply)
    passing = np.ones(count)
    used = turns.ratio > 0
    np.minimum.at(passing, turns.source[used], taken[turns.target[used]])
    flows, admitted = sending * passing, waiting * taken
    arrivals = turns.received(flows)
    return volume + admitted + arrivals - flows, flows, admitted
