"""readings → queues and arrivals → messages → each light's plan."""

import numpy as np

from controller.arrays import Floats, Ints
from controller.estimation.approach import Approaches
from controller.estimation.curves import CurveMeter
from controller.estimation.estimator import Estimator, Traffic
from controller.estimation.permissions import PermissionTable
from controller.estimation.travel import TravelTimes
from controller.network import MID, NEAR, Network, Request, Showing, total
from controller.planning.guidance import Guidance
from controller.planning.messages import Messages
from controller.planning.rollout import HORIZON, SCRATCH_ROWS, Lanes, Timing, Walks
from controller.planning.tolls import Tolls
from controller.planning.search import choose_all

_REFRESH = 15.0  # s between updates of the slow estimates
_IDLE_EVERY = 3  # s between the plans of a light that cannot act yet
_SOON = 5
_BURST = 20.0
_SPARE = 0.5
_SPAN = HORIZON + 8


class LookAhead:
    def __init__(self, network: Network, estimator: Estimator, talking: bool) -> None:
        self._network, self._estimator, lights, cells = network, estimator, network.lights, len(network.cells)
        self._approaches, self._meter, self._table = Approaches(network), CurveMeter(network), PermissionTable(network)
        turns = estimator.turning.turns()
        self._travel = TravelTimes(turns.source, turns.target, estimator.turning.seconds, cells)
        self._messages = Messages(cells) if talking else None
        change = np.where(np.isfinite(lights.changes), lights.changes, -1.0)
        self._timing = Timing(*map(_whole, (np.maximum(1.0, lights.min_green), lights.max_green, lights.run_on, change, change)))
        buttons = int(network.buttons.button.max(initial=-1)) + 1
        self._walks = np.zeros((buttons, lights.changes.shape[1]))
        self._walks[network.buttons.button, lights.place[network.buttons.stage]] = 1.0
        self._button_light = np.zeros(buttons, dtype=np.int64)
        self._button_light[network.buttons.button] = lights.light[network.buttons.stage]
        self._waited, self._pressed_for = np.zeros(cells), np.zeros(buttons)
        self._room = np.zeros(cells)
        self._tolls = Tolls(network)
        self._presses, self._unpressed = np.zeros((2, buttons))
        self._trace = np.zeros((cells, 3, HORIZON))
        self._choices = np.zeros((len(lights.names), 2), dtype=np.int64)
        self._time: float | None = None
        self._refreshed = -np.inf

    def request(self, traffic: Traffic, showing: Showing, guidance: Guidance) -> Request:
        self._observe(traffic, showing)
        self._room = np.clip(self._room + guidance.allowed - traffic.departed, -2.0, 2 + _BURST * guidance.allowed)
        arrivals, price = self._forecast(traffic)
        meter = self._meter
        lanes = Lanes(*self._allowed, *self._curves, self._approaches.queue, meter.running, meter.blocked, meter.stalled, self._waited, arrivals, arrivals.cumsum(axis=1) - arrivals, price, guidance.worth, self._spare, guidance.allowed, self._room)
        self._plan(lanes, traffic, showing)
        if self._messages:
            self._messages.send(self._trace, self._curves.stop_cost)
        return self._wish(traffic, showing)

    def _observe(self, traffic: Traffic, showing: Showing) -> None:
        before = showing.time - 1 if self._time is None else self._time
        seconds, self._time = showing.time - before, showing.time
        if showing.time >= self._refreshed + _REFRESH:
            self._refresh(traffic, showing.time)
        self._approaches.update(traffic, seconds)
        self._meter.update(traffic, self._approaches.queue, showing, self._allowed, seconds)
        self._waited = np.where((traffic.halted[NEAR] > 0) & (traffic.departed <= 0), self._waited + seconds, 0.0)
        if len(self._walks):
            light, lights = self._button_light, self._network.lights
            walking = showing.green[light] & (self._walks[np.arange(len(light)), lights.place[showing.stage[light]]] > 0)
            idle, keep = (self._pressed_for == 0) & ~walking, np.exp(-seconds / 900)
            self._presses = keep * self._presses + (idle & traffic.pressed[: len(light)])
            self._unpressed = keep * self._unpressed + idle * seconds
        self._pressed_for = np.where(traffic.pressed[: len(self._walks)], self._pressed_for + seconds, 0.0)
        whole = int(showing.time + 1e-6) - int(before + 1e-6)
        for _ in range(whole):
            self._travel.update(traffic.departed / seconds, self._approaches.entered / seconds)
            self._trace[:, :, :-1] = self._trace[:, :, 1:]
            self._choices[:, 0] -= 1
            if self._messages:
                self._messages.tick()

    def _refresh(self, traffic: Traffic, now: float) -> None:
        self._refreshed, self._estimates = now, self._estimator.estimates()
        self._turns = self._estimator.outlets.estimates().turns
        self._spare = np.where(self._network.at_edge, 1e6, _SPARE * np.maximum(self._estimates.storage, 8.0))
        self._approaches.refresh(_REFRESH)
        self._allowed = self._table.weighted(traffic.shares)
        self._curves = self._meter.curves(_REFRESH, self._estimator.health.uncounted | self._estimator.health.blind)
        self._lags = self._travel.lags(_REFRESH, self._approaches.pace, self._approaches.sight)
        unknown = self._estimates.inflow_rate if self._messages else self._estimates.arrival_rate
        self._unseen = unknown[:, None] * np.clip(np.arange(1, _SPAN + 1) - self._approaches.sight[:, None], 0, 1)

    def _forecast(self, traffic: Traffic) -> tuple[Floats, Floats]:
        """Arrivals: what the zones see, then what neighbours have sent or plan to, and the mean rate for the rest."""
        arrivals = self._approaches.arrivals(traffic, _SPAN) + self._unseen
        if not self._messages:
            return arrivals, np.zeros((len(arrivals), HORIZON))
        sight = self._approaches.sight
        meter = self._estimator.outlets
        toll = self._tolls.update(meter.halted, self._turns, meter._turning.shares, HORIZON)
        self._toll = toll[:, 0].copy()
        return arrivals, toll + self._messages.receive(self._estimates, self._lags, self._travel.departed, sight, arrivals)

    def _plan(self, lanes: Lanes, traffic: Traffic, showing: Showing) -> None:
        lights = self._network.lights
        stage, previous = lights.place[showing.stage], lights.place[showing.previous]
        elapsed = np.round(showing.elapsed).astype(np.int64)
        age = np.where(showing.green, elapsed, np.minimum(-1, elapsed - self._timing.change[showing.previous, stage]))
        may_act = showing.green & (showing.elapsed + 1e-6 >= lights.min_green[showing.stage])
        age = np.where(may_act, np.maximum(age, self._timing.least[showing.stage]), age)
        soon = (self._choices[:, 0] <= _SOON) | (total(self._button_light, self._pressed_for, len(age)) > 0)
        due = np.flatnonzero(may_act & (soon | (age % 2 == 0)) | ~may_act & (age % _IDLE_EVERY == 0))
        owners = lights.light, self._network.cell_light, self._button_light
        bounds = np.column_stack([np.searchsorted(own, np.arange(len(lights.names) + 1)) for own in owners])
        walks = Walks(self._walks, self._pressed_for, self._presses / (self._unpressed + 30))
        moments = np.column_stack([stage, previous, age])
        choose_all(self._timing._replace(latest=np.floor(np.clip(showing.deadlines, -999, 999) + 1e-6).astype(np.int64)), lanes, walks, moments, bounds, due, self._choices, self._trace, np.zeros((SCRATCH_ROWS, max(lanes.opposed.shape[2], len(self._walks)))), np.zeros(lanes.goes.shape[1]))

    def _wish(self, traffic: Traffic, showing: Showing) -> Request:
        network, lights, services = self._network, self._network.lights, self._network.services
        shown = lights.place[showing.stage][network.cell_light[services.cell]]
        new = self._allowed.adds[services.cell, shown, lights.place[services.stage]]
        waiting = np.where(self._meter.blocked[services.cell] > 0, new, new * (new > 0.5)) * traffic.halted[NEAR, services.cell]
        calls = total(services.stage, waiting, len(lights.light))
        calls += total(network.buttons.stage, traffic.pressed[network.buttons.button], len(calls))
        priority = calls / (1 + calls)
        end, following = self._choices.T
        leave = (end <= 0) & (following != lights.place[showing.stage])
        priority[lights.first + following] += 2.0 * (leave | (lights.largest(priority) > 0))
        return Request(leave, priority)


def _whole(seconds: Floats) -> Ints:
    return np.ceil(seconds - 1e-6).astype(np.int64)
