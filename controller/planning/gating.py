"""The gating penalties that queues send upstream at once, as gridlock forms within one step of the paper's problem."""

import numpy as np

from controller.arrays import Floats
from controller.estimation.observation import Observation
from controller.model.links import LinkModel
from controller.model.problem import Turns
from controller.network import Network, total
from controller.planning.channel import Channel, Penalties
from controller.planning.light import HORIZON
from controller.tuning import TUNING

_EXCHANGES = 4  # for each reading of the queues

LASTING = np.exp(
    -np.arange(HORIZON) / TUNING.queue_lasts
)  # by coming second, the share of a gating penalty that is still due


class ShortLinkGating:
    """What a departure costs for the queues on short roads ahead. In a median, opposing turns would interlock."""

    def __init__(self, network: Network, channel: Channel) -> None:
        self._channel = channel
        self._short, services, light = network.short, network.services, network.cell_light
        served = np.zeros((len(light), network.lights.changes.shape[1]), dtype=bool)
        served[services.cell, network.lights.place[services.stage]] = True
        # A lane that must go whenever its light's own short road does is never held, or two lights wait for each other.
        self._liable = np.ones(len(light), dtype=bool)
        for cell in np.flatnonzero(self._short):
            beside = slice(*np.searchsorted(light, [light[cell], light[cell] + 1]))
            self._liable[beside] &= (served[cell] & ~served[beside]).any(axis=1)

    def penalties(self, queues: Floats, model: LinkModel) -> Floats:
        """By cell."""
        own = TUNING.short_link_cost * self._short * np.minimum(1.0, queues / model.storage[model.lanes]) ** 2
        heard, turns = self._channel.carry(Penalties(own), model.lane_turns)
        return self._liable * turns.ahead(heard.cost)


class ExitGating:
    def __init__(self, network: Network, channel: Channel) -> None:
        self._channel = channel
        self._first, self._exit_links = len(network.cells), network.exit_links
        self._onward = np.zeros(self._first + len(network.exit_links.names))

    def penalties(self, seen: Observation, turns: Turns) -> Floats:
        """By a light's cell. `turns` cover both kinds of cell."""
        first, exit_links, queues = self._first, self._exit_links, seen.state.exit_queues
        excess = exit_links.blocks * np.clip(
            queues / np.maximum(exit_links.storage, TUNING.least_storage) - TUNING.harmless_fill, 0.0, 1.0
        )
        if not excess.any() and self._onward.max(initial=0.0) < 0.01:
            return np.zeros(first)
        # A queue on a quiet street seldom grows into gridlock.
        danger = excess * np.clip(
            seen.model.arrival_rate[first:] / exit_links.lanes / TUNING.busy_flow, TUNING.quiet_share, 1.0
        )
        own = np.concatenate([np.zeros(first), TUNING.gridlock_cost * danger**3])
        own += TUNING.lost_gaps * self._in_the_way(own, seen.model.shares)
        own[:first] = 0.0
        for _ in range(_EXCHANGES):
            price = own + self._onward
            price[:first] = 0.0  # The next light answers for what lies beyond it.
            heard, routes = self._channel.carry(Penalties(price), turns)
            self._onward = TUNING.fading * routes.ahead(heard.cost)
        return self._onward[:first]

    def _in_the_way(self, own: Floats, shares: Floats) -> Floats:
        """By cell, the prices of the other roads that want the same exits."""
        movements = self._exit_links.movements
        wish = shares * own[movements.cell]
        others = total(movements.exit, wish, 0)[movements.exit] - wish
        return total(movements.cell, shares * others, len(own))
