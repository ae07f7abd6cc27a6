"""traffic → queues and arrivals → messages → each light's plan → a request."""

import numpy as np

from controller.arrays import Floats
from controller.estimation.approach import Approaches
from controller.estimation.curves import CurveMeter
from controller.estimation.estimator import Estimator, Traffic
from controller.estimation.permissions import PermissionTable
from controller.estimation.privileges import Privileges
from controller.estimation.travel import TravelTimes
from controller.estimation.walkers import Walkers
from controller.network import NEAR, Network, Request, Showing, total, whole
from controller.planning.guidance import Guidance
from controller.planning.light import BUTTON, LANE, SPAN, Scene, Timing
from controller.planning.messages import Messages
from controller.planning.search import choose_all
from controller.planning.tolls import Tolls

_REFRESH = 15.0  # s between updates of the slow estimates
_IMMINENT = 5  # s. A light whose green ends sooner plans every second,
_EVERY, _IDLE_EVERY = 2, 3  # another this often, and one that cannot act yet this often.
_PLATOON = 0.5  # vehicles that a held lane may send ahead of its allowance,
_SAVING = 10.0  # and s of that allowance that it may save up
_LATELY = 20  # s
_PUT_OFF = 80.0  # s within which a second call would share a stage's cost
_OWED = 4.0  # cycles through which the delay from one more stage lasts


