"""The room on the links ahead of each light, as they tell it."""

import numpy as np

from controller.arrays import Floats, Ints, Records
from controller.compiled import compiled, inlined
from controller.model.links import HORIZON, ApproachModel, LinkModel, LinkState
from controller.model.physics import LEAST_STORAGE, START_WAVE, TRACE
from controller.network import Network, distinct, first_rows
from controller.planning.ahead.light import EXIT, WAYS
from controller.planning.channel import Channel, Rooms


class Spillback:
    """An exit is a light and a link that it feeds."""

    def __init__(self, network: Network, channel: Channel, model: LinkModel, approach: ApproachModel) -> None:
        self._channel, self._model, turns = channel, model, model.turns
        first_turn = first_rows(turns.source, len(network.cells))
        own = slice(first_turn[-1])
        light, targets, exit_of = distinct(network.cell_light[turns.source[own]], turns.target[own])
        first_exit = first_rows(light, len(network.lights.names))
        self.exits, self._ways = np.zeros(len(light), EXIT), (first_exit, first_turn, targets, exit_of, 0 * light)
        # One more may stand in the junction. A lane whose zones do not reach a light never fills up to one.
        lit = np.where(np.isfinite(network.spacing), approach.links["storage"], np.inf)
        self._storage = np.append(lit, model.storage[model.exits]) + 1
        self._fills = np.append(model.fed() / approach.links["storage"], 1 / np.maximum(model.storage[model.exits], 1))

    def exchange(self, lights: Records, lanes: Records, state: LinkState, ages: Ints) -> Floats:
        """Sets the exits of the lights that plan now. Returns each lane's fill, or that of those ahead if more."""
        assert state.approach
        model, free = self._model, self._storage - state.volume
        fill = np.concatenate((state.approach.queues["queue"], state.exit_queues)) * self._fills
        free[len(lanes) :] = state.approach.exit_room
        told = Rooms(self._storage, free, state.approach.departures, lanes["capacity"], ages, model.capacity, fill)
        rooms, turns = self._channel.carry(told, model.turns)
        _heed(lights, lanes, rooms, self._ways, turns.ratio, self.exits)
        return np.maximum(fill, turns.ahead(rooms.fill))[: len(lanes)]


@compiled
def _heed(lights: Records, lanes: Records, rooms: Rooms, ways: tuple, ratios: Floats, exits: Records) -> None:
    first_exit, first_turn, targets, exit_of, places = ways
    for number in range(len(lights)):
        light = lights[number]
        light.first_exit = light.last_exit = first_exit[number]
        for each in range(first_exit[number], first_exit[number + 1]):
            places[each] = -1
        for c in range(light.first_lane, light.last_lane if light.due else 0):
            lane, lanes[c].ways = lanes[c], 0
            for turn in range(first_turn[c], first_turn[c + 1]):
                each, target = exit_of[turn], targets[exit_of[turn]]
                if ratios[turn] <= TRACE or lane.ways == WAYS or _free(rooms, target) >= LEAST_STORAGE:
                    continue
                if places[each] < 0:
                    road, places[each] = exits[light.last_exit], light.last_exit - light.first_exit
                    road.storage, road.free = rooms.storage[target], _free(rooms, target)
                    light.last_exit += 1
                    for t in range(HORIZON):
                        road.capacity[t] = _made(rooms, target, t)
                lane.way[lane.ways], lane.ratio[lane.ways] = places[each], ratios[turn]
                lane.ways += 1


@inlined
def _wave(rooms: Rooms, link: int) -> int:
    """The seconds in which a place that is freed at a lane's line comes back along its queue to its start."""
    if link >= len(rooms.planned) or rooms.storage[link] == np.inf:
        return 0
    return int(min((rooms.storage[link] - 1) / START_WAVE + 0.5, HORIZON - 1))


@inlined
def _free(rooms: Rooms, link: int) -> float:
    free = rooms.free[link]
    for ago in range(_wave(rooms, link)):
        free -= rooms.past[link, ago]
    return free


@inlined
def _made(rooms: Rooms, link: int, t: int) -> float:
    """The places that reach the link's start in this second."""
    if link >= len(rooms.planned):
        return rooms.steady[link - len(rooms.planned)]
    left = t - _wave(rooms, link)
    return rooms.past[link, -1 - left] if left < 0 else rooms.planned[link, min(left + rooms.age[link], HORIZON - 1)]
