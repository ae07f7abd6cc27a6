"""From detector readings to an observation."""

from dataclasses import replace

import numpy as np

from controller.arrays import Floats
from controller.estimation.exit_links import ExitLinkMeter
from controller.estimation.health import Health
from controller.estimation.misses import MissMeter
from controller.estimation.noise import NoiseFilter
from controller.estimation.observation import Doubts, Observation
from controller.estimation.tallies import PRIOR_WEIGHT, REFRESH, WARM_UP, Tally
from controller.estimation.turning import Turning
from controller.model.links import HORIZON, LinkModel, LinkState
from controller.model.physics import QUEUE, SATURATION_FLOW
from controller.network import FAR, MID, NEAR, Network, Readings, Showing, Transit, size_for, total


class Estimator:
    """With `by_seconds` it also watches the approaches, which only the look-ahead needs.

    Unless it is `filtering`, noise passes on to the controller.
    """

    def __init__(self, network: Network, by_seconds: bool = False, filtering: bool = True) -> None:
        covers, cells = network.covers, len(network.cells)
        self._zones, self._by_seconds = size_for(covers.zone), by_seconds
        self._slot = covers.band * cells + covers.cell
        self._health, self._exits = Health(network, self._zones), ExitLinkMeter(network)
        self._filter, self._misses = NoiseFilter(self._zones) if filtering else None, MissMeter(network)
        self._turning = Turning(network.movements, network.feeds, cells)
        self._refreshed = np.nan
        self._counts = np.zeros(len(network.movements.cell))
        self._departed, self._entered, self._seen_leaving = np.zeros(cells), np.zeros(cells), np.zeros(cells)
        self._arrivals, self._queued = Tally(cells), np.zeros(cells, dtype=bool)
        self._rate, self._unseen_queue = np.zeros((2, cells))
        self.retime(network)

    def retime(self, network: Network) -> None:
        """The same roads, with other stages."""
        # Runs that estimate nothing need not wait for Numba to load.
        from controller.estimation.approaches.watch import ApproachWatch
        from controller.estimation.discharge import Discharge

        self._network, self._played = network, -np.inf
        self._discharge = Discharge(network)
        self._watch = ApproachWatch(network, self._turning) if self._by_seconds else None
        self._showing: Showing | None = None
        self._model: LinkModel | None = None
        self._reweigh()

    def observe(self, readings: Readings, showing: Showing) -> Observation:
        readings = self._filter.update(readings) if self._filter else readings
        state, health, misses = self._state(readings, showing), self._health, self._misses
        if not showing.time < self._refreshed + REFRESH:
            self._refresh(readings, state, showing.time)
        if showing.time >= self._played + HORIZON:
            self._discharge.expect(self._turning.shares, self._rate)
            self._played = showing.time
        model = self._model = self._modelled() if readings.exit_links or not self._model else self._model
        faults = health.faulty_zones, health.ever_faulty_zones, health.blind, health.uncounted
        doubts = Doubts(*faults, misses.share, misses.ever_most)
        seen = Observation(showing, model, state, readings.pressed, doubts)
        if not self._watch:
            return seen
        transit = readings.transit and Transit(*map(self._by_cell, readings.transit))
        slow, quick = self._watch.update(seen, readings, transit)
        if slow is not model.approach:
            self._model = model = replace(model, approach=slow)
        return Observation(showing, model, replace(state, approach=quick), readings.pressed, doubts)

    def _state(self, readings: Readings, showing: Showing) -> LinkState:
        cells, before, exits = len(self._network.cells), self._showing or showing, self._exits
        departed = total(self._network.movements.cell, readings.counts, cells)
        self._health.update(showing.time, readings, departed)
        if readings.exit_link_queues is not None:
            exits.queues = readings.exit_link_queues
        if readings.exit_links:
            exits.update(showing.time, readings.counts, readings.exit_links)
        vehicles, halted = self._by_cell(readings.vehicles), self._by_cell(readings.halted)
        step = departed - self._departed
        self._misses.record(readings.vehicles, step)
        self._discharge.record(before, self._queued & ~before.held, step, showing.time - before.time)
        # Only a standing queue shows what a green can carry; its last vehicle or two would read too low.
        dense = (vehicles[NEAR] > 0) & (vehicles[NEAR] + vehicles[MID] >= self._dense)
        self._queued = (self._queued | (halted[NEAR] >= 0.5)) & dense
        if np.count_nonzero(self._health.blind):
            self._stand_in(vehicles, halted, showing, showing.time - before.time)
        self._showing, self._departed = showing, departed
        beyond = exits.vehicles, exits.queues, readings.exit_link_queues is not None
        return LinkState(vehicles, halted, step, self._turning.shares, self._openness, *beyond)

    def _modelled(self) -> LinkModel:
        covers, exits = self._network.covers, self._exits
        storage = np.maximum(1.0, total(covers.cell, covers.storage * self._portion, len(self._rate)))
        base, late = self._discharge.rates(self._openness, self._health.uncounted)
        return LinkModel(
            storage=np.concatenate([storage, self._network.exit_links.storage]),
            arrival_rate=np.concatenate([self._rate, exits.arrivals.rate()]),
            turns=exits.turning.turns(),
            shares=exits.turning.shares,
            capacity=exits.capacity(),
            lane_turns=self._turning.turns(),
            lane_shares=self._turning.shares,
            drive_times=self._turning.seconds,
            entered=self._entered,
            memory=self._arrivals.seconds.max(initial=0.0) + WARM_UP,
            base_discharge=base,
            saturation_flow=late,
            hindered=self._discharge.rates(self._openness, self._health.uncounted, PRIOR_WEIGHT),
            openness=self._openness,
        )

    def _by_cell(self, by_zone: Floats) -> Floats:
        values = by_zone[self._network.covers.zone] * self._weight
        return total(self._slot, values, 3 * len(self._network.cells)).reshape(3, -1)

    def _refresh(self, readings: Readings, state: LinkState, now: float) -> None:
        entered = self._departed + state.vehicles.sum(axis=0)
        if not np.isnan(self._refreshed):
            seconds, health = now - self._refreshed, self._health
            arrived = np.where(health.uncounted, health.seen_leaving - self._seen_leaving, entered - self._entered)
            self._arrivals.add(arrived, seconds)
            self._rate = self._arrivals.rate()
            self._turning.record(readings.counts - self._counts, seconds)
            self._discharge.forget(seconds)
            self._misses.refresh(seconds)
        self._refreshed, self._entered, self._counts = now, entered, readings.counts
        self._seen_leaving = self._health.seen_leaving.copy()
        self._model = None
        self._reweigh()

    def _reweigh(self) -> None:
        """Share out each zone among its cells, and how far each stage opens a cell, by the traffic seen."""
        covers, greens, services = self._network.covers, self._network.greens, self._network.services
        use = self._rate[covers.cell] + 0.005
        self._portion = use / total(covers.zone, use, self._zones)[covers.zone]
        close = total(covers.cell, covers.storage * self._portion * (covers.band != FAR), len(self._rate))
        self._dense = np.minimum(QUEUE, close / 3)
        self._weight = self._portion * ~self._health.faulty_zones[covers.zone]
        shares = self._turning.shares[greens.movement]
        going = total(services.of_green, shares, len(services.cell))
        # One vehicle on red holds up those behind it, so a half-open lane gives well under half its flow.
        self._openness = going**2 * total(services.of_green, shares * greens.right_of_way, len(services.cell))

    def _stand_in(self, vehicles: Floats, halted: Floats, showing: Showing, seconds: float) -> None:
        """Replace a faulty stop-line zone by a queue that grows at the arrival rate and clears on green."""
        services, light, blind = self._network.services, self._network.lights.light, self._health.blind
        shown = (showing.green[light[services.stage]]) & (showing.stage[light[services.stage]] == services.stage)
        flow = SATURATION_FLOW * total(services.cell, self._openness * shown, len(blind))
        queue = np.maximum(0.0, self._unseen_queue + (self._rate - flow) * seconds)
        behind = halted[MID] > 0.5
        self._unseen_queue = np.where(behind, np.maximum(queue, QUEUE + 1), queue) * blind
        vehicles[NEAR, blind] = np.minimum(self._unseen_queue, QUEUE + 1)[blind]
        halted[NEAR, blind] = (vehicles[NEAR] * (flow == 0))[blind]
