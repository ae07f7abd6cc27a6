"""Gathers the second-by-second estimates into the approaches' model and state."""

import math

import numpy as np

from controller.arrays import Floats
from controller.estimation.approaches.curves import CurveMeter
from controller.estimation.approaches.density import Approaches
from controller.estimation.approaches.queues import Queues
from controller.estimation.approaches.transit import TransitPriority
from controller.estimation.approaches.travel import TravelTimes
from controller.estimation.approaches.walkers import Walkers
from controller.estimation.observation import Observation
from controller.estimation.tallies import REFRESH
from controller.estimation.turning import Turning
from controller.model.links import FORECAST, ApproachModel, ApproachState
from controller.model.permissions import PermissionTable
from controller.model.physics import FULL
from controller.network import Network, Readings, Transit, seconds_begun

_REFRESH = 3 * REFRESH  # s between updates of the model


class ApproachWatch:
    def __init__(self, network: Network, turning: Turning) -> None:
        cells = len(network.cells)
        self._approaches, self._meter, self._table = Approaches(network), CurveMeter(network), PermissionTable(network)
        self._travel, self._walkers = TravelTimes(turning, cells), Walkers(network)
        self._transit, self._time = TransitPriority(cells), math.nan
        self._queues, self._spacing, self._long = Queues(network), network.spacing, network.exit_links.long
        self._refreshed, self._room = -math.inf, np.full(len(network.exit_links.names), np.inf)

    def update(
        self, seen: Observation, readings: Readings, transit: Transit | None
    ) -> tuple[ApproachModel, ApproachState]:
        """`transit` is by band and lane. The model stays the same object until it changes."""
        approaches, meter, state = self._approaches, self._meter, seen.state
        seconds, self._time = 1.0 if math.isnan(self._time) else seen.time - self._time, seen.time
        if seen.time >= self._refreshed + _REFRESH:
            self._refresh(seen)
        approaches.update(state, seconds)
        meter.update(state, approaches.queue, seen.showing, self._model.allows, seconds)
        for _ in range(seconds_begun(seen.time, seconds)):
            self._travel.update(state.departed / seconds, approaches.entered / seconds)
        arrivals = approaches.arrivals(state, FORECAST)
        return self._model, ApproachState(
            self._queues.update(seen, readings, self._model.allows, meter.lanes, approaches.queue, arrivals, seconds),
            arrivals,
            self._travel.departed.copy(),
            self._exit_room(seen, readings, seconds),
            self._walkers.update(readings, seen.showing, seconds),
            transit and self._transit.update(state, transit, approaches.bounds, seconds),
        )

    def _exit_room(self, seen: Observation, readings: Readings, seconds: float) -> Floats:
        """Exit links are seldom read. In between, they take in what the lights send, and pass what they can."""
        model, state = seen.model, seen.state
        if readings.exit_links:
            room = FULL * model.storage[model.exits] - state.exit_vehicles
            self._room = np.where((state.exit_queues > 0) & ~self._long, room, np.inf)
        elif np.count_nonzero(self._room < np.inf):
            sent = model.turns.received(np.concatenate((state.departed, np.zeros(len(self._room)))))[model.exits]
            self._room = np.maximum(0.0, self._room - sent + model.capacity * seconds)
        return self._room

    def _refresh(self, seen: Observation) -> None:
        approaches, model = self._approaches, seen.model
        approaches.refresh(_REFRESH)
        self._queues.refresh(model)
        reach = approaches.detection_range
        links = self._meter.curves(_REFRESH, seen.doubts.uncounted | seen.doubts.blind)
        # The first vehicle needs no gap ahead of it.
        links["storage"] = np.maximum(1.0, np.minimum(model.storage[model.lanes], self._spacing + 1 / 3))
        times = self._travel.travel_times(_REFRESH, approaches.cruise_speed, reach)
        self._model = ApproachModel(links, self._table.weighted(seen.state.shares), reach, times)
        self._refreshed = seen.time
