"""observation → arrivals and prices, by messages → each light's plan → a request."""

import math

import numpy as np

from controller.arrays import Floats, Ints
from controller.estimation.observation import Observation
from controller.model.links import ApproachModel, ApproachState, LinkModel, TransitVehicles
from controller.network import Network, Request, Showing, seconds_begun, total, whole
from controller.planning import agenda
from controller.planning.channel import Announcements, Channel
from controller.planning.gating import ExitGating, ShortLinkGating
from controller.planning.guidance import Guidance
from controller.planning.light import ANNOUNCED, BUTTON, LANE, LIGHT, SPAN, Scene, Timing
from controller.planning.messages import Messages, hear_of_transit
from controller.planning.search import choose_all
from controller.tuning import TUNING

_LATELY = 20  # s


class LookAhead:
    def __init__(self, network: Network, channel: Channel) -> None:
        self._network, self._channel, lights, cells = network, channel, network.lights, len(network.cells)
        self._messages, self._exit_gating = Messages(cells, channel), ExitGating(network, channel)
        self._short_gating = ShortLinkGating(network, channel) if network.short.any() else None
        change = np.where(np.isfinite(lights.changes), lights.changes, -1.0)
        times = map(whole, (np.maximum(1.0, lights.min_green), lights.max_green, lights.run_on, change, change))
        self._timing, self._calls, walks = Timing(*times), np.zeros(len(lights.light)), network.walks
        self._lanes, self._buttons = np.zeros(cells, LANE), np.zeros(len(walks.light), BUTTON)
        self._lights = np.zeros(len(lights.names), LIGHT)
        for rows, owner in (("stage", lights.light), ("lane", network.cell_light), ("button", walks.light)):
            bounds = np.searchsorted(owner, np.arange(len(lights.names) + 1))
            self._lights[f"first_{rows}"], self._lights[f"last_{rows}"] = bounds[:-1], bounds[1:]
        self._lights["planned"] = -np.inf
        self._time, self._exit_penalty = np.nan, np.zeros(cells)
        self._approach: ApproachModel | None = None

    def request(self, seen: Observation, guidance: Guidance) -> Request:
        approach, state = seen.model.approach, seen.state.approach
        assert approach and state, "The estimator has to watch the approaches."
        seconds, self._time = 1.0 if math.isnan(self._time) else seen.time - self._time, seen.time
        if approach is not self._approach:
            self._take_up(seen.model, approach)
        self._brief(seen, state, guidance, seconds)
        if state.transit:
            self._favour(state.transit, approach, seconds)
        planning = self._lights["due"][self._network.cell_light].nonzero()[0]
        self._forecast(seen, state, approach, guidance, planning)
        choose_all(self._scene, self._lights, self._calls)
        self._speak_for_others(seen.showing, state)
        self._messages.send(self._lanes, planning)
        return self._wish(seen)

    def _take_up(self, model: LinkModel, approach: ApproachModel) -> None:
        """Plans keep to one model until its second-by-second part changes, so that all its parts agree."""
        self._model, self._approach, lanes = model, approach, self._lanes
        self._scene = Scene(self._timing, approach.allows, lanes, self._buttons, self._network.walks.served)
        lanes["green"], lanes["yellow"], lanes["stop_cost"] = approach.curves
        unannounced = model.inflow_rate(self._channel.routes(model.lane_turns), model.lanes)
        self._unseen = unannounced[:, None] * np.clip(np.arange(1, SPAN) - approach.detection_range[:, None], 0, 1)
        self._alone = _served_alone(self._network, model.arrival_rate[model.lanes])

    def _brief(self, seen: Observation, state: ApproachState, guidance: Guidance, seconds: float) -> None:
        showing, passed = seen.showing, seconds_begun(seen.time, seconds)
        news = seen.state.halted, seen.state.departed, guidance.terminal_cost, self._alone
        agenda.brief(self._lights, self._lanes, state.fronts, *news, seconds)
        if len(self._buttons):
            self._buttons["waited"], self._buttons["rate"] = state.waited, state.press_rate
        shown = showing.stage, showing.previous, showing.green, showing.elapsed, showing.deadlines
        least = self._network.lights.min_green
        agenda.schedule(self._lights, self._timing, least, *shown, self._buttons, seen.time, passed)
        self._messages.tick(passed)

    def _forecast(
        self, seen: Observation, state: ApproachState, approach: ApproachModel, guidance: Guidance, cells: Ints
    ) -> None:
        """Arrivals: what the zones see, then what neighbours have sent or plan to, and the mean rate for the rest."""
        arrivals, turns = state.arrivals.take(cells, axis=0) + self._unseen.take(cells, axis=0), self._model.lane_turns
        if seen.state.exits_read:
            self._exit_penalty = self._exit_gating.penalties(seen, self._model.turns)
        penalty = self._exit_penalty
        if self._short_gating:
            penalty = penalty + self._short_gating.penalties(state.fronts.queue, self._model)
        agenda.levy(self._lanes, cells, penalty, guidance.price)
        rows = np.full(len(self._lanes), -1)
        rows[cells] = np.arange(len(cells))
        times = approach.travel_times
        self._messages.add_arrivals(arrivals, rows, turns, times, approach.detection_range, state.departures)
        self._messages.add_prices(self._lanes, rows, turns, times)
        agenda.expect(self._lanes, cells, arrivals)

    def _favour(self, transit: TransitVehicles, approach: ApproachModel, seconds: float) -> None:
        """Each lane has those in its zones, and one that a neighbour announces until the zones take over."""
        lanes = self._lanes
        weight, ahead, due = lanes["extra"].T, lanes["ahead"].T, lanes["arrives"].T
        told = Announcements(weight[:ANNOUNCED], np.maximum(lanes["leaves"].T, due)[:ANNOUNCED])
        heard = self._channel.carry(told, self._model.lane_turns)
        hear_of_transit(*heard, approach.travel_times, weight[ANNOUNCED], due[ANNOUNCED])
        weight[:ANNOUNCED], ahead[:ANNOUNCED], due[:ANNOUNCED] = transit
        due[ANNOUNCED] -= seconds
        weight[ANNOUNCED] *= due[ANNOUNCED] > approach.detection_range
        lanes["transit"] = weight.any(axis=0)
        lanes["leaves"] = np.maximum(0.0, lanes["leaves"] - seconds) * (lanes["extra"] > 0)

    def _speak_for_others(self, showing: Showing, state: ApproachState) -> None:
        """Of a light that is not ours we know no plan, so neighbours expect it to go on as it just has."""
        if not showing.ours.all():
            cells = ~showing.ours[self._network.cell_light]
            self._lanes["departures"][cells] = state.departures[cells, :_LATELY].mean(axis=1, keepdims=True)
            self._lanes["stopping"][cells] = 0.0

    def _wish(self, seen: Observation) -> Request:
        buttons, allows, leave = self._network.buttons, self._scene.allows, np.zeros(len(self._lights), dtype=bool)
        priority = total(buttons.stage, seen.pressed[buttons.button], len(self._calls))
        agenda.wish(self._lights, self._lanes, allows.goes, allows.adds, seen.state.halted, priority, leave)
        return Request(leave, priority, seen.time + self._lights["end"])


def _served_alone(network: Network, rates: Floats) -> Floats:
    """By cell, the seconds that its stage takes, times the chance that nobody else comes to share it soon."""
    lights, services = network.lights, network.services
    chance = np.exp(-TUNING.lone_call_window * total(services.stage, rates[services.cell], len(lights.light)))
    seconds = np.full(len(rates), np.inf)
    np.minimum.at(seconds, services.cell, (chance * (lights.min_green + lights.change_time))[services.stage])
    return np.nan_to_num(seconds, posinf=0.0)
