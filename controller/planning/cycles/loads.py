"""What a repeating plan is made from. Plans keep whole seconds."""

from typing import NamedTuple

import numpy as np

from controller.arrays import Floats, Ints
from controller.model.links import LinkModel
from controller.model.physics import START_UP
from controller.network import USUAL_SPEED, Network, first_rows, whole
from controller.tuning import TUNING


class Bounds(NamedTuple):
    """The lights' limits, in seconds."""

    stages: Ints  # by light: its first stage; then their count
    cells: Ints  # the same for cells
    shortest: Ints  # by light: its cycle
    longest: Ints
    least: Ints  # by stage
    most: Ints
    change: Ints
    fixed: Ints  # by light: its cycle, or 0 to choose one
    group: Ints  # as in `Rules`


class Loads(NamedTuple):
    """By cell, in vehicles and seconds."""

    rate: Floats  # to carry
    base: Floats  # what a cycle of minimum greens moves
    flow: Floats  # by a stage's place: the saturation flow after the minimum green
    share: Floats  # by a stage's place: how far it opens the lane
    harm: Floats  # what its overflow costs, beside that of a road from outside
    penalty: Floats  # what a departure costs further on


class Streams(NamedTuple):
    """By turn from one light's cell to another's."""

    source: Ints
    target: Ints
    ratio: Floats
    travel_time: Floats  # from stop line to stop line, s


class Sample(NamedTuple):
    """The traffic of a few minutes."""

    begin: float
    end: float
    loads: Loads
    streams: Streams


def bounds_of(network: Network) -> Bounds:
    lights = network.lights
    least, change = whole(np.maximum(1.0, lights.min_green)), whole(lights.change_time)
    most = np.maximum(least, -whole(-lights.max_green))
    shortest = np.add.reduceat(least + change, lights.first)
    longest = np.clip(-whole(-lights.wait_limit), shortest, np.add.reduceat(most + change, lights.first))
    firsts = (first_rows(owner, len(lights.names)) for owner in (lights.light, network.cell_light))
    fixed, group = np.zeros((2, len(shortest)), dtype=np.int64)
    if rules := network.rules:
        longest = np.clip(-whole(-np.where(rules.longest_plan, rules.longest_plan, longest)), shortest, longest)
        shortest = np.clip(whole(rules.shortest_plan), shortest, longest)
        fixed, group = np.clip(whole(rules.cycle), shortest, longest) * (rules.cycle > 0), rules.group
    return Bounds(next(firsts), next(firsts), shortest, longest, least, most, change, fixed, group)


def loads_of(network: Network, model: LinkModel, rates: Floats) -> Loads:
    services, lights = network.services, network.lights
    flow, share = np.zeros((2, len(rates), lights.changes.shape[1]))
    at = services.cell, lights.place[services.stage]
    flow[at], share[at] = model.saturation_flow, model.openness
    harm = np.where(network.at_edge, 1.0, np.maximum(TUNING.cycle_spillback, TUNING.full_link / (network.spacing + 1)))
    return Loads(rates, model.base_discharge, flow, share, harm, 0 * rates)


def streams_of(network: Network, model: LinkModel) -> Streams:
    turns, seconds = model.lane_turns, model.drive_times
    kept = network.cell_light[turns.source] != network.cell_light[turns.target]
    return Streams(turns.source[kept], turns.target[kept], turns.ratio[kept], seconds[kept] / USUAL_SPEED + START_UP)
