"""A one-way street of lights, small enough to work out on paper.

Light k has cells 2k (the street) and 2k + 1 (a side road), and a stage for each with the same number. Every cell has
one movement, and three zones that hold 4, 8 and 18 vehicles.
"""

from dataclasses import replace

import numpy as np

from controller.estimation.estimator import Estimates, Traffic
from controller.model.problem import Turns
from controller.network import Buttons, Conflicts, Covers, Feeds, Greens, Lights, Movements, Network, Outlets, Showing


def street(count=1, min_green=5.0, max_green=50.0, change=4.0):
    cells = np.arange(2 * count)
    ones, inner = np.ones(len(cells)), cells[2::2]
    names = tuple(f"light{k}" for k in range(count))
    zones = np.arange(3 * len(cells))
    movements = Movements(cells, cells, ones)
    feeds = Feeds(inner - 2, inner, np.ones(len(inner)), np.full(len(inner), 20.0))
    changes = np.where(np.eye(2), np.inf, change)[cells % 2]
    times = np.outer([min_green, max_green, change, 0.0], ones)
    return Network(
        lights=Lights(names, np.full(count, 120.0), changes, cells // 2, *times),
        cells=tuple(f"cell{k}" for k in cells),
        cell_light=cells // 2,
        cell_road=cells,
        at_edge=~np.isin(cells, inner),
        short=cells < 0,
        movements=movements,
        greens=Greens(np.zeros((len(cells), 2), bool), cells, cells, ones),
        feeds=feeds,
        conflicts=Conflicts(cells, cells ^ 1),
        covers=Covers(
            zones,
            zones // 3,
            zones % 3,
            np.tile([4.0, 8.0, 18.0], len(cells)),
            zones >= 0,
            np.tile([2.0, 6.0, 16.0], len(cells)),
        ),
        buttons=Buttons(cells[:0], cells[:0]),
        outlets=Outlets((), ones[:0], ones[:0], ones[:0] > 0, movements, feeds),
    )


def estimates(network, rates, **changes):
    """Empty roads with these arrivals a second. A green passes 0.5 a second, and a minimum green 2.5 vehicles."""
    rates, feeds = np.array(rates, dtype=float), network.feeds
    ones = np.ones(len(rates))
    found = Estimates(
        volume=0 * ones,
        queue=0 * ones,
        storage=30 * ones,
        arrival_rate=rates,
        inflow_rate=rates * network.at_edge,
        memory=1e12,
        shares=ones,
        turns=Turns(feeds.exit, feeds.cell, feeds.prior, feeds.prior, feeds.prior),
        base_discharge=2.5 * ones,
        saturation_flow=0.5 * ones,
        openness=ones,
    )
    return replace(found, **{name: np.array(value, dtype=float) for name, value in changes.items()})


def traffic(vehicles, halted=None):
    """So many vehicles in each cell's stop-line zone, all halted unless stated."""
    near = np.array([1.0, 0.0, 0.0])[:, None]
    ones = np.ones(len(vehicles))
    return Traffic(
        near * vehicles, near * (vehicles if halted is None else halted), 0 * ones, np.zeros(0, bool), ones, ones
    )


def green(stages, elapsed, time=100.0):
    stages = np.array(stages)
    return Showing(
        time,
        stages,
        stages ^ 1,
        np.ones(len(stages), bool),
        np.full(len(stages), float(elapsed)),
        np.full((2 * len(stages), 2), 1e9),
        np.ones(len(stages), bool),
    )
