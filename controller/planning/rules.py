"""The local rules: when a green ends, and which stage comes next. Each light looks only at its own cells."""

import numpy as np

from controller.arrays import Bools, Floats
from controller.estimation.estimator import Traffic
from controller.network import FAR, MID, NEAR, Network, Request, Showing, total

# How many waiting vehicles it is worth holding up for one that is moving toward the green.
_HOLD_NEAR = 100.0  # at the stop line, within the budget: in effect, any number
_HOLD_NEAR_OVER_BUDGET = 2.5
_HOLD_MID = 2.0

_FLOWING = 1.5  # moving vehicles in the stop-line zone of a lane that discharges freely
_KEEP_PACE = 0.65  # of what the best other stage would release; a change costs the rest in lost time
_RUN_ON_FLOW = 0.5  # vehicles a second
_LONG_QUEUE = 4.0  # vehicles
_CLEARING = 0.85  # of the long queues must flow
_CALL = np.array([1.0, 1.0, 0.3])  # by band
_FAINT_CALL = 0.05  # vehicles
_STOPS_FIRST = 0.3  # A movement with less right of way than this does not count as going.


class Rules:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._green_light = network.lights.light[network.greens.stage]

    def request(self, traffic: Traffic, showing: Showing, budgets: Floats, prices: Floats) -> Request:
        """`budgets` are seconds by stage; `prices` are what the network gains from each cell's next vehicle."""
        greens, lights = self._network.greens, self._network.lights
        right_of_way = self._right_of_way(showing.stage[self._green_light] == greens.stage)
        moving, close = traffic.vehicles - traffic.halted, traffic.vehicles[NEAR] + traffic.vehicles[MID]
        stalled = (traffic.halted[NEAR] > 0) & (moving[NEAR] <= 0)
        calls = self._calls(traffic, right_of_way, stalled, close > 0)

        goes = traffic.shares * (right_of_way > _STOPS_FIRST)
        going = self._by_cell(goes)
        # Light traffic that the next stage would let go just as well is no reason to keep this one.
        coming = (calls > 0) & (calls == lights.largest(calls)[lights.light])
        loses = right_of_way > self._right_of_way(coming[greens.stage])
        at_stake = np.where(close >= _LONG_QUEUE, going, self._by_cell(goes * loses))

        # Nor is traffic that will get through while the pedestrians clear.
        run_on = lights.run_on[showing.stage][self._network.cell_light]
        at_stake *= close > _RUN_ON_FLOW * run_on

        waiting = self._by_light((1 - going) * (close + traffic.halted[FAR]))
        arriving = self._by_light(at_stake * moving[NEAR])
        approaching = _HOLD_MID * self._by_light(at_stake * moving[MID] * ~stalled)
        keep = _HOLD_NEAR * arriving + approaching > np.maximum(waiting, 0.5)
        doubtful = keep & (showing.elapsed >= budgets[showing.stage])
        doubtful &= _HOLD_NEAR_OVER_BUDGET * arriving + approaching <= waiting
        if doubtful.any():
            keep &= ~doubtful | self._earns_its_time(traffic, showing, going, 1 + prices)
        return Request(~keep, calls)

    def _earns_its_time(self, traffic: Traffic, showing: Showing, going: Floats, worth: Floats) -> Bools:
        """Past its budget, a green must keep pace with the best other stage, or be clearing a harmful queue."""
        network, services, near = self._network, self._network.services, traffic.vehicles[NEAR]
        flowing = np.minimum(1.0, (near - traffic.halted[NEAR]) / _FLOWING)
        held = worth * (1 - going) * np.minimum(1.0, near / _FLOWING)
        others = total(services.stage, traffic.openness * held[services.cell], len(network.lights.light))
        others[showing.stage] = 0.0
        keeps_pace = self._by_light(worth * going * flowing) >= _KEEP_PACE * network.lights.largest(others)
        # A queue at the network's edge blocks nobody, so that is where traffic is held when the inside is full.
        queues = worth * going * (near + traffic.vehicles[MID] >= _LONG_QUEUE) * ~network.at_edge
        return keeps_pace | (self._by_light(queues * flowing) > _CLEARING * self._by_light(queues))

    def _calls(self, traffic: Traffic, right_of_way: Floats, stalled: Bools, occupied: Bools) -> Floats:
        """By stage, the vehicles and pedestrians that it would release and the present one does not."""
        network, greens, services = self._network, self._network.greens, self._network.services
        shares, stages = traffic.shares[greens.movement], len(network.lights.light)
        better = np.maximum(0.0, greens.right_of_way - right_of_way[greens.movement])
        gain = total(services.of_green, shares * better, len(services.cell))
        # On a lane that stands still, the first vehicle wants one of the movements that are held back.
        held_back = 1 - self._by_cell(traffic.shares * right_of_way)
        gain /= np.where(stalled, np.maximum(held_back, 0.05), 1.0)[services.cell]
        present = (_CALL @ traffic.vehicles * occupied)[services.cell]
        # A stage that lets only part of a lane go soon meets a vehicle that must stay.
        reachable = np.minimum(present, 1 + present * total(services.of_green, shares, len(gain)) ** 2)
        calls = total(services.stage, gain * reachable, stages)
        calls += total(network.buttons.stage, traffic.pressed[network.buttons.button], stages)
        return calls * (calls > _FAINT_CALL)

    def _right_of_way(self, greens: Bools) -> Floats:
        """By movement, under these entries of the network's greens."""
        network = self._network
        return total(network.greens.movement, network.greens.right_of_way * greens, len(network.movements.cell))

    def _by_cell(self, by_movement: Floats) -> Floats:
        return total(self._network.movements.cell, by_movement, len(self._network.cells))

    def _by_light(self, by_cell: Floats) -> Floats:
        return total(self._network.cell_light, by_cell, len(self._network.lights.names))
