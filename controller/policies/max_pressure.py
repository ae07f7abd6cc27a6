"""The pressure rivals, on the same detectors and under the same safety rules as our controllers."""

from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.estimation.observation import Observation
from controller.model.links import LinkState
from controller.network import FAR, MID, NEAR, Network, Request, total

RULES = ("near-pressure", "varaiya", "max-wave", "advanced", "g2p")
_WAVE_RANGE = 3.6  # s at the speed limit: 50 m at 50 km/h
_EFFECTIVE_RANGE = 15.0  # s: 167 m on the roads that `advanced` and `g2p` were published for
_REFRESH = 30.0  # s between updates of the turning ratios


class Pressure(NamedTuple):
    """The defaults are those of `max-pressure`."""

    rule: str = RULES[0]
    least_green: float = 10.0  # s; the program's own minimum holds too


class MaxPressure:
    """Once the least green has passed, shows the stage whose lanes score most."""

    def __init__(self, network: Network, setting: Pressure) -> None:
        self._network, self._setting = network, setting
        self._refreshed = -np.inf
        covers, shape = network.covers, (3, len(network.cells))
        ends, storage = np.zeros((2, *shape))
        np.maximum.at(ends, (covers.band, covers.cell), covers.reach)
        np.add.at(storage, (covers.band, covers.cell), covers.storage)
        ends = np.maximum.accumulate(ends)
        starts = np.vstack([np.zeros(shape[1]), ends[:FAR]])
        reach = _WAVE_RANGE if setting.rule == "max-wave" else _EFFECTIVE_RANGE
        self._in_range = np.clip((reach - starts) / np.maximum(ends - starts, 1e-9), 0.0, 1.0)  # of each band
        self._room_in_range = np.where(self._in_range < 1, self._in_range * storage, np.inf)

    def decide(self, seen: Observation) -> Request:
        network, showing, state = self._network, seen.showing, seen.state
        if showing.time >= self._refreshed + _REFRESH:
            self._turns = seen.model.turns if network.exit_links.names else seen.model.lane_turns
            self._refreshed = showing.time
        present, beyond = self._counts(state)
        # Ours is the floor: a lane that is no fuller than those ahead still goes before an empty one.
        pressure = self._by_stage(state, np.maximum(present - self._ahead(beyond), 0.01 * present))
        pressure += total(network.buttons.stage, seen.pressed[network.buttons.button], len(pressure))
        holding = pressure
        if self._setting.rule == "advanced":
            holding = np.maximum(pressure, self._by_stage(state, self._moving(state)))
        beaten = network.lights.largest(pressure) > holding[showing.stage]
        return Request(beaten & (showing.elapsed >= self._setting.least_green), pressure)

    def _counts(self, state: LinkState) -> tuple[Floats, Floats]:
        """What counts for a lane; and what counts against those that feed it, by cell and then by exit link."""
        vehicles, halted, lanes = state.vehicles, state.halted, self._network.exit_links.lanes
        queues = np.concatenate([halted.sum(axis=0), state.exit_queues / lanes])
        match self._setting.rule:
            case "varaiya":
                return vehicles.sum(axis=0), np.concatenate([vehicles.sum(axis=0), state.exit_vehicles / lanes])
            case "max-wave":
                return self._within_range(state), 0 * queues
            case "advanced":
                return halted.sum(axis=0), queues
            case "g2p":
                return self._within_range(state), queues
        return vehicles[NEAR] + vehicles[MID], np.concatenate([halted[NEAR] + halted[MID], state.exit_queues / lanes])

    def _moving(self, state: LinkState) -> Floats:
        """Those in range, if they are spread evenly over their band."""
        return ((state.vehicles - state.halted) * self._in_range).sum(axis=0)

    def _within_range(self, state: LinkState) -> Floats:
        return self._moving(state) + np.minimum(state.halted, self._room_in_range).sum(axis=0)

    def _ahead(self, values: Floats) -> Floats:
        return self._turns.ahead(values)[: len(self._network.cells)]

    def _by_stage(self, state: LinkState, by_cell: Floats) -> Floats:
        services = self._network.services
        return total(services.stage, state.openness * by_cell[services.cell], len(self._network.lights.light))
