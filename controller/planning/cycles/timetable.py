"""flows → splits, cycle and offset → the next cycle of each light."""

from dataclasses import replace

import numpy as np

from controller.arrays import Bools, Ints
from controller.estimation.estimator import Estimator, Traffic
from controller.model.problem import Turns
from controller.network import NEAR, Network
from controller.planning.cycles.loads import Bounds, Loads, Streams, bounds_of, loads_of, streams_of
from controller.planning.cycles.splits import split
from controller.planning.cycles.waves import Wave, coordinate, nearer_way
from controller.planning.formulation import storage_problem
from controller.planning.planner import Plan, Planner
from controller.planning.tolls import Tolls

_SPAN = 120.0  # s: the problem's step, in which a queue that a green left behind is to be cleared
_FIRMNESS = 0.02
_FULL = 0.3  # of its storage. An outlet whose mean queue is longer limits what its light can send.
_ANY_FLOW = 5.0  # vehicles a second
_FRESH = 10.0  # s for which one solve serves every light that starts a cycle
_REVIEW = (20.0, 120.0)  # s between agreements on cycles and offsets: at first, and once the rates are known
_STEP = 0.25  # of a cycle: the most that the next may differ
_FIRST_RATE, _DOUBT = 0.05, 100.0  # vehicles a second that a lane is taken to have, for about the first so many s
_TOLL_MEMORY = 120.0  # s. A split cannot answer a queue within its cycle, so it heeds the worst of the last few.


class Timetable:
    """Without `talking`, nothing passes between lights: no flows and no platoons. Each still hears its own exits."""

    def __init__(self, network: Network, estimator: Estimator, planner: Planner, talking: bool) -> None:
        self._network, self._estimator, self._planner, self._talking = network, estimator, planner, talking
        self._bounds, cells = bounds_of(network), len(network.cells)
        self._tolls, self._toll = Tolls(network), np.zeros(cells)
        self._queue, self._least_queue, self._left_over = np.zeros((3, cells))
        self._beyond = np.zeros(len(network.outlets.names))  # the outlets' mean queues
        self._solved: Plan | None = None
        self._wave: Wave | None = None
        self._next_review, self._begun = -np.inf, np.inf
        self._starts, self._lengths = np.zeros((2, len(network.lights.names)), dtype=np.int64)
        self._greens = network.lights.min_green

    def watch(self, traffic: Traffic) -> None:
        queue = np.maximum(self._queue - traffic.departed, traffic.halted.sum(axis=0))
        self._queue = np.minimum(queue, traffic.vehicles.sum(axis=0)) * (traffic.vehicles[NEAR] > 0)
        self._least_queue = np.minimum(self._least_queue, self._queue)
        if self._solved:
            outlets = self._estimator.outlets
            self._beyond += (outlets.queues - self._beyond) / _SPAN
            prices = self._tolls.prices(outlets, self._solved.problem.turns)
            self._toll = np.maximum(prices, self._toll * (1 - 1 / _TOLL_MEMORY))

    def plan(self, now: float, starting: Bools) -> Plan:
        """The cycle that these lights start at about this time."""
        cells = starting[self._network.cell_light]
        self._left_over[cells], self._least_queue[cells] = self._least_queue[cells], np.inf
        self._starts, self._begun = np.where(starting, round(now), self._starts), min(self._begun, now)
        if self._solved is None or now >= self._solved.time + _FRESH:
            self._solved = self._solve(now)
        loads = self._loads(self._solved, now)
        if self._wave is None or now >= self._next_review:
            self._wave = self._agree(self._solved, loads, self._starts + self._lengths * ~starting)
            self._next_review = now + np.clip((now - self._begun) / 4, *_REVIEW)
        self._lengths = np.where(starting, next_lengths(self._bounds, self._wave, self._starts), self._lengths)
        greens = split(self._bounds, loads._replace(toll=self._toll), (self._lengths * starting)[None])[0][0]
        self._greens = np.where(starting[self._network.lights.light], greens, self._greens)
        return replace(self._solved, greens=self._greens, offsets=self._wave.offsets.astype(np.float64))

    def _solve(self, now: float) -> Plan:
        """A cell's volume is the queue that its last green left: the rest comes and goes with the cycle."""
        estimates, meter, blocks = self._estimator.estimates(), self._estimator.outlets, self._network.outlets.blocks
        outlets = meter.estimates()
        blocks = blocks | (self._beyond > _FULL * np.maximum(outlets.storage, 4.0))
        outlets = replace(
            outlets,
            volume=meter.queues * blocks,
            capacity=np.where(blocks, outlets.capacity, _ANY_FLOW),
            turns=self._heard(outlets.turns),
        )
        standing = replace(estimates, volume=self._left_over.copy())
        problem = storage_problem(self._network, standing, outlets, self._greens, _SPAN, _FIRMNESS)
        return self._planner.plan(now, estimates, problem, self._greens)

    def _heard(self, turns: Turns) -> Turns:
        return turns if self._talking else turns.only(self._network.within_a_light(turns.source, turns.target))

    def _loads(self, solved: Plan, now: float) -> Loads:
        """The solve's flows, and what it leaves for want of green. What it holds back on purpose gets none."""
        wanted = solved.flows + np.maximum(0.0, solved.left) * np.clip(solved.prices, 0.0, 1.0)
        rates, doubt = wanted[: len(self._toll)] / _SPAN, _DOUBT / (_DOUBT + now - self._begun)
        return loads_of(self._network, solved.estimates, rates + doubt**2 * (_FIRST_RATE - rates))

    def _agree(self, solved: Plan, loads: Loads, coming: Ints) -> Wave:
        """`coming` is when each light next starts a cycle."""
        streams = streams_of(self._network, solved.estimates, self._estimator.turning.seconds)
        streams = streams if self._talking else Streams._make(column[:0] for column in streams)
        last = self._wave and Wave(
            self._wave.cycles, coming + nearer_way(self._wave.offsets - coming, self._wave.cycles)
        )
        return coordinate(self._bounds, loads, streams, last)


def next_lengths(bounds: Bounds, wave: Wave, starts: Ints) -> Ints:
    """For cycles that start then: a step toward the wave, by shorter ones or by longer, whichever is there first."""
    cycles, offsets = wave
    step = np.ceil(_STEP * cycles).astype(np.int64)
    longer, shorter = np.minimum(step, bounds.longest - cycles), np.minimum(step, cycles - bounds.shortest)
    ahead = (offsets - starts) % cycles
    stretching = ahead * shorter <= (cycles - ahead) * longer
    return cycles + np.where(stretching, np.minimum(ahead, longer), -np.minimum(cycles - ahead, shorter))
