"""Gathers the second-by-second estimates into the approaches' model and state."""

import math

import numpy as np

from controller.estimation.approaches.curves import CurveMeter
from controller.estimation.approaches.density import Approaches
from controller.estimation.approaches.transit import TransitPriority
from controller.estimation.approaches.travel import TravelTimes
from controller.estimation.approaches.walkers import Walkers
from controller.estimation.observation import Observation
from controller.estimation.turning import Turning
from controller.model.links import ApproachModel, ApproachState, Fronts
from controller.model.permissions import PermissionTable
from controller.network import Network, Transit, seconds_begun

FORECAST = 67  # s of arrivals
_REFRESH = 30.0  # s between updates of the model
_TRAVEL_REFRESH = 60.0  # and of its travel times


class ApproachWatch:
    def __init__(self, network: Network, turning: Turning) -> None:
        cells = len(network.cells)
        self._approaches, self._meter, self._table = Approaches(network), CurveMeter(network), PermissionTable(network)
        self._travel, self._walkers = TravelTimes(turning, cells), Walkers(network)
        self._transit, self._time = TransitPriority(cells), math.nan
        self._refreshed = self._timed = -math.inf

    def update(self, seen: Observation, transit: Transit | None) -> tuple[ApproachModel, ApproachState]:
        """`transit` is by band and lane. The model stays the same object until it changes."""
        approaches, meter, walkers, state = self._approaches, self._meter, self._walkers, seen.state
        seconds, self._time = 1.0 if math.isnan(self._time) else seen.time - self._time, seen.time
        if seen.time >= self._refreshed + _REFRESH:
            self._refresh(seen)
        approaches.update(state, seconds)
        meter.update(state, approaches.queue, seen.showing, self._model.allows, seconds)
        if len(seen.pressed):
            walkers.update(seen.pressed, seen.showing, seconds)
        for _ in range(seconds_begun(seen.time, seconds)):
            self._travel.update(state.departed / seconds, approaches.entered / seconds)
        return self._model, ApproachState(
            Fronts(approaches.queue.copy(), *(np.array(meter.lanes[name]) for name in Fronts._fields[1:])),
            approaches.arrivals(state, FORECAST),
            self._travel.departed.copy(),
            walkers.waited,
            walkers.rate,
            transit and self._transit.update(state, transit, approaches.bounds, seconds),
        )

    def _refresh(self, seen: Observation) -> None:
        approaches = self._approaches
        approaches.refresh(_REFRESH)
        curves, reach = (
            self._meter.curves(_REFRESH, seen.doubts.uncounted | seen.doubts.blind),
            approaches.detection_range,
        )
        if seen.time >= self._timed + _TRAVEL_REFRESH:
            self._travel_times = self._travel.travel_times(_TRAVEL_REFRESH, approaches.cruise_speed, reach)
            self._timed = seen.time
        self._model = ApproachModel(curves, self._table.weighted(seen.state.shares), reach, self._travel_times)
        self._refreshed = seen.time
