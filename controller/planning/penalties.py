"""The gating penalties that queues send upstream at once, as gridlock forms within one step of the paper's problem."""

import numpy as np

from controller.arrays import Floats
from controller.estimation.observation import Observation
from controller.model.physics import LEAST_STORAGE, TRACE
from controller.model.problem import Turns
from controller.network import Network, total
from controller.planning.channel import Channel, Penalties
from controller.tuning import TUNING

HOPS = 4  # how many roads ahead a full exit link can hold a lane


class ExitGating:
    def __init__(self, network: Network, channel: Channel) -> None:
        self._channel = channel
        self._first, self._exit_links = len(network.cells), network.exit_links
        self._storage = np.where(
            network.exit_links.blocks, np.maximum(network.exit_links.storage, LEAST_STORAGE), np.inf
        )
        self._onward, self._lingers = np.zeros(self._first + len(self._storage)), False

    def penalties(self, seen: Observation, turns: Turns) -> Floats:
        """By a light's cell. `turns` cover both kinds of cell."""
        first, exit_links, queues = self._first, self._exit_links, seen.state.exit_queues
        fill = np.maximum(queues / self._storage - TRACE, 0.0)
        if not (self._lingers or np.count_nonzero(fill)):
            return np.zeros(first)
        # A queue on a quiet street seldom grows into gridlock.
        danger = np.minimum(fill, 1.0) * np.minimum(
            1.0, seen.model.arrival_rate[first:] / exit_links.lanes / TUNING.busy_flow
        )
        own = np.concatenate([np.zeros(first), TUNING.gridlock_cost * danger**2])
        own += self._in_the_way(own, seen.model.shares)
        own[:first] = 0.0
        for _ in range(HOPS):
            price = own + self._onward
            price[:first] = 0.0  # The next light answers for what lies beyond it.
            heard, routes = self._channel.carry(Penalties(price), turns)
            self._onward = TUNING.fading * routes.ahead(heard.cost)
        self._lingers = bool(np.count_nonzero(self._onward >= 0.01))
        return self._onward[:first]

    def _in_the_way(self, own: Floats, shares: Floats) -> Floats:
        """By cell, the prices of the other roads that want the same exits."""
        movements = self._exit_links.movements
        wish = shares * own[movements.cell]
        others = total(movements.exit, wish)[movements.exit] - wish
        return total(movements.cell, shares * others, len(own))
