"""From flows to a cycle length and green times."""

import numpy as np

from controller.arrays import Floats
from controller.estimation.estimator import Estimates
from controller.network import Lights, Network, join, total

_PERIOD = 900.0  # s over which a queue left by an overloaded green is charged
_RANDOMNESS = 1.0  # twice the textbook value, as the rates are estimates too
_ROUNDS = 14
_SPILLBACK = 3.0  # how much more an overflow costs where it can block a junction behind it


class SplitSearch:
    """Finds the greens that carry given flows with the least delay. Each light needs only its own cells."""

    def __init__(self, network: Network) -> None:
        self._network, services = network, network.services
        # A longer green affects every cell of its light: those that it does not serve wait longer.
        self._cell, self._stage = join(network.cell_light, network.lights.light)
        size = len(network.lights.light)
        self._pair, self._service = join(self._cell * size + self._stage, services.cell * size + services.stage)

    def greens(self, rates: Floats, estimates: Estimates, start: Floats) -> Floats:
        """`rates` are vehicles a second, by cell. The search goes downhill from `start`."""
        network, lights, services, cell = (
            self._network,
            self._network.lights,
            self._network.services,
            self._cell,
        )
        flow, share = np.zeros((2, len(cell)))
        flow[self._pair], share[self._pair] = (
            estimates.saturation_flow[self._service],
            estimates.openness[self._service],
        )
        harm = np.where(network.at_edge, 1.0, _SPILLBACK)[cell]
        more = np.array([[0.0], [0.5]])  # Each stage as it is, and half a second longer.
        greens, step, last = start, np.full(len(start), 2.0), np.zeros(len(start))
        for _ in range(_ROUNDS):
            extra = (greens - lights.min_green)[services.stage]
            capacity = estimates.base_discharge + total(services.cell, estimates.saturation_flow * extra, len(rates))
            green = total(services.cell, estimates.openness * greens[services.stage], len(rates))
            cycle = lights.cycle(greens)[network.cell_light]
            delay = _delay(
                rates[cell],
                cycle[cell] + more,
                green[cell] + more * share,
                capacity[cell] + more * flow,
                harm,
            )
            direction = np.where(total(self._stage, delay[1] - delay[0], len(greens)) < 0, 1.0, -1.0)
            step *= np.where(direction * last < 0, 0.5, 1.1)
            greens, last = np.clip(greens + direction * step, lights.min_green, lights.max_green), direction
        return fitted(lights, greens)


def _delay(rate: Floats, cycle: Floats, green: Floats, capacity: Floats, harm: Floats) -> Floats:
    """Vehicles waiting on average: Webster's uniform term, and an overflow term that holds above capacity too."""
    service = np.maximum(capacity, 0.01) / cycle
    load, split = rate / service, np.minimum(green / cycle, 0.99)
    uniform = cycle * (1 - split) ** 2 / (2 * (1 - split * np.minimum(load, 1.0)))
    overflow = _PERIOD / 4 * (load - 1 + np.sqrt((load - 1) ** 2 + 8 * _RANDOMNESS * load / (service * _PERIOD)))
    return rate * (uniform + harm * overflow)


def fitted(lights: Lights, greens: Floats) -> Floats:
    """Whole seconds within each stage's limits, in a cycle no longer than the light's longest wait."""
    extra = np.clip(greens, lights.min_green, lights.max_green) - lights.min_green
    room = np.maximum(0.0, lights.wait_limit - lights.min_cycle)
    extra *= np.minimum(1.0, room / np.maximum(lights.total(extra), 1e-9))[lights.light]
    return np.clip(np.round(lights.min_green + extra), lights.min_green, lights.max_green)


def in_proportion(network: Network, needs: Floats, openness: Floats, cycle: float) -> Floats:
    """Share a constant cycle by the seconds of green that each cell needs, as the paper does."""
    lights, services = network.lights, network.services
    part = openness / np.maximum(total(services.cell, openness, len(needs)), 1e-9)[services.cell]
    need = np.full(len(lights.light), 1e-3)
    np.maximum.at(need, services.stage, needs[services.cell] * part)
    low, high = np.zeros(len(lights.names)), np.full(len(lights.names), cycle / 1e-3)
    for _ in range(40):
        scale = (low + high) / 2
        greens = np.clip(need * scale[lights.light], lights.min_green, lights.max_green)
        over = lights.cycle(greens) > cycle
        low, high = np.where(over, low, scale), np.where(over, scale, high)
    # Rounding the running total keeps the cycle exact.
    ends = np.cumsum(greens)
    ends = np.round(ends - (ends - greens)[lights.first][lights.light])
    whole = np.diff(ends, prepend=0.0)
    whole[lights.first] = ends[lights.first]
    return np.clip(whole, lights.min_green, lights.max_green)
