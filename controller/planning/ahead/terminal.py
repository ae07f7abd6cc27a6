"""What a vehicle that is left at the look-ahead's horizon goes on to cost its own light.

The green that it will need is taken from all who queue there, cycle after cycle, until the light's spare
capacity has made up for it, or the rush is over.
"""

import numpy as np

from controller.arrays import Floats, Ints, Records, record
from controller.compiled import compiled
from controller.model.links import HORIZON, ApproachModel, LinkModel
from controller.model.physics import RUSH, SATURATION_FLOW
from controller.network import Network, first_rows, total
from controller.tuning import TUNING

_SATURATED = 0.7  # the sum of its critical flow ratios at which a light has no time to spare, once lost time is added

_LIGHT = record([(name, float) for name in ("long", "cycles", "queued", "fill")])  # The last two are recent means.


class TerminalCost:
    def __init__(self, network: Network) -> None:
        self._network, self._light = network, network.cell_light
        self._lights = np.zeros(len(network.lights.names), _LIGHT)
        self._first = first_rows(self._light, len(self._lights))

    def take_up(self, model: LinkModel, approach: ApproachModel) -> Floats:
        """Returns by lane how near its light is to saturation, from 0 to 1."""
        lights, services, rates = self._network.lights, self._network.services, model.arrival_rate[model.lanes] + 1e-3
        flow = approach.links["discharge"][:, 5:].mean(axis=1) / TUNING.rolling_flow
        ratios, own = rates / flow, self._lights
        critical = criticality(self._network, ratios, model.openness)
        self._green = critical / flow
        # A stage that nobody else is likely to call runs for this vehicle alone, however long it is put off.
        alone = np.exp(-HORIZON * total(services.stage, rates[services.cell], len(lights.light)))
        own_stage = np.full(len(rates), np.inf)
        np.minimum.at(own_stage, services.cell, (alone * (lights.min_green + lights.change_time))[services.stage])
        self._own_stage = np.nan_to_num(own_stage, posinf=0.0)
        # By Little's law, the queue that shows a light to be near capacity. Slow starters always wait longer.
        own["long"] = TUNING.patience * SATURATION_FLOW * total(self._light, ratios, len(own)) + 1e-9
        # So do those at a light with many stages, though it has time to spare. Its flow ratios show that.
        load = np.minimum(1.0, total(self._light, ratios * critical, len(own)) / _SATURATED)
        own["cycles"] = load**2 * RUSH / lights.min_cycle
        return load[self._light]

    def by_lane(self, queues: Floats, crowding: Floats, seconds: float) -> Floats:
        """`crowding` is the fill of a lane that another light feeds, or of those ahead."""
        costs, recent = np.empty(len(queues)), min(1.0, seconds / HORIZON)
        _price(self._lights, self._first, self._green, self._own_stage, queues, crowding, recent, costs)
        return costs


@compiled
def _price(
    lights: Records, first: Ints, green: Floats, own: Floats, queues: Floats, fills: Floats, recent: float, out: Floats
) -> None:
    for k in range(len(lights)):
        light, queued, fill = lights[k], 0.0, 0.0
        for c in range(first[k], first[k + 1]):
            queued, fill = queued + queues[c], max(fill, fills[c])
        light.fill += (fill - light.fill) * recent
        light.queued += (queued - light.queued) * recent
        cycles = light.cycles * min(1.0, light.queued / light.long) ** 2
        # Among full roads, a second of green is not what is short.
        cycles *= min(max(2 - 2 * light.fill / TUNING.crowded, 0.0), 1.0) ** 2
        for c in range(first[k], first[k + 1]):
            stage = own[c] / max(1.0, queues[c])
            out[c] = light.queued * (cycles * (green[c] + stage) + TUNING.lone_stage * stage)


def criticality(network: Network, ratios: Floats, openness: Floats) -> Floats:
    """By lane, the cycle's seconds that a second more of its green takes: 1 for a stage's one busy lane, 0 for a quiet.

    These are the multipliers of the splits that level the degrees of saturation. Lanes nearly as busy share them.
    """
    services, lights, cells = network.services, network.lights, len(ratios)
    splits, served = np.ones(len(lights.light)), total(services.cell, openness, cells) > 0.01
    for _ in range(12):
        splits = splits / lights.total(splits)[lights.light]
        green = total(services.cell, openness * splits[services.stage], cells) + 1e-3
        prices = served * (ratios / green) ** 4 / green
        gains = total(services.stage, openness * prices[services.cell], len(splits)) + 1e-30
        splits = splits * gains**0.2
    return np.minimum(prices / lights.largest(gains)[network.cell_light], 2.0)
