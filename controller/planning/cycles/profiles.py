"""Traffic over one steady cycle, second by second: what each cell sends on, and what a shift costs the next light.

A light's seconds count from the start of its first green. Two lights keep step if their cycles are equal, or one is
twice the other.
"""

from typing import NamedTuple

import numpy as np

from controller.arrays import Floats, Ints, Records
from controller.compiled import compiled, inlined
from controller.model.advance import advance
from controller.model.links import LINK, STATE
from controller.model.physics import DISPERSION, FREE_FLOW, START_UP
from controller.network import distinct, total
from controller.planning.cycles.loads import Bounds, Loads, Streams
from controller.planning.cycles.splits import queue_weight
from controller.tuning import TUNING

_FULL = 0.95  # of capacity. What lies beyond is overflow, which no offset mends.


class Inlets(NamedTuple):
    """One entry for each cell and each light that feeds it."""

    cell: Ints
    light: Ints
    feeder: Ints
    pair: Ints
    of_turn: Ints


class _Lane(NamedTuple):
    """Any one lane, as the traffic model plays it."""

    links: Records
    states: Records


class Pattern(NamedTuple):
    """A plan's steady cycle."""

    cycles: Ints  # by light
    capacity: Floats  # by cell and its light's second
    platoons: Floats  # by inlet and the feeder's second: the arrivals from it, less their mean


class Profiles:
    """`pairs` are the neighbours, the lower number first. A pair's shift is how much later the second light starts."""

    def __init__(self, bounds: Bounds, loads: Loads, streams: Streams) -> None:
        self._bounds, self._loads, self._streams = bounds, loads, streams
        self._light = np.repeat(np.arange(len(bounds.longest)), np.diff(bounds.cells))
        cell, feeder, of_turn = distinct(streams.target, self._light[streams.source])
        light = self._light[cell]
        low, high, pair = distinct(np.minimum(light, feeder), np.maximum(light, feeder))
        self.pairs, self._inlets = np.column_stack([low, high]), Inlets(cell, light, feeder, pair, of_turn)
        self._lane = _Lane(np.zeros(1, LINK), np.zeros(1, STATE))
        self._lane.links["discharge"], self._lane.links["stop_cost"] = FREE_FLOW, TUNING.cycle_stop
        # Counts at the two ends differ a little, and a cell cannot be sent more than it gets.
        sent = total(streams.target, streams.ratio * loads.rate[streams.source], len(loads.rate))
        self._ratio = streams.ratio * np.minimum(1.0, loads.rate / np.maximum(sent, 1e-9))[streams.target]

    def pattern(self, cycles: Ints, greens: Ints) -> Pattern:
        """For traffic that arrives evenly."""
        capacity = np.zeros((len(self._light), cycles.max()))
        _open(self._bounds, self._loads, cycles, greens, capacity)
        return self._sending(cycles, capacity, self._loads.rate[:, None] + 0 * capacity)

    def followed(self, pattern: Pattern, offsets: Ints) -> Pattern:
        """With the platoons run one light further, under these offsets."""
        arrivals = self._loads.rate[:, None] + 0 * pattern.capacity
        periods = self.in_step(pattern.cycles, pattern.cycles)
        _gather(self._inlets, periods, pattern.cycles, offsets, pattern.platoons, arrivals)
        return self._sending(pattern.cycles, pattern.capacity, arrivals)

    def in_step(self, first: Ints, second: Ints) -> Ints:
        """By pair whose lights run these two cycles, when they are back in step; 0 for never."""
        a, b = first[self.pairs[:, 0]], second[self.pairs[:, 1]]
        return np.maximum(a, b) * ((a == b) | (a == 2 * b) | (2 * a == b))

    def costs(self, first: Pattern, second: Pattern, stride: int = 1) -> Floats:
        """By pair and shift, the cost of the traffic between the two, less its mean: vehicle-seconds a second."""
        periods = self.in_step(first.cycles, second.cycles)
        shifts = np.arange(periods.max(initial=1))
        costs, scratch = np.zeros((len(periods), len(shifts))), np.zeros((3, 2 * len(shifts)))
        _shift(self._lane, self._inlets, periods, first, second, self._loads, stride, scratch, costs)
        tried = (shifts < periods[:, None]) & (shifts % stride == 0)
        return (costs - (costs.sum(axis=1) / np.maximum(1, tried.sum(axis=1)))[:, None]) * tried

    def _sending(self, cycles: Ints, capacity: Floats, arrivals: Floats) -> Pattern:
        sent, platoons = np.zeros_like(capacity), np.zeros((len(self._inlets.cell), capacity.shape[1]))
        _discharge_all(self._lane, cycles[self._light], arrivals, capacity, sent)
        _travel(self._streams.source, self._ratio, self._streams.travel_time, self._inlets, cycles, sent, platoons)
        return Pattern(cycles, capacity, platoons)


