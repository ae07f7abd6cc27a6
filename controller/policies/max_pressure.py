"""The max-pressure rival, on the same detectors and under the same safety rules as our controllers."""

import numpy as np

from controller.estimation.estimator import Estimator, Traffic
from controller.network import MID, NEAR, Network, Request, Showing, total

MIN_GREEN = 10.0  # s. Switching more often than this loses more time than it saves.
_REFRESH = 30.0  # s between updates of the turning ratios


class MaxPressure:
    """Shows the stage with the most vehicles within about 90 m, less those halted where they are going."""

    def __init__(self, network: Network, estimator: Estimator) -> None:
        self._network, self._estimator = network, estimator
        self._refreshed = -np.inf

    def decide(self, traffic: Traffic, showing: Showing) -> Request:
        network, services, lights = self._network, self._network.services, self._network.lights
        if showing.time >= self._refreshed + _REFRESH:
            self._turns, self._refreshed = self._estimator.estimates().turns, showing.time
        vehicles, halted = (amount[NEAR] + amount[MID] for amount in (traffic.vehicles, traffic.halted))
        ahead = total(self._turns.source, self._turns.ratio * halted[self._turns.target], len(vehicles))
        weight = np.maximum(vehicles - ahead, 0.01 * vehicles)
        pressure = total(services.stage, traffic.openness * weight[services.cell], len(lights.light))
        pressure += total(network.buttons.stage, traffic.pressed[network.buttons.button], len(pressure))
        beaten = lights.largest(pressure) > pressure[showing.stage]
        return Request(beaten & (showing.elapsed >= MIN_GREEN), pressure)
