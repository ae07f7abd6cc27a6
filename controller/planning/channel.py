"""All that passes between neighbouring links goes through here, so this one place can cut, lose or delay it."""

from collections import deque
from copy import deepcopy
from typing import NamedTuple, TypeVar

import numpy as np

from controller.arrays import Bools, Floats, Ints
from controller.equipment import Messaging
from controller.model.links import HORIZON
from controller.model.problem import Turns
from controller.network import Network

_SILENT = 10  # s without a word, after which a neighbour counts as cut off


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
    past: Floats  # by lane, and by second ago: what left it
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
    """With `between_lights` off, a light hears only its own lanes and exit links. Those never fail it."""

    def __init__(
        self, network: Network, between_lights: bool = True, lines: Messaging | None = None, seed: int = 0
    ) -> None:
        self._light = np.concatenate([network.cell_light, np.full(len(network.exit_links.names), -1)])
        self._cut, self._lanes = np.full(len(self._light), not between_lights), len(network.cells)
        self._messaging = lines if between_lights and lines != Messaging() else None
        self._lines: dict[type, _Line] = {}
        self._random, self.time = np.random.default_rng([abs(seed), 2]), 0.0

    def connects(self, source: Ints, target: Ints) -> Bools:
        """By turn between links, whether messages pass along it, either way."""
        own = (self._light[target] < 0) | (self._light[source] == self._light[target])
        return own | ~(self._cut[source] | self._cut[target])

    def routes(self, turns: Turns) -> Turns:
        """These turns, as far as messages pass along them. The solver's flows and multipliers go by these."""
        return turns.only(self.connects(turns.source, turns.target)) if np.count_nonzero(self._cut) else turns

    def carry(self, message: Message, turns: Turns) -> tuple[Message, Turns]:
        """What is heard of a message from every link at `time`, and along which turns."""
        if not self._messaging or isinstance(message, Penalties):  # Only exit links send those.
            return message, self.routes(turns)
        heard = deepcopy(message)
        parts = _by_lane(heard, self._lanes)
        line = self._lines.get(type(heard)) or self._lines.setdefault(type(heard), _Line(parts, self.time))
        kept = self._random.random(self._lanes) >= self._messaging.loss
        stale = line.exchange(parts, kept, self.time, self._messaging.delay)
        self._cut[: self._lanes] = stale > _SILENT + self._messaging.delay
        _bring_up_to_date(heard, stale)
        return heard, self.routes(turns)


class _Line:
    """One kind of message on its way. Where one is lost, the last that came stands."""

    def __init__(self, parts: list[np.ndarray], now: float) -> None:
        self._heard, self._sent = [part.copy() for part in parts], np.full(len(parts[0]), now)
        self._coming: deque[tuple[float, Bools, list[np.ndarray]]] = deque()

    def exchange(self, parts: list[np.ndarray], kept: Bools, now: float, delay: float) -> Ints:
        """Send the parts, and put what has been heard in their place. Returns how old that is, by lane."""
        self._coming.append((now, kept, [part[kept] for part in parts]))
        while self._coming and self._coming[0][0] + delay <= now + 1e-6:
            sent, lanes, told = self._coming.popleft()
            for heard, new in zip((self._sent, *self._heard), (sent, *told), strict=True):
                heard[lanes] = new
        for part, heard in zip(parts, self._heard, strict=True):
            part[:] = heard
        return (now - self._sent).round().astype(np.int64)


def _by_lane(message: Departures | ArrivalCosts | Rooms | Announcements, lanes: int) -> list[np.ndarray]:
    """Views of all that the lights' lanes say in it."""
    if isinstance(message, Rooms):
        return [message.free[:lanes], message.past, message.planned, message.age, message.fill[:lanes]]
    return [part.T if isinstance(message, Announcements) else part for part in message]


def _bring_up_to_date(message: Departures | ArrivalCosts | Rooms | Announcements, stale: Ints) -> None:
    """The sender is taken to have done as it planned."""
    if isinstance(message, Announcements):
        np.maximum(0.0, message.leaving - stale, out=message.leaving)
        return
    if isinstance(message, Departures | Rooms):
        ago = np.arange(message.past.shape[1]) - stale[:, None]
        planned = np.take_along_axis(message.planned, np.clip(message.age[:, None] - 1 - ago, 0, HORIZON - 1), 1)
        message.past[:] = np.where(ago < 0, planned, np.take_along_axis(message.past, np.maximum(ago, 0), 1))
    message.age[:] += stale
