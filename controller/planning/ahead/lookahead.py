"""observation → arrivals and prices, by messages → each light's plan → a request."""

import math

import numpy as np

from controller.arrays import Bools, Floats, Records
from controller.estimation.observation import Observation
from controller.model.links import (
    FORECAST,
    HORIZON,
    KERB,
    STATE,
    ApproachModel,
    ApproachState,
    LinkModel,
    TransitVehicles,
)
from controller.network import Network, Request, Showing, first_rows, seconds_begun, total, whole
from controller.planning.ahead import agenda
from controller.planning.ahead.light import ANNOUNCED, LANE, LIGHT, Scene, Timing
from controller.planning.ahead.messages import Messages, hear_of_transit
from controller.planning.ahead.search import choose_all
from controller.planning.ahead.spillback import Spillback
from controller.planning.ahead.terminal import TerminalCost
from controller.planning.channel import Announcements, Channel
from controller.planning.penalties import ExitGating
from controller.tuning import TUNING


class LookAhead:
    def __init__(self, network: Network, channel: Channel) -> None:
        self._network, self._channel, lights, cells = network, channel, network.lights, len(network.cells)
        self._messages, self._exit_gating = Messages(cells, channel), ExitGating(network, channel)
        self._terminal = TerminalCost(network)
        change = np.where(np.isfinite(lights.changes), lights.changes, -1.0)
        times = map(whole, (np.maximum(1.0, lights.min_green), lights.max_green, lights.run_on, change, change))
        rules, walks = network.rules, network.walks
        order = (
            (rules.passes, rules.new_cycle)
            if rules
            else (np.zeros(change.shape, np.int64), np.zeros(change.shape, bool))
        )
        self._timing, self._calls = (
            Timing._make((*times, *order, np.zeros(change.shape, np.int64))),
            np.zeros(len(lights.light)),
        )
        self._lanes, self._states = np.zeros(cells, LANE), np.zeros(cells, STATE)
        self._crowds = np.zeros(len(walks.light), KERB)
        self._lanes["width"] = network.forks.width
        change_times = lights.total(lights.change_time - lights.run_on) / np.bincount(lights.light)
        self._lanes["change"] = change_times[network.cell_light]
        self._lights = np.zeros(len(lights.names), LIGHT)
        for rows, owner in (("stage", lights.light), ("lane", network.cell_light), ("button", walks.light)):
            bounds = first_rows(owner, len(lights.names))
            self._lights[f"first_{rows}"], self._lights[f"last_{rows}"] = bounds[:-1], bounds[1:]
        self._lights["planned"], self._lights["min_cycle"] = -np.inf, whole(rules.min_cycle) if rules else 0
        self._time, self._exit_penalty = np.nan, np.zeros(cells)
        self._approach: ApproachModel | None = None
        self._arrivals, self._due = np.zeros((cells, FORECAST)), self._lights["due"]

    def request(self, seen: Observation, terminal_cost: Floats | float = 0.0, hold: Bools | None = None) -> Request:
        """`terminal_cost` adds to the light's own. Lanes to `hold` count as empty, so that they get no green."""
        approach, state = seen.model.approach, seen.state.approach
        assert approach and state, "The estimator has to watch the approaches."
        if (held := hold if hold is not None and np.count_nonzero(hold) else None) is not None:
            state = state._replace(queues=_without(state.queues, held))
        seconds, self._time = 1.0 if math.isnan(self._time) else seen.time - self._time, seen.time
        self._channel.time = seen.time
        if approach is not self._approach:
            self._take_up(seen.model, approach)
        self._lanes["terminal_cost"] = self._brief(seen, state, seconds) + terminal_cost
        if state.transit:
            self._favour(state.transit, approach, seconds)
        self._forecast(seen, state, approach, due := self._due[self._network.cell_light], held)
        links, walks = approach.links, self._network.walks.served
        played = self._states, self._lanes, self._spillback.exits, state.kerbs, self._crowds
        choose_all(Scene(self._timing, approach.allows, links, state.queues, *played, walks), self._lights, self._calls)
        self._speak_for_others(seen.showing, state)
        self._messages.send(links, self._lanes, due)
        return self._wish(seen, state, approach, hold)

    def _take_up(self, model: LinkModel, approach: ApproachModel) -> None:
        """Plans keep to one model until its second-by-second part changes, so that all its parts agree."""
        self._model, self._approach = model, approach
        self._spillback = Spillback(self._network, self._channel, model, approach)
        self._lanes["rigidity"] = np.sqrt(self._terminal.take_up(model, approach))
        self._lanes["spillback_cost"] = TUNING.full_link * (self._network.spacing < np.inf) / approach.links["storage"]
        unannounced = model.inflow_rate(self._channel.routes(model.lane_turns), model.lanes)[:, None]
        self._unseen = unannounced * np.clip(np.arange(FORECAST) + 1 - approach.detection_range[:, None], 0, 1)

    def _brief(self, seen: Observation, state: ApproachState, seconds: float) -> Floats:
        """Returns each lane's own terminal cost."""
        showing, passed = seen.showing, seconds_begun(seen.time, seconds)
        shown = showing.stage, showing.previous, showing.green, showing.elapsed, showing.deadlines
        soonest = showing.deadlines[:0] if showing.soonest is None else showing.soonest
        least = self._network.lights.min_green
        if showing.next_cycle is not None:
            self._lights["next_cycle"] = whole(showing.next_cycle)
        agenda.schedule(self._lights, self._timing, least, *shown, soonest, state.kerbs, seen.time, passed)
        self._messages.tick(passed)
        crowding = self._spillback.exchange(self._lights, self._lanes, seen.state, self._messages.ages)
        return self._terminal.by_lane(state.queues["queue"], crowding, seconds)

    def _forecast(
        self, seen: Observation, state: ApproachState, approach: ApproachModel, due: Bools, held: Bools | None
    ) -> None:
        """Arrivals: what the zones see, then what neighbours have sent or plan to, and the mean rate for the rest."""
        arrivals, turns, times = self._arrivals, self._model.lane_turns, approach.travel_times
        if seen.state.exits_read:
            self._exit_penalty = self._exit_gating.penalties(seen, self._model.turns)
        agenda.begin(self._lanes, due, self._exit_penalty, state.arrivals, self._unseen, arrivals)
        self._messages.add_arrivals(arrivals, due, turns, times, approach.detection_range, state.departures)
        self._messages.add_prices(self._lanes, due, turns, times)
        agenda.expect(self._lanes, due, arrivals if held is None else arrivals * ~held[:, None])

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
        if np.count_nonzero(showing.ours) < len(showing.ours):
            cells = ~showing.ours[self._network.cell_light]
            self._lanes["departures"][cells] = state.departures[cells, : HORIZON // 3].mean(axis=1, keepdims=True)
            self._lanes["stopping"][cells], self._lanes["capacity"][cells] = 0.0, 1.0

    def _wish(self, seen: Observation, state: ApproachState, approach: ApproachModel, hold: Bools | None) -> Request:
        buttons, allows, leave = self._network.buttons, approach.allows, np.zeros(len(self._lights), dtype=bool)
        priority = total(buttons.stage, seen.pressed[buttons.button], len(self._calls))
        agenda.wish(self._lights, state.queues, allows.goes, allows.adds, seen.state.halted, priority, leave)
        return Request(leave, priority, seen.time + self._lights["end"], hold=hold)


def _without(queues: Records, lanes: Bools) -> Records:
    queues = queues.copy()
    queues[lanes] = 0
    queues["room"][lanes] = queues["entry"][lanes] = 1.0
    return queues
