"""traffic → queues and arrivals → messages → each light's plan → a request."""

import math
from dataclasses import replace

import numpy as np

from controller.arrays import Floats, Ints
from controller.estimation.approach import Approaches
from controller.estimation.curves import CurveMeter
from controller.estimation.estimator import Estimator, Traffic
from controller.estimation.permissions import PermissionTable
from controller.estimation.privileges import Privileges
from controller.estimation.travel import TravelTimes
from controller.estimation.walkers import Walkers
from controller.network import Network, Request, Showing, total, whole
from controller.planning import agenda
from controller.planning.guidance import Guidance
from controller.planning.light import BUTTON, LANE, LIGHT, SPAN, Scene, Timing
from controller.planning.messages import Messages
from controller.planning.search import choose_all
from controller.planning.tolls import ShortRoadTolls, Tolls

_REFRESH = 30.0  # s between updates of the slow estimates
_TRAVEL_REFRESH = 60.0  # and of the travel times
_LATELY = 20  # s
_PUT_OFF = 80.0  # s within which a second call would share a stage's cost


class LookAhead:
    """Without `talking`, nothing passes between lights. Each still hears its own lanes and exits."""

    def __init__(self, network: Network, estimator: Estimator, talking: bool) -> None:
        self._network, self._estimator, self._talking = network, estimator, talking
        lights, cells = network.lights, len(network.cells)
        self._approaches, self._meter, self._table = Approaches(network), CurveMeter(network), PermissionTable(network)
        self._travel, self._walkers = TravelTimes(estimator.turning, cells), Walkers(network)
        self._messages, self._tolls, self._privileges = Messages(cells), Tolls(network), Privileges(cells)
        self._short_roads = ShortRoadTolls(network) if network.short.any() else None
        change = np.where(np.isfinite(lights.changes), lights.changes, -1.0)
        times = map(whole, (np.maximum(1.0, lights.min_green), lights.max_green, lights.run_on, change, change))
        self._timing, self._calls = Timing(*times), np.zeros(len(lights.light))
        self.lanes, self._buttons = np.zeros(cells, LANE), np.zeros(len(self._walkers.light), BUTTON)
        self._lights = np.zeros(len(lights.names), LIGHT)
        for rows, owner in (("stage", lights.light), ("lane", network.cell_light), ("button", self._walkers.light)):
            bounds = np.searchsorted(owner, np.arange(len(lights.names) + 1))
            self._lights[f"first_{rows}"], self._lights[f"last_{rows}"] = bounds[:-1], bounds[1:]
        self._lights["planned"] = self._refreshed = self._timed = -np.inf
        self._time, self._toll, self._tolled = np.nan, np.zeros(cells), estimator.outlets.queues

    def request(self, traffic: Traffic, showing: Showing, guidance: Guidance) -> Request:
        seconds = 1.0 if math.isnan(self._time) else showing.time - self._time
        if showing.time >= self._refreshed + _REFRESH:
            self._refresh(traffic, showing.time)
        self._observe(traffic, showing, guidance, seconds)
        if traffic.privileged:
            self._favour(traffic, seconds)
        planning = self._lights["due"][self._network.cell_light].nonzero()[0]
        self._forecast(traffic, guidance, planning)
        choose_all(self._scene, self._lights, self._calls)
        self._speak_for_others(showing)
        self._messages.send(self.lanes, planning)
        return self._wish(traffic, showing)

    def _refresh(self, traffic: Traffic, now: float) -> None:
        estimates, health, lanes = self._estimator.estimates(), self._estimator.health, self.lanes
        self._approaches.refresh(_REFRESH)
        self._allows, self._sight = self._table.weighted(traffic.shares), self._approaches.sight
        self._scene = Scene(self._timing, self._allows, lanes, self._buttons, self._walkers.served)
        curves = self._meter.curves(_REFRESH, health.uncounted | health.blind)
        lanes["green"], lanes["yellow"], lanes["stop_cost"] = curves
        self._turns, self._all_turns = estimates.turns, self._estimator.outlets.turning.turns()
        if not self._talking:
            self._turns = self._turns.only(self._network.within_a_light(self._turns.source, self._turns.target))
        unknown = np.maximum(0.0, estimates.arrival_rate - self._turns.received(estimates.arrival_rate))
        self._unseen = unknown[:, None] * np.clip(np.arange(1, SPAN) - self._sight[:, None], 0, 1)
        if now >= self._timed + _TRAVEL_REFRESH:
            self._lags, self._timed = self._travel.lags(_TRAVEL_REFRESH, self._approaches.pace, self._sight), now
        self._alone = _served_alone(self._network, estimates.arrival_rate)
        self._estimates, self._refreshed = replace(estimates, turns=self._turns), now

    def _observe(self, traffic: Traffic, showing: Showing, guidance: Guidance, seconds: float) -> None:
        queue, now = self._approaches.queue, showing.time
        self._approaches.update(traffic, seconds)
        self._meter.update(traffic, queue, showing, self._allows, seconds)
        news = queue, traffic.halted, traffic.departed, guidance.worth, self._alone
        agenda.brief(self._lights, self.lanes, self._meter.lanes, *news, seconds)
        if len(self._buttons):
            self._walkers.update(traffic.pressed, showing, seconds)
            self._buttons["waited"], self._buttons["rate"] = self._walkers.waited, self._walkers.rate
        # Plans and messages keep whole seconds, whatever the simulation's step.
        passed, self._time = int(now + 1e-6) - int(now - seconds + 1e-6), now
        shown = showing.stage, showing.previous, showing.green, showing.elapsed, showing.deadlines
        agenda.schedule(self._lights, self._timing, self._network.lights.min_green, *shown, self._buttons, now, passed)
        for _ in range(passed):
            self._travel.update(traffic.departed / seconds, self._approaches.entered / seconds)
            self._messages.tick()

    def _forecast(self, traffic: Traffic, guidance: Guidance, cells: Ints) -> None:
        """Arrivals: what the zones see, then what neighbours have sent or plan to, and the mean rate for the rest."""
        arrivals, outlets = self._approaches.arrivals(traffic, SPAN - 1, cells), self._estimator.outlets
        arrivals += self._unseen.take(cells, axis=0)
        if outlets.queues is not self._tolled:
            self._tolled = outlets.queues
            self._toll = self._tolls.prices(outlets, self._all_turns)
        toll = self._toll
        if self._short_roads:
            toll = toll + self._short_roads.prices(self._approaches.queue, self._estimates)
        agenda.levy(self.lanes, cells, toll, guidance.price)
        rows = np.full(len(self.lanes), -1)
        rows[cells] = np.arange(len(cells))
        self._messages.add_arrivals(arrivals, rows, self._turns, self._lags, self._sight, self._travel.departed)
        self._messages.add_prices(self.lanes, rows, self._turns, self._lags)
        agenda.expect(self.lanes, cells, arrivals)

    def _favour(self, traffic: Traffic, seconds: float) -> None:
        lanes, known = self.lanes, self._privileges
        known.announce(np.maximum(lanes["leaves"].T, known.due), self._turns, self._lags)
        known.update(traffic, self._approaches.bounds, seconds)
        lanes["extra"], lanes["ahead"], lanes["arrives"] = known.weight.T, known.ahead.T, known.due.T
        lanes["privileged"] = known.weight.any(axis=0)
        lanes["leaves"] = np.maximum(0.0, lanes["leaves"] - seconds) * (lanes["extra"] > 0)

    def _speak_for_others(self, showing: Showing) -> None:
        """Of a light that is not ours we know no plan, so neighbours expect it to go on as it just has."""
        if not showing.ours.all():
            cells = ~showing.ours[self._network.cell_light]
            self.lanes["departures"][cells] = self._travel.departed[cells, :_LATELY].mean(axis=1, keepdims=True)
            self.lanes["stopping"][cells] = 0.0

    def _wish(self, traffic: Traffic, showing: Showing) -> Request:
        buttons, allows, leave = self._network.buttons, self._allows, np.zeros(len(self._lights), dtype=bool)
        priority = total(buttons.stage, traffic.pressed[buttons.button], len(self._calls))
        agenda.wish(self._lights, self.lanes, allows.goes, allows.adds, traffic.halted, priority, leave)
        return Request(leave, priority, showing.time + self._lights["end"])


def _served_alone(network: Network, rates: Floats) -> Floats:
    """By cell, the seconds that its stage takes, times the chance that nobody else comes to share it soon."""
    lights, services = network.lights, network.services
    chance = np.exp(-_PUT_OFF * total(services.stage, rates[services.cell], len(lights.light)))
    seconds = np.full(len(rates), np.inf)
    np.minimum.at(seconds, services.cell, (chance * (lights.min_green + lights.change_time))[services.stage])
    return np.nan_to_num(seconds, posinf=0.0)