class LookAhead:
    """Without `talking`, nothing passes between cells of different junctions."""

    def __init__(self, network: Network, estimator: Estimator, talking: bool) -> None:
        self._network, self._estimator, self._talking = network, estimator, talking
        lights, cells = network.lights, len(network.cells)
        self._approaches, self._meter, self._table = Approaches(network), CurveMeter(network), PermissionTable(network)
        self._travel, self._walkers = TravelTimes(estimator.turning, cells), Walkers(network)
        self._messages, self._tolls, self._privileges = Messages(cells), Tolls(network), Privileges(cells)
        change = np.where(np.isfinite(lights.changes), lights.changes, -1.0)
        self._times = [*map(whole, (np.maximum(1.0, lights.min_green), lights.max_green, lights.run_on, change))]
        owners = lights.light, network.cell_light, self._walkers.light
        self._bounds = np.column_stack([np.searchsorted(own, np.arange(len(lights.names) + 1)) for own in owners])
        self.lanes, self._buttons = np.zeros(cells, LANE), np.zeros(len(self._walkers.light), BUTTON)
        self.choices = np.zeros((len(lights.names), 2), dtype=np.int64)  # each light's `end` and `following`
        self._planned = np.full(len(lights.names), -np.inf)
        self._time, self._refreshed = np.nan, -np.inf

    def request(self, traffic: Traffic, showing: Showing, guidance: Guidance) -> Request:
        seconds = 1.0 if np.isnan(self._time) else showing.time - self._time
        if showing.time >= self._refreshed + _REFRESH:
            self._refresh(traffic, showing.time)
        self._observe(traffic, showing, seconds)
        self._forecast(traffic)
        self._heed(guidance, traffic, seconds)
        if traffic.privileged:
            self._favour(traffic, seconds)
        self._plan(showing)
        if self._talking:
            self._speak_for_others(showing)
            self._messages.send(self.lanes)
        return self._wish(traffic, showing)

    def _refresh(self, traffic: Traffic, now: float) -> None:
        estimates, health, lanes = self._estimator.estimates(), self._estimator.health, self.lanes
        self._approaches.refresh(_REFRESH)
        self._allows, self._sight = self._table.weighted(traffic.shares), self._approaches.sight
        curves = self._meter.curves(_REFRESH, health.uncounted | health.blind)
        lanes["green"], lanes["yellow"], lanes["stop_cost"] = curves
        unknown = estimates.inflow_rate if self._talking else estimates.arrival_rate
        self._unseen = unknown[:, None] * np.clip(np.arange(1, SPAN) - self._sight[:, None], 0, 1)
        if self._talking:
            self._turns, self._all_turns = estimates.turns, self._estimator.outlets.turning.turns()
            self._lags = self._travel.lags(_REFRESH, self._approaches.pace, self._sight)
        self._alone = _served_alone(self._network, estimates.arrival_rate)
        self._refreshed = now

    def _observe(self, traffic: Traffic, showing: Showing, seconds: float) -> None:
        lanes, meter = self.lanes, self._meter
        self._approaches.update(traffic, seconds)
        meter.update(traffic, self._approaches.queue, showing, self._allows, seconds)
        lanes["queue"], lanes["running"] = self._approaches.queue, meter.running
        lanes["blocked"], lanes["stalled"] = meter.blocked, meter.stalled
        lanes["waited"] = (lanes["waited"] + seconds) * ((traffic.halted[NEAR] > 0) & (traffic.departed <= 0))
        if len(self._buttons):
            self._walkers.update(traffic.pressed, showing, seconds)
            self._buttons["waited"], self._buttons["rate"] = self._walkers.waited, self._walkers.rate
        # Plans and messages keep whole seconds, whatever the simulation's step.
        passed = int(showing.time + 1e-6) - int(showing.time - seconds + 1e-6)
        self.choices[:, 0] -= passed
        for _ in range(passed if self._talking else 0):
            self._travel.update(traffic.departed / seconds, self._approaches.entered / seconds)
            self._messages.tick()
            for plan in (lanes["departures"], lanes["stopping"]):
                plan[:, :-1] = plan[:, 1:]
        self._time = showing.time

    def _forecast(self, traffic: Traffic) -> None:
        """Arrivals: what the zones see, then what neighbours have sent or plan to, and the mean rate for the rest."""
        arrivals, outlets = self._approaches.arrivals(traffic, SPAN - 1) + self._unseen, self._estimator.outlets
        if self._talking:
            self._messages.add_arrivals(arrivals, self._turns, self._lags, self._sight, self._travel.departed)
            tolls = self._tolls.prices(outlets.queues, self._all_turns, outlets.turning.shares)
            self.lanes["price"] = self._messages.prices(self._turns, self._lags) + tolls
        self.lanes["due"][:, 1:] = arrivals.cumsum(axis=1)

    def _heed(self, guidance: Guidance, traffic: Traffic, seconds: float) -> None:
        room = self.lanes["room"] + guidance.allowed * seconds - traffic.departed
        self.lanes["room"] = np.minimum(np.maximum(room, -_PLATOON), _PLATOON + _SAVING * guidance.allowed)
        self.lanes["worth"], self.lanes["allowed"] = guidance.worth + self._owed(), guidance.allowed

    def _favour(self, traffic: Traffic, seconds: float) -> None:
        lanes, known = self.lanes, self._privileges
        if self._talking:
            known.announce(np.maximum(lanes["leaves"].T, known.due), self._turns, self._lags)
        known.update(traffic, self._approaches.bounds, seconds)
        lanes["extra"], lanes["ahead"], lanes["arrives"] = known.weight.T, known.ahead.T, known.due.T
        lanes["privileged"] = known.weight.any(axis=0)
        lanes["leaves"] = np.maximum(0.0, lanes["leaves"] - seconds) * (lanes["extra"] > 0)

    def _owed(self) -> Floats:
        """By cell, the delay that serving a lone call will cause. Putting it off only puts that off too."""
        light = self._network.cell_light
        return _OWED * self._alone * total(light, self.lanes["queue"], len(self.choices))[light]

    def _plan(self, showing: Showing) -> None:
        lights, elapsed = self._network.lights, np.round(showing.elapsed).astype(np.int64)
        timing = Timing._make([*self._times, np.floor(np.clip(showing.deadlines, -999, 999) + 1e-6).astype(np.int64)])
        stage, previous = lights.place[showing.stage], lights.place[showing.previous]
        age = np.where(showing.green, elapsed, np.minimum(-1, elapsed - timing.change[showing.previous, stage]))
        free = showing.green & (showing.elapsed + 1e-6 >= lights.min_green[showing.stage])
        age = np.where(free, np.maximum(age, timing.least[showing.stage]), age)
        urgent = (self.choices[:, 0] <= _IMMINENT) | (total(self._walkers.light, self._walkers.waited, len(age)) > 0)
        due = np.flatnonzero(showing.time + 1e-6 >= self._planned + np.where(free, _EVERY * ~urgent, _IDLE_EVERY))
        scene = Scene(timing, self._allows, self.lanes, self._buttons, self._walkers.served)
        moments = np.column_stack([stage, previous, age])
        choose_all(scene, self._bounds, moments, due, self.choices, np.zeros(len(lights.light)))
        self._planned[due] = showing.time

    def _speak_for_others(self, showing: Showing) -> None:
        """Of a light that is not ours we know no plan, so neighbours expect it to go on as it just has."""
        if not showing.ours.all():
            cells = ~showing.ours[self._network.cell_light]
            self.lanes["departures"][cells] = self._travel.departed[cells, :_LATELY].mean(axis=1, keepdims=True)
            self.lanes["stopping"][cells] = 0.0

    def _wish(self, traffic: Traffic, showing: Showing) -> Request:
        """The planned stage comes first. The others tell the guard where somebody waits."""
        network, lights, services = self._network, self._network.lights, self._network.services
        shown, cell = lights.place[showing.stage], services.cell
        own = shown[network.cell_light[cell]]
        held_up = (self._allows.goes[cell, own] <= 0.5) | (self._meter.blocked[cell] > 0)
        waiting = self._allows.adds[cell, own, lights.place[services.stage]] * held_up * traffic.halted[NEAR, cell]
        calls = total(services.stage, waiting, len(lights.light))
        calls += total(network.buttons.stage, traffic.pressed[network.buttons.button], len(calls))
        priority, (end, following) = calls / (1 + calls), self.choices.T
        leave = (end <= 0) & (following != shown)
        priority[lights.first + following] += 2.0 * (leave | (lights.largest(priority) > 0))
        return Request(leave, priority, showing.time + end.astype(np.float64))


def _served_alone(network: Network, rates: Floats) -> Floats:
    """By cell, the seconds that its stage takes, times the chance that nobody else comes to share it soon."""
    lights, services = network.lights, network.services
    chance = np.exp(-_PUT_OFF * total(services.stage, rates[services.cell], len(lights.light)))
    seconds = np.full(len(rates), np.inf)
    np.minimum.at(seconds, services.cell, (chance * (lights.min_green + lights.change_time))[services.stage])
    return np.nan_to_num(seconds, posinf=0.0)
