"""The local rules: is this green still being used, and who waits for which other stage?"""

import numpy as np

from controller.arrays import Bools, Floats
from controller.estimation import Traffic
from controller.network import FAR, MID, NEAR, Network, Showing, total

CALL = np.array([1.0, 1.0, 0.3])
PEDESTRIAN = 1.0
HOLD_NEAR = 100.0
HOLD_MID = 2.0
HOLD_FAR = 0.0
FAR_CALL = 0.0
START = 3.0
STALL = 1.0
MINCALL = 0.05
AGE = 0.0
KEEP = 0.0
POW = 2.0
BLOCK = 0.0
EPS=1.0
PR=1.0
PC=0.0
M0=1.5
M1=1.5
DENSE=4
EDGE=False
BETA=0.85
K2=4.0
ALPHA=0.65

class Rules:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._green_light = network.lights.light[network.greens.stage]
        self._green_cell = network.movements.cell[network.greens.movement]
        self._service_light = network.lights.light[network.services.stage]
        self._stopped = np.zeros(len(network.cells))

    def assess(self, traffic: Traffic, showing: Showing, prices) -> tuple[Bools, Floats]:
        """Whether each light's green is worth keeping, and the traffic that each stage would release."""
        network, greens, services = self._network, self._network.greens, self._network.services
        cells, lights = len(network.cells), network.lights
        shown = showing.stage[self._green_light] == greens.stage
        right_now = total(greens.movement, greens.right_of_way * shown, len(traffic.shares))
        going = total(network.movements.cell, traffic.shares * (right_now > 0.3), cells)
        open_now = total(network.movements.cell, traffic.shares * right_now, cells)
        moving = traffic.vehicles - traffic.halted
        stalled = (traffic.halted[NEAR] > 0) & (moving[NEAR] <= 0)
        gain = traffic.shares[greens.movement] * np.maximum(0.0, greens.right_of_way - right_now[greens.movement])
        gain = total(services.of_green, gain, len(services.cell))
        # On a lane that stands still under green, the first vehicle wants one of the movements held back.
        gain = np.where(stalled[services.cell], gain / np.maximum(1 - open_now, 0.05)[services.cell]*STALL + (1-STALL)*gain, gain)
        present = CALL @ traffic.vehicles * (traffic.vehicles[NEAR] + traffic.vehicles[MID] + FAR_CALL*traffic.vehicles[FAR] > 0)
        can = total(services.of_green, traffic.shares[greens.movement], len(services.cell))
        self._stopped = np.where(traffic.halted[NEAR] > 0, self._stopped + 1, 0)
        present = present * (1 + AGE * self._stopped/60)
        released = gain * np.minimum(present[services.cell], 1 + present[services.cell] * can**POW)
        calls = total(services.stage, released, len(lights.light))
        calls += PEDESTRIAN * total(network.buttons.stage, traffic.pressed[network.buttons.button], len(calls))
        calls *= calls > MINCALL
        free = (traffic.halted[NEAR] <= 0)
        use = going * (HOLD_NEAR * moving[NEAR] * np.where(free, 1, 1-BLOCK) + (HOLD_MID * moving[MID] + HOLD_FAR * moving[FAR]) * ~stalled)
        waiting = total(network.cell_light, (1 - going) * (traffic.vehicles[NEAR] + traffic.vehicles[MID] + traffic.halted[FAR]), len(lights.names))
        use = total(network.cell_light, use, len(lights.names))
        if KEEP:
            calls += (calls > 0) * KEEP * total(services.stage, (going*(moving[NEAR]+moving[MID]))[services.cell]*traffic.openness, len(calls))
        worth = EPS + PR * prices
        flowing = total(network.cell_light, worth * going * np.minimum(1, moving[NEAR] / M0), len(lights.names))
        could = total(services.stage, traffic.openness * (worth * np.minimum(1, traffic.vehicles[NEAR] / M0) * (1-going))[services.cell], len(calls))
        could[showing.stage] = 0
        soft = total(network.cell_light, going * (K2 * moving[NEAR] + HOLD_MID * moving[MID] * ~stalled), len(lights.names))
        strong = (flowing >= ALPHA * lights.largest(could)) | (soft > waiting)
        backlog = worth * going * (traffic.vehicles[NEAR] + traffic.vehicles[MID] >= DENSE) * (~network.at_edge | EDGE)
        clearing = total(network.cell_light, backlog * np.minimum(1, moving[NEAR] / M1), len(lights.names))
        strong |= clearing > BETA * total(network.cell_light, backlog, len(lights.names))
        calls *= total(services.stage, released * (EPS + PC * prices)[services.cell], len(calls)) / np.maximum(total(services.stage, released, len(calls)), 1e-9) if PC else 1
        return use > np.maximum(waiting, 0.5), strong, calls
