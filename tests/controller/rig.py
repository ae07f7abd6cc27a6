"""Drives a controller on the hand-made street, through readings and requests alone.

This is the one place where the tests of behaviour touch the controller's parts, so they outlive a change to those.

Its traffic follows Newell's rule, which owes nothing to the controller's model. Places are seconds from the stop line,
and all drive at the speed limit. Vehicles queue 0.5 s apart and move off 1.5 s after one another, so a queue leaves at
one vehicle in 2 s. Nobody passes during a change. From one light of the street to the next takes 20 s.
"""

from collections import deque
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np

from controller.estimation.estimator import Estimator
from controller.network import Buttons, Readings, Showing, Transit
from greensplit.runs.catalogue import LOOKING_AHEAD, Parts, build_controller
from greensplit.settings import Settings
from tests.controller.hand_networks import street

ENTRY, SPACING, HALF = 20.0, 0.5, 0.5
BANDS = [0, 2, 6, 16]


class Vehicle:
    def __init__(self, place, cars):
        self.trail, self.cars = deque([place] * 3, maxlen=3), cars  # the last three half-seconds
        self.lost = 0.0

    @property
    def place(self):
        return self.trail[-1]


def with_a_crossing(network):
    """The first light's second stage also has a walk."""
    return replace(network, buttons=Buttons(np.zeros(1, int), np.ones(1, int)))


class Rig:
    """Cell 2k is the street at light k, and 2k + 1 its side road. Each light starts with the street's green.

    `controller` is a name, or the greens of a fixed plan for the street and the side road.
    """

    def __init__(self, controller="adaptive", network=None, onward=1.0, transit=False):
        self.network = network = network or street()
        lights, cells = len(network.lights.names), len(network.cells)
        self.time, self.lanes, self.counts = 0, [[] for _ in range(cells)], np.zeros(cells)
        self.stage, self.since = 2 * np.arange(lights), np.zeros(lights)  # `since` is when its green begins.
        self.pressed = np.zeros(len(network.buttons.button), bool)
        self.people = None  # by button, if they are counted
        self.shut = set()  # cells whose vehicles cannot leave, whatever the light shows
        self.tamper = lambda readings: readings
        self.greens = [[] for _ in range(cells)]  # by stage: the start and the end of each that is over
        self.passed = [[] for _ in range(cells)]  # by cell: when each vehicle left, and what it lost there
        self.plans, self._onward, self._transit, self._ahead = [], onward, transit, [None] * cells
        self._fixed = None if isinstance(controller, str) else controller
        self._estimator = Estimator(network, by_seconds=controller in LOOKING_AHEAD)
        parts = Parts(network, [], Settings(), lambda: np.zeros(cells, bool), self._record)
        self._controller = None if self._fixed else build_controller(controller, parts)

    def add(self, cell, place=ENTRY, cars=1.0):
        """A vehicle, behind the others. `cars` is its transit priority."""
        behind = self.lanes[cell][-1].place + SPACING if self.lanes[cell] else 0.0
        self.lanes[cell].append(Vehicle(max(place, behind), cars))

    def queue(self, cell, vehicles):
        for _ in range(vehicles):
            self.add(cell, 0.0)

    def run(self, seconds, headways=None):
        """`headways` are by cell: the seconds between its new vehicles."""
        for _ in range(seconds):
            for cell, headway in (headways or {}).items():
                if self.time % headway < 1:
                    self.add(cell)
            self._control()
            for half in (0.0, HALF):
                self._drive(self.time + half)
            self.time += 1
        return self

    @property
    def estimates(self):
        """In vehicles and seconds, by cell; `ratio` and its bounds are by turn."""
        model, state, doubts = self.seen.model, self.seen.state, self.seen.doubts
        return SimpleNamespace(
            volume=state.volume,
            queue=state.halted.sum(axis=0),
            whole_queue=state.approach and state.approach.queues["queue"],
            storage=model.storage,
            arrival_rate=model.arrival_rate,
            inflow=partial(model.inflow, model.lane_turns, model.lanes),
            saturation_flow=model.saturation_flow,
            hindered_flow=model.hindered[1],
            ratio=model.lane_turns.ratio,
            faulty_zones=np.flatnonzero(doubts.zones).tolist(),
            uncounted=np.flatnonzero(doubts.uncounted).tolist(),
        )

    def lengths(self, stage, after=0):
        return [end - start for start, end in self.greens[stage] if start >= after]

    def delay(self, cell, after=0):
        return np.mean([lost for time, lost in self.passed[cell] if time >= after])

    def _record(self, now, plan, lights):
        self.plans.append(plan)

    def _control(self):
        lights, now = self.network.lights, float(self.time)
        green, places = self.since <= now, np.full((len(lights.light), 2), 1e9)
        places[np.isinf(lights.changes)] = -np.inf
        elapsed = now - self.since + lights.change_time[self.stage ^ 1] * ~green
        showing = Showing(now, self.stage.copy(), self.stage ^ 1, green, elapsed, places, green | True, self.counts < 0)
        self.pressed[self.pressed] = ~((self.stage[0] == 1) & green[0])
        self.seen = self._estimator.observe(self.tamper(self._readings()), showing)
        if self._fixed:
            leaving = elapsed >= np.array(self._fixed)[self.stage % 2]
        else:
            request = self._controller.decide(self.seen)
            leaving = (request.leave | (elapsed >= lights.max_green[self.stage])) & (
                request.priority[self.stage ^ 1] > 0
            )
        for light in np.flatnonzero(green & leaving & (elapsed >= lights.min_green[self.stage])):
            self.greens[self.stage[light]].append((self.since[light], now))
            self.since[light] = now + lights.change_time[self.stage[light]]
            self.stage[light] ^= 1

    def _readings(self):
        def by_zone(weight):
            counts = (
                np.histogram([v.place for v in lane], BANDS, weights=[*map(weight, lane)])[0] for lane in self.lanes
            )
            return np.concatenate(list(counts)).astype(float)

        vehicles, halted = by_zone(lambda _: 1.0), by_zone(lambda each: 1.0 * (each.trail[0] == each.place))
        transit = Transit(by_zone(lambda each: each.cars - 1), 0 * vehicles, 0 * vehicles) if self._transit else None
        return Readings(vehicles, halted, self.counts.copy(), self.pressed.copy(), transit=transit, people=self.people)

    def _drive(self, now):
        for cell, lane in enumerate(self.lanes):
            free = self.stage[cell // 2] == cell and self.since[cell // 2] <= now and cell not in self.shut
            limit = -np.inf
            if gone := self._ahead[cell]:
                limit = gone.trail[0] + SPACING
                gone.trail.append(gone.place - HALF)
            for vehicle in lane:
                place = max(vehicle.place - HALF, limit, -np.inf if free else 0.0)
                place, limit = min(place, vehicle.place), vehicle.trail[0] + SPACING
                vehicle.lost += HALF - (vehicle.place - place)
                vehicle.trail.append(place)
            if lane and lane[0].place < 0:
                self._ahead[cell] = vehicle = lane.pop(0)
                self.counts[cell] += 1
                self.passed[cell].append((now, vehicle.lost))
                goes_on = int(self.counts[cell] * self._onward) > int((self.counts[cell] - 1) * self._onward)
                if cell % 2 == 0 and cell + 2 < len(self.lanes) and goes_on:
                    self.add(cell + 2, cars=vehicle.cars)