@compiled
def _open(bounds: Bounds, loads: Loads, cycles: Ints, greens: Ints, capacity: Floats) -> None:
    """What each cell can pass in each second. Over the cycle, that is what was measured."""
    for light in range(len(cycles)):
        first, count = bounds.stages[light], bounds.stages[light + 1] - bounds.stages[light]
        for c in range(bounds.cells[light], bounds.cells[light + 1]):
            t, moved, drawn = int(START_UP / 2), loads.base[c], 1e-9
            for place in range(count):
                flow, green = loads.flow[c, place], greens[first + place]
                moved += flow * (green - bounds.least[first + place])
                for second in range(green + bounds.change[first + place]):
                    passed = flow if second < green else min(flow, loads.flow[c, (place + 1) % count])
                    capacity[c, t % cycles[light]] = passed
                    t, drawn = t + 1, drawn + passed
            for t in range(cycles[light]):
                capacity[c, t] *= moved / drawn


@compiled
def _discharge_all(lane: _Lane, cycles: Ints, arrivals: Floats, capacity: Floats, sent: Floats) -> None:
    for c in range(len(cycles)):
        _play(lane, arrivals[c, : cycles[c]], capacity[c, : cycles[c]], sent[c])


@compiled
def _travel(
    sources: Ints, ratios: Floats, travel_times: Floats, inlets: Inlets, cycles: Ints, sent: Floats, platoons: Floats
) -> None:
    """Robertson's dispersion."""
    for turn in range(len(sources)):
        inlet, source = inlets.of_turn[turn], sources[turn]
        cycle, spread = cycles[inlets.feeder[inlet]], DISPERSION * travel_times[turn]
        front, mean = round(travel_times[turn] - spread), 0.0
        for t in range(cycle):
            mean += sent[source, t] / cycle
        flow = mean
        for t in range(2 * cycle):
            flow += (sent[source, t % cycle] - flow) / (1 + spread)
            if t >= cycle:
                platoons[inlet, (t + front) % cycle] += ratios[turn] * (flow - mean)


@compiled
def _gather(inlets: Inlets, periods: Ints, cycles: Ints, offsets: Ints, platoons: Floats, arrivals: Floats) -> None:
    for inlet in range(len(inlets.cell)):
        light, feeder, period = inlets.light[inlet], inlets.feeder[inlet], periods[inlets.pair[inlet]]
        for t in range(period):
            coming = platoons[inlet, (t + offsets[light] - offsets[feeder]) % cycles[feeder]]
            arrivals[inlets.cell[inlet], t % cycles[light]] += coming * cycles[light] / period


@compiled
def _shift(
    lane: _Lane,
    inlets: Inlets,
    periods: Ints,
    first: Pattern,
    second: Pattern,
    loads: Loads,
    stride: int,
    scratch: Floats,
    costs: Floats,
) -> None:
    arrivals, passing, sent = scratch[0], scratch[1], scratch[2]
    for inlet in range(len(inlets.cell)):
        cell, light, feeder, pair = inlets.cell[inlet], inlets.light[inlet], inlets.feeder[inlet], inlets.pair[inlet]
        period = periods[pair] if loads.rate[cell] > 0 else 0
        here = second if light > feeder else first
        there = first if light > feeder else second
        for t in range(2 * period):
            arrivals[t] = loads.rate[cell] + there.platoons[inlet, t % there.cycles[feeder]]
            passing[t] = here.capacity[cell, t % here.cycles[light]]
        for shift in range(0, period, stride):
            later = shift if light > feeder else period - shift
            cost = _play(lane, arrivals[later : later + period], passing[:period], sent)
            costs[pair, shift] += queue_weight(loads, cell) * cost / period


@inlined
def _play(lane: _Lane, arrivals: Floats, capacity: Floats, sent: Floats) -> float:
    """The delay and stops of a steady cycle, in vehicle-seconds. It sets what is `sent`.

    The measured capacity stands for all that holds the lane up, so the model takes it as the room ahead.
    """
    coming, room = 1e-9, 0.0
    for t in range(len(arrivals)):
        coming, room = coming + max(0.0, arrivals[t]), room + capacity[t]
    link, state, scale, cost = lane.links[0], lane.states[0], min(1.0, _FULL * room / coming), 0.0
    state.queue, state.running, state.entry = 0.0, 0.0, 1.0
    for _ in range(2):  # The first lap finds the queue that the cycle starts with.
        cost = 0.0
        for t in range(len(arrivals)):
            arriving, green = scale * max(0.0, arrivals[t]), 1.0 * (capacity[t] > 0)
            state.running *= green
            sent[t], _, stopping = advance(link, state, arriving, green, 0.0, capacity[t])
            cost += state.queue + arriving * stopping * link.stop_cost
    return cost
