"""flows → splits, cycle and offset → the next cycle of each light."""

from dataclasses import replace

import numpy as np

from controller.arrays import Bools, Floats, Ints
from controller.estimation.observation import Observation
from controller.estimation.tallies import RECENT, REFRESH, WARM_UP
from controller.model.physics import LEAST_STORAGE
from controller.network import NEAR, Network
from controller.planning.channel import Channel
from controller.planning.cycles.loads import Bounds, Loads, Streams, bounds_of, loads_of, streams_of
from controller.planning.cycles.splits import split
from controller.planning.cycles.waves import Wave, coordinate, nearer_way
from controller.planning.formulation import ANY_FLOW, storage_problem
from controller.planning.gating.gates import Gates
from controller.planning.penalties import ExitGating
from controller.planning.planner import Plan, Planner
from controller.tuning import TUNING

_SPAN = 120.0  # s: the problem's step, in which a queue that a green left behind is to be cleared
_STEP = 0.25  # of a cycle: the most that the next may differ
_FIRST_RATE = 0.05  # vehicles a second that a lane is taken to have, for about the first step


class Timetable:
    def __init__(self, network: Network, planner: Planner, channel: Channel, waves: Channel) -> None:
        """The solves go by `channel`, and the offsets by `waves`."""
        self._network, self._planner, self._channel, self._waves = network, planner, channel, waves
        self._gates = Gates(network, planner, channel, _SPAN / 2)
        self._bounds, cells = bounds_of(network), len(network.cells)
        self._gating, self._penalty = ExitGating(network, channel), np.zeros(cells)
        self._queue, self._least_queue, self._left_over = np.zeros((3, cells))
        self._usual = np.zeros(cells)  # the vehicles on each lane as its cycles have lately begun
        self._beyond = np.zeros(len(network.exit_links.names))  # the exit links' mean queues
        self._solved: Plan | None = None
        self._wave: Wave | None = None
        self._next_review, self._begun = -np.inf, np.inf
        self._starts, self._lengths = np.zeros((2, len(network.lights.names)), dtype=np.int64)
        self._greens = network.lights.min_green

    def watch(self, seen: Observation) -> None:
        state = seen.state
        queue = np.maximum(self._queue - state.departed, state.halted.sum(axis=0))
        self._queue = np.minimum(queue, state.vehicles.sum(axis=0)) * (state.vehicles[NEAR] > 0)
        self._least_queue = np.minimum(self._least_queue, self._queue)
        self._gates.watch(seen, self._queue, self._greens)
        if self._solved:
            self._beyond += (state.exit_queues - self._beyond) / _SPAN
            penalties = self._gating.penalties(seen, self._solved.problem.turns)
            self._penalty = self._penalty + (penalties - self._penalty) / _SPAN

    def plan(self, seen: Observation, starting: Bools) -> Plan:
        """The cycle that these lights start at about this time."""
        now, cells = seen.time, starting[self._network.cell_light]
        self._left_over[cells], self._least_queue[cells] = self._least_queue[cells], np.inf
        self._starts, self._begun = np.where(starting, round(now), self._starts), min(self._begun, now)
        if self._solved is None or now >= self._solved.seen.time + REFRESH:
            self._solved = self._solve(seen)
        loads = self._loads(self._solved, now)
        if self._wave is None or now >= self._next_review:
            self._wave = self._agree(self._solved, loads, self._starts + self._lengths * ~starting)
            self._next_review = now + np.clip((now - self._begun) / 4, WARM_UP, _SPAN)
        self._lengths = np.where(starting, next_lengths(self._bounds, self._wave, self._starts), self._lengths)
        loads = loads._replace(rate=self._this_cycle(seen, loads.rate, cells), penalty=self._penalty)
        greens = split(self._bounds, loads, (self._lengths * starting)[None])[0][0]
        self._greens = np.where(starting[self._network.lights.light], greens, self._greens)
        hold = self._gates.missing(seen.model, self._lengths[self._network.cell_light])
        return replace(self._solved, greens=self._greens, offsets=self._wave.offsets.astype(np.float64), hold=hold)

    def _solve(self, seen: Observation) -> Plan:
        """A cell's volume is the queue that its last green left: the rest comes and goes with the cycle."""
        model = seen.model
        crowded = self._beyond > TUNING.crowded * np.maximum(model.storage[model.exits], LEAST_STORAGE) / 2
        blocks, turns = self._network.exit_links.blocks | crowded, self._channel.routes(model.turns)
        model = replace(model, capacity=np.where(blocks, model.capacity, ANY_FLOW), turns=turns)
        volume = np.append(self._left_over, seen.state.exit_queues * blocks)
        problem = storage_problem(self._network, model, volume, self._greens, _SPAN, self._gates.budgets)
        return self._planner.plan(seen, problem, self._greens)

    def _loads(self, solved: Plan, now: float) -> Loads:
        """The solve's flows, and what it leaves for want of green. What it holds back on purpose gets none."""
        wanted = solved.flows + np.maximum(0.0, solved.left) * np.clip(solved.prices, 0.0, 1.0)
        rates, doubt = wanted[: len(self._penalty)] / _SPAN, _SPAN / (_SPAN + now - self._begun)
        return loads_of(self._network, solved.seen.model, rates + doubt**2 * (_FIRST_RATE - rates))

    def _this_cycle(self, seen: Observation, rates: Floats, starting: Bools) -> Floats:
        """The rates are means. But the zones already hold much of the traffic of the cycle that these lanes start."""
        cycles = np.maximum(1, self._lengths[self._network.cell_light])
        surplus = starting * (seen.state.volume[seen.model.lanes] - self._usual)
        learnt = surplus * cycles / (cycles + min(RECENT, seen.time - self._begun))
        self._usual += learnt
        more = (surplus - learnt) / cycles * np.isinf(self._gates.budgets)
        return np.maximum(rates + more, rates / 4)  # Some are yet to come into range.

    def _agree(self, solved: Plan, loads: Loads, coming: Ints) -> Wave:
        """`coming` is when each light next starts a cycle."""
        streams = streams_of(self._network, solved.seen.model)
        heard = self._waves.connects(streams.source, streams.target)
        streams = Streams._make(column[heard] for column in streams)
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
