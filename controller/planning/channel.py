"""All that passes between neighbouring links goes through here, so this one place can cut it."""

from typing import NamedTuple, TypeVar

import numpy as np

from controller.arrays import Bools, Floats, Ints
from controller.model.problem import Turns
from controller.network import Network


class Departures(NamedTuple):
    """Downstream, by lane."""

    past: Floats  # by seconds ago
    planned: Floats  # by second from when it was planned
    age: Ints  # s since then


class ArrivalCosts(NamedTuple):
    """Upstream, by lane: what one more arrival would cost it, less the mean of that."""

    cost: Floats  # by second from when it was planned
    age: Ints


class Rooms(NamedTuple):
    """Upstream: the room on each link, and how fast more will be made."""

    storage: Floats
    free: Floats  # places
    planned: Floats  # by lane, and by second from when it was planned: what a queue would send
    age: Ints
    steady: Floats  # by exit link: what it passes a second
    fill: Floats  # the share of its storage that its queue takes, where that can hold up a light


class Penalties(NamedTuple):
    """Upstream, by link: what one more vehicle costs on it, for the gridlock that it risks."""

    cost: Floats


class Announcements(NamedTuple):
    """Downstream, by band and lane: the vehicles with transit priority."""

    weight: Floats
    leaving: Floats  # s from now


Message = TypeVar("Message", Departures, ArrivalCosts, Rooms, Penalties, Announcements)


class Channel:
    """With `between_lights` off, a light hears only its own lanes and exit links."""

    def __init__(self, network: Network, between_lights: bool = True) -> None:
        self._light = np.concatenate([network.cell_light, np.full(len(network.exit_links.names), -1)])
        self._between_lights = between_lights

    def connects(self, source: Ints, target: Ints) -> Bools:
        """By turn between links, whether messages pass along it, either way."""
        return self._between_lights | (self._light[target] < 0) | (self._light[source] == self._light[target])

    def routes(self, turns: Turns) -> Turns:
        """These turns, as far as messages pass along them. The solver's flows and multipliers go by these."""
        return turns if self._between_lights else turns.only(self.connects(turns.source, turns.target))

    def carry(self, message: Message, turns: Turns) -> tuple[Message, Turns]:
        """What is heard of a message from every link, and along which turns."""
        return message, self.routes(turns)
