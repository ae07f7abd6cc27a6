"""A one-way street of lights, small enough to work out on paper.

Light k has cells 2k (the street) and 2k + 1 (a side road), and a stage for each with the same number. Every cell has
one movement, and three zones that hold 4, 8 and 18 vehicles.
"""

from dataclasses import replace

import numpy as np

from controller.estimation.observation import Doubts, Observation
from controller.model.links import LinkModel, LinkState
from controller.model.problem import Turns
from controller.network import Buttons, Conflicts, Covers, ExitLinks, Feeds, Greens, Lights, Movements, Network, Showing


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
        exit_links=ExitLinks((), ones[:0], ones[:0], ones[:0] > 0, movements, feeds),
    )


def link_model(network, rates, **changes):
    """These arrivals a second, by link. A lane holds 30; its green passes 0.5 a second, and its least green 2.5."""
    feeds, ones = network.feeds, np.ones(len(network.cells))
    turns = Turns(feeds.exit, feeds.cell, feeds.prior, feeds.prior, feeds.prior)
    model = LinkModel(
        storage=np.append(30 * ones, network.exit_links.storage),
        arrival_rate=np.array(rates, dtype=float),
        turns=turns,
        shares=np.ones(len(network.exit_links.movements.cell)),
        capacity=0.5 * network.exit_links.lanes,
        lane_turns=turns,
        lane_shares=ones,
        drive_times=feeds.seconds,
        entered=0 * ones,
        memory=1e12,
        base_discharge=2.5 * ones,
        saturation_flow=0.5 * ones,
        openness=ones,
    )
    return replace(model, **{k: v if isinstance(v, Turns) else np.array(v, dtype=float) for k, v in changes.items()})


def link_state(vehicles, halted=None, beyond=()):
    """So many vehicles in each stop-line zone, all halted unless stated; and so many queued on each exit link."""
    near, ones, beyond = np.array([1.0, 0.0, 0.0])[:, None], np.ones(len(vehicles)), np.array(beyond, dtype=float)
    halted = vehicles if halted is None else halted
    return LinkState(near * vehicles, near * halted, 0 * ones, ones, ones, beyond, beyond, True)


def observed(model, state, showing=None):
    sound = np.zeros(len(state.departed), bool)
    doubts = Doubts(np.tile(sound, 3), np.tile(sound, 3), sound, sound)
    return Observation(showing or green(range(0, len(sound), 2), 10), model, state, np.zeros(0, bool), doubts)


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
