"""A one-way street of lights, small enough to work out on paper.

Light k has cells 2k (the street) and 2k + 1 (a side road), and a stage for each with the same number. Every cell has
one movement, and three zones that hold 4, 8 and 18 vehicles.
"""

from dataclasses import replace

import numpy as np

from controller.estimation.observation import Doubts, Observation
from controller.model.links import FORECAST, KERB, LINK, STATE, LinkModel, LinkState
from controller.model.permissions import Permissions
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
    Rules,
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


def crossroads(left=0.6):
    """One light. A quarter of cell 0 turns left across cell 1, and cell 2 is a side road.

    Stage 0 serves cells 0 and 1, with that right of way for the turn. Stage 1 is cell 0's own, and stage 2 cell 2's.
    """
    two, three, zones, none = street(2), np.arange(3), np.arange(9), np.zeros(0, int)
    movements, feeds = Movements(np.array([0, 0, 1, 2]), np.arange(4), np.array([3.0, 1, 1, 1])), street().feeds
    movement, stage, right = np.array([[0, 0, 1], [1, 0, left], [2, 0, 1], [0, 1, 1], [1, 1, 1], [3, 2, 1]]).T
    lasts = (movement[:, None] <= (left > 0)) & (three < 2)
    greens = Greens(*(own[right > 0] for own in (lasts, movement.astype(int), stage.astype(int), right)))
    times = np.outer([5.0, 50, 4, 0], np.ones(3))
    return replace(
        street(),
        lights=Lights(("light",), np.full(1, 120.0), np.where(np.eye(3), np.inf, 4.0), 0 * three, *times),
        cells=two.cells[:3],
        cell_light=0 * three,
        cell_road=three,
        at_edge=three >= 0,
        spacing=np.full(3, np.inf),
        movements=movements,
        greens=greens,
        conflicts=Conflicts(np.array([1, 2, 0, 3]), np.array([2, 1, 3, 0])),
        covers=Covers(*(own[zones] for own in vars(two.covers).values())),
        exit_links=ExitLinks((), *np.zeros((2, 0)), none > 0, none > 0, movements, feeds),
        programs=Programs((three + 1) % 3, np.full(3, 16.0), 16.0 + 20 * three, np.full(3, 60.0)),
    )


def with_an_exit_link(network, storage=20.0, blocks=True, long=False):
    """Cell 0 leads to a road of one lane without a light."""
    one, cells, exits = np.ones(1), len(network.cells), len(network.movements.cell)
    movements = Movements(*map(np.append, vars(network.movements).values(), (cells, exits, 1.0)))
    feeds = Feeds(np.array([0]), np.array([cells]), one, 10 * one)
    return replace(
        network, exit_links=ExitLinks(("out",), storage * one, one, one == blocks, one == long, movements, feeds)
    )


def under_rules(network, **by_light):
    free = {
        name: np.zeros(len(network.lights.names)) for name in ("min_cycle", "shortest_plan", "longest_plan", "cycle")
    }
    order = np.zeros(network.lights.changes.shape, np.int64)
    own = free | {"group": free["cycle"].astype(np.int64)} | {name: np.array(each) for name, each in by_light.items()}
    return replace(network, rules=Rules(order, order > 0, **own))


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
        hindered=None,
        openness=ones,
    )
    model = replace(model, **{k: v if isinstance(v, Turns) else np.array(v, dtype=float) for k, v in changes.items()})
    return model if "hindered" in changes else replace(model, hindered=(model.base_discharge, model.saturation_flow))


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


def scene(queues=(0, 0), arrivals=(), buttons=0, latest=999, ahead=None):
    """One light as it plans, with a stage for each lane. Lane 0 has long had the green.

    Queues leave at one vehicle in 2 s, and a stop costs 5 s. Stage 1 has the walk.
    `arrivals` are vehicles by second. `ahead` is lane 0's turning ratio to a road, its free places, and what it passes.
    """
    n, own_stage = len(queues), np.eye(len(queues))
    links, observed, lanes, exits = (
        np.zeros(n, LINK),
        np.zeros(n, STATE),
        np.zeros(n, LANE),
        np.zeros(1 if ahead else 0, EXIT),
    )
    links["discharge"], links["stop_cost"], links["storage"], lanes["width"] = 0.5, 5.0, 30.0, 1
    observed["queue"], observed["goes"], observed["running"] = queues, own_stage[0], 20
    observed["room"], observed["entry"], observed["clears"] = 1.0, 1.0, 0.5
    for due, own in zip(lanes["due"], arrivals, strict=False):
        due[1:] = np.cumsum([own.get(t, 0.0) for t in range(FORECAST)])
    if ahead:
        lanes["ways"][0], exits["storage"] = 1, 6.0
        lanes["ratio"][0, 0], exits["free"], exits["capacity"] = ahead
    other = 1 - own_stage.astype(np.int64)
    timing = Timing(
        np.full(n, 5),
        np.full(n, 50),
        np.zeros(n, np.int64),
        5 * other - 1,
        np.where(other, latest, -999),
        0 * other,
        other < 0,
        0 * other,
    )
    kerbs, walks = np.zeros(buttons, KERB), np.tile(own_stage[1], (buttons, 1))
    adds = own_stage[:, None, :] * other
    allows = Permissions(own_stage, 0 * own_stage, 0 * own_stage, adds, 0 * adds, 0 * adds)
    return Scene(timing, allows, links, observed, observed.copy(), lanes, exits, kerbs, kerbs.copy(), walks)
