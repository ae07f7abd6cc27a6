"""Shares a cycle among a light's stages, so that they carry given flows with the least delay and fewest stops."""

import math

import numpy as np

from controller.arrays import HUGE, Floats, Ints
from controller.compiled import compiled, inlined
from controller.planning.cycles.loads import Bounds, Loads
from controller.tuning import TUNING

_PERIOD = 900.0  # s over which a queue left by an overloaded green is charged


def split(bounds: Bounds, loads: Loads, cycles: Ints) -> tuple[Ints, Floats]:
    """For rows of cycles by light: the greens by stage, and each light's cost; infinite if it cannot run that cycle.

    A cost is in vehicle-seconds a second, for traffic that arrives at random.
    """
    greens, costs = np.tile(bounds.least, (len(cycles), 1)), np.full(cycles.shape, HUGE)
    _split_all(bounds, loads, np.ascontiguousarray(cycles), greens, costs)
    return greens, np.where(costs < HUGE, costs, np.inf)


@compiled
def _split_all(bounds: Bounds, loads: Loads, cycles: Ints, greens: Ints, costs: Floats) -> None:
    for light in range(cycles.shape[1]):
        first, last = bounds.stages[light], bounds.stages[light + 1]
        for row in range(len(cycles)):
            cycle, own = cycles[row, light], greens[row, first:last]
            warm, spare, room = row > 0 and cycles[row - 1, light] <= cycle, cycle, 0
            for s in range(first, last):
                own[s - first] = greens[row - 1, s] if warm else bounds.least[s]
                spare -= own[s - first] + bounds.change[s]
                room += bounds.most[s] - own[s - first]
            if 0 <= spare <= room and bounds.shortest[light] <= cycle <= bounds.longest[light]:
                costs[row, light] = _share_out(bounds, loads, light, cycle, own, spare)


@inlined
def _share_out(bounds: Bounds, loads: Loads, light: int, cycle: int, greens: Ints, spare: int) -> float:
    """Give each spare second to the stage that gains most, then move seconds for as long as that helps."""
    for _ in range(spare):
        greens[_best_change(bounds, loads, light, cycle, greens, 1)] += 1
    cost = _cost(bounds, loads, light, cycle, greens)
    while True:
        giver = _best_change(bounds, loads, light, cycle, greens, -1)
        if giver < 0:
            return cost
        greens[giver] -= 1
        taker = _best_change(bounds, loads, light, cycle, greens, 1)
        greens[taker] += 1
        moved = _cost(bounds, loads, light, cycle, greens)
        if moved >= cost - 1e-9:
            greens[giver], greens[taker] = greens[giver] + (giver != taker), greens[taker] - (giver != taker)
            return cost
        cost = moved


@inlined
def _best_change(bounds: Bounds, loads: Loads, light: int, cycle: int, greens: Ints, second: int) -> int:
    """The place of the stage that can best take, or give, a second; -1 if none can."""
    best, lowest, first = -1, HUGE, bounds.stages[light]
    for place in range(len(greens)):
        greens[place] += second
        if bounds.least[first + place] <= greens[place] <= bounds.most[first + place]:
            cost = _cost(bounds, loads, light, cycle, greens) + 1e-9 * greens[place]  # Idle stages share alike.
            if cost < lowest:
                best, lowest = place, cost
        greens[place] -= second
    return best


@inlined
def queue_weight(loads: Loads, c: int) -> float:
    """Above 1 on a link so short that any queue may block the junction behind it.

    Splits and offsets must agree on it, or a green wave would seem to save more delay than there is.
    """
    return max(1.0, loads.harm[c] / TUNING.cycle_spillback)


@compiled
def _cost(bounds: Bounds, loads: Loads, light: int, cycle: int, greens: Ints) -> float:
    """Webster's uniform delay and stops, and an overflow term that holds above capacity too."""
    cost, first = 0.0, bounds.stages[light]
    for c in range(bounds.cells[light], bounds.cells[light + 1]):
        rate, moved, green = loads.rate[c], loads.base[c], 0.0
        for place in range(len(greens)):
            moved += loads.flow[c, place] * (greens[place] - bounds.least[first + place])
            green += loads.share[c, place] * greens[place]
        service, red = max(moved, 0.01) / cycle, max(0.01, 1 - green / cycle)
        load = rate / service
        stopped = red / (1 - (1 - red) * min(load, 1.0))
        chance = TUNING.randomness / loads.harm[c]  # Arrivals from another light are the more regular.
        overflow = _PERIOD / 4 * (load - 1 + math.sqrt((load - 1) ** 2 + 8 * chance * load / (service * _PERIOD)))
        uniform = queue_weight(loads, c) * stopped * (cycle * red / 2 + TUNING.cycle_stop)
        cost += rate * (uniform + (loads.harm[c] + TUNING.cycle_stop / cycle) * overflow)
        cost += loads.penalty[c] * service
    return cost
