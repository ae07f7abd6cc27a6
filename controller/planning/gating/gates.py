"""observation → the problem over ten minutes → a budget for each way in → the roads to hold."""

from dataclasses import replace

import numpy as np

from controller.arrays import Bools, Floats, Ints
from controller.estimation.observation import Observation
from controller.model.links import HORIZON, LinkModel
from controller.model.physics import FULL, LEAST_STORAGE, QUEUE, TRACE
from controller.network import Network, size_for, total
from controller.planning.channel import Channel
from controller.planning.gating.rings import leading_to, on_rings, ways_into
from controller.planning.gating.rush import STEP, rush_problem
from controller.planning.planner import LEAST_ROUNDS, REPLAN, Plan, Planner
from controller.tuning import TUNING

_BATCH, _DEBT = 2.0, 10.0  # vehicles: the credit that opens a gate, and the most that a green may overdraw
_EARLY_HOPS = 4  # so that nine queues in a row pass for a ring, a minute or so before they close one
_WAY_IN = 0.3  # A road that gets less of its traffic through lights has a queue that blocks none.


class Gates:
    """A way in earns credit at its planned flow, as at a ramp meter, and is held while it has none.

    Only ways in are metered: a queue that is kept inside blocks as much as the one that it was to prevent.
    """

    def __init__(self, network: Network, planner: Planner, channel: Channel, memory: float = HORIZON / 2) -> None:
        """Queues are averaged over about `memory` seconds."""
        self._network, self._planner, self._channel, self._memory = network, planner, channel, memory
        self._road = np.unique(network.cell_road, return_inverse=True)[1]
        self._queues = np.zeros(len(network.cells) + len(network.exit_links.names))
        self._flow, self._credit, self._cycle = np.zeros((3, size_for(self._road)))
        self._metered, self._held = np.zeros((2, len(self._flow)), dtype=bool)
        self._lane_flow, self._time, self._planned = np.zeros(len(self._road)), np.inf, -np.inf

    def watch(self, seen: Observation, queues: Floats, greens: Floats) -> None:
        """Keeps the plan and the credit up to date. `queues` are the lanes', and `greens` those lately shown."""
        seconds, self._time = max(0.0, seen.time - self._time), seen.time
        queues = np.concatenate((queues, seen.state.exit_queues))
        self._queues += (queues - self._queues) * min(1.0, seconds / self._memory)
        if seen.time >= self._planned + REPLAN:
            model = replace(seen.model, turns=self._channel.routes(seen.model.turns))
            self._planned, gates = seen.time, self._gates(model)
            if np.count_nonzero(gates):
                problem = rush_problem(self._network, model, self._queues.copy(), greens)
                self._take_up(self._planner.plan(seen, problem, greens, 2 * LEAST_ROUNDS), gates)
            else:
                self._metered = gates
        if seen.time == self._planned or np.count_nonzero(self._metered):
            credit = self._credit + self._flow * seconds - self._by_road(seen.state.departed)
            most = 2 * _BATCH + self._flow * self._cycle
            self._credit = np.where(self._metered, np.clip(credit, -_DEBT, most), _BATCH)
            self._held = self._credit < _BATCH * self._held

    @property
    def held(self) -> Bools:
        """By lane, whether its road has spent its budget."""
        return self._held[self._road]

    @property
    def budgets(self) -> Floats:
        """By lane, the most that it is to send a second. The longest wait lets a few through any gate."""
        return np.where(self._metered[self._road], np.maximum(self._lane_flow, _BATCH / STEP), np.inf)

    def missing(self, model: LinkModel, cycles: Ints) -> Bools:
        """By lane, whether its road's credit will fall short of its usual traffic, in a cycle of so many seconds."""
        self._cycle[self._road] = cycles  # It may save up so long, or a missed green would earn it nothing.
        short = self._by_road(model.arrival_rate[model.lanes]) - self._flow
        return (self._metered & (self._credit < short * self._cycle))[self._road]

    def before_rings(self, seen: Observation) -> Bools:
        """By lane, whether its road leads into a ring that is filling. That cannot wait for the next solve."""
        model, turns = seen.model, self._channel.routes(seen.model.turns)
        ring = on_rings(turns, seen.state.volume >= TUNING.crowded * np.maximum(model.storage, QUEUE - 1))
        if not np.count_nonzero(ring):
            return ring[model.lanes]
        into, on = (self._by_road(own[model.lanes]) > 0 for own in (ways_into(turns, ring), ring))
        return (into & ~on)[self._road]

    def _gates(self, model: LinkModel) -> Bools:
        """By road, whether it is a way in to a crowded link, and a ring of queues. Other jams clear from the front."""
        lanes, rate = model.lanes, model.arrival_rate
        way_in = self._by_road(model.turns.received(rate)[lanes]) < _WAY_IN * self._by_road(rate[lanes] + 1e-6)
        fill = self._queues / np.maximum(model.storage, LEAST_STORAGE)
        # The crowded link need not be on the ring: by the time that one of those is, the gates would close too late.
        ahead = on_rings(model.turns, fill >= TUNING.ring_queue, _EARLY_HOPS), fill >= TUNING.crowded * FULL
        to_ring, to_crowded = (self._by_road(leading_to(model.turns, links)[lanes]) > 0 for links in ahead)
        # A gate that works keeps the ring clear, so only the plan may open it again.
        return way_in & (self._metered | to_ring & to_crowded)

    def _take_up(self, plan: Plan, gates: Bools) -> None:
        """A lane is held back on purpose if vehicles are left in it although its green has no price."""
        lanes = plan.seen.model.lanes
        held_back = (plan.left[lanes] > _BATCH) & (plan.prices[lanes] < 2 * TRACE)
        if plan.solution.status == "unconverged" and plan.solution.rounds < LEAST_ROUNDS:
            held_back[:] = False
        self._metered = gates & (self._by_road(held_back) > 0)
        self._flow, self._lane_flow = self._by_road(plan.flows[lanes]) / STEP, plan.flows[lanes] / STEP

    def _by_road(self, by_lane: Floats | Bools) -> Floats:
        return total(self._road, by_lane, len(self._flow))
