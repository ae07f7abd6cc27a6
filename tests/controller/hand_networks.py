"""A one-way street of lights, small enough to work out on paper.

Light k has cells 2k (the street) and 2k + 1 (a side road), and a stage for each with the same number. Every cell has
one movement, and three zones that hold 4, 8 and 18 vehicles.
"""

from dataclasses import replace

import numpy as np

from controller.estimation.observation import Doubts, Observation
from controller.model.links import FORECAST, KERB, LINK, STATE, LinkModel, LinkState
from controller.model.permissions import PermissionTable
from controller.model.problem import Turns
from controller.network import (
    Buttons,
    Conflicts,
    Covers,
    ExitLinks,
    Feeds,
    Greens,
    Lights,
    Movements,
    Network,
    Programs,
    Showing,
)
from controller.planning.ahead.light import EXIT, LANE, Scene, Timing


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
        spacing=np.where(np.isin(cells, inner), 37.0, np.inf),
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
        exit_links=ExitLinks((), ones[:0], ones[:0], ones[:0] > 0, ones[:0] > 0, movements, feeds),
        programs=Programs(cells ^ 1, 26 * ones, 26.0 + 30 * (cells % 2), 60 * ones),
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
    doubts = Doubts(np.tile(sound, 3), np.tile(sound, 3), sound, sound, 0.0 * sound[::2], sound[::2])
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
        np.zeros(2 * len(stages), bool),
    )


def scene(queues=(0, 0), arrivals=({}, {}), buttons=0, latest=999, ahead=None):
    """One light as it plans. Lane 0 has long had the green, queues leave at one vehicle in 2 s, and a stop costs 5 s.

    `arrivals` are vehicles by second. `ahead` is lane 0's turning ratio to a road, its free places, and what it passes.
    """
    links, observed, lanes, exits = (
        np.zeros(2, LINK),
        np.zeros(2, STATE),
        np.zeros(2, LANE),
        np.zeros(1 if ahead else 0, EXIT),
    )
    links["discharge"], links["stop_cost"], links["storage"], lanes["width"] = 0.5, 5.0, 30.0, 1
    observed["queue"], observed["goes"], observed["running"] = queues, (1, 0), 20
    observed["room"], observed["entry"], observed["clears"] = 1.0, 1.0, 0.5
    for due, own in zip(lanes["due"], arrivals, strict=True):
        due[1:] = np.cumsum([own.get(t, 0.0) for t in range(FORECAST)])
    if ahead:
        lanes["ways"][0], exits["storage"] = 1, 6.0
        lanes["ratio"][0, 0], exits["free"], exits["capacity"] = ahead
    other = 1 - np.eye(2, dtype=np.int64)
    timing = Timing(
        np.full(2, 5),
        np.full(2, 50),
        np.zeros(2, np.int64),
        5 * other - 1,
        np.where(other, latest, -999),
        np.zeros((2, 2), np.int64),
        np.zeros((2, 2), bool),
        np.zeros((2, 2), np.int64),
    )
    kerbs, walks = np.zeros(buttons, KERB), np.tile([0.0, 1.0], (buttons, 1))
    allows = PermissionTable(street()).weighted(np.ones(2))
    return Scene(timing, allows, links, observed, observed.copy(), lanes, exits, kerbs, kerbs.copy(), walks)
