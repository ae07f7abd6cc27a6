"""From detector readings to the state of each cell."""

from dataclasses import dataclass

import numpy as np

from controller.arrays import Bools, Floats
from controller.estimation.discharge import Discharge
from controller.estimation.health import Health
from controller.estimation.outlets import OutletMeter
from controller.estimation.turning import SIGMAS, Turning
from controller.model.problem import Turns
from controller.network import FAR, MID, NEAR, Network, Privileged, Readings, Showing, total

_MEMORY = 300.0  # s, for arrival rates
_WARM_UP = 20.0  # s. The first vehicles seen do not make a rate by themselves.
_REFRESH = 10.0  # s between updates of the slow estimates
_SATURATION = 0.5  # vehicles a second, for a lane whose own detector cannot tell
_DENSE = 3.0  # vehicles near the stop line that make a queue
_QUEUE_IN_SIGHT = 4.0  # vehicles that a stop-line zone holds


@dataclass(frozen=True)
class Traffic:
    """The street just now."""

    vehicles: Floats  # by band and cell
    halted: Floats  # by band and cell
    departed: Floats  # by cell, since the last reading
    pressed: Bools  # by button
    shares: Floats  # by movement, of its cell's traffic
    openness: Floats  # by service: roughly the share of full saturation flow that the stage allows the cell
    privileged: Privileged | None = None


@dataclass(frozen=True)
class Estimates:
    """By cell, in vehicles and seconds, unless noted."""

    volume: Floats  # ρ
    queue: Floats
    storage: Floats
    arrival_rate: Floats
    inflow_rate: Floats  # the part of the arrivals that comes from no other cell
    memory: float  # how long a time the rates rest on
    shares: Floats  # by movement
    turns: Turns
    base_discharge: Floats  # in a cycle of minimum greens
    saturation_flow: Floats  # by service, after the minimum green
    openness: Floats  # by service

    def inflow(self, seconds: float) -> tuple[Floats, Floats, Floats]:
        """μ over the coming `seconds`, then its bounds: Poisson arrivals, at a rate that is itself uncertain."""
        mean = self.inflow_rate * seconds
        spread = SIGMAS * np.sqrt((mean + 0.25) * (1 + seconds / self.memory))
        return mean, np.maximum(0.0, mean - spread), mean + spread


class Estimator:
    def __init__(self, network: Network) -> None:
        self._network, covers, cells = network, network.covers, len(network.cells)
        self._zones = int(covers.zone.max(initial=-1)) + 1
        self._slot = covers.band * cells + covers.cell
        self.health = Health(network, self._zones)
        self.turning, self._discharge = Turning(network.movements, network.feeds, cells), Discharge(network)
        self.outlets = OutletMeter(network)
        self._showing: Showing | None = None
        self._refreshed = np.nan
        self._counts = np.zeros(len(network.movements.cell))
        self._departed, self._entered, self._seen_leaving = np.zeros(cells), np.zeros(cells), np.zeros(cells)
        self._arrivals, self._seconds = np.zeros(cells), 0.0
        self._rate = np.zeros(cells)
        self._queued = np.zeros(cells, dtype=bool)
        self._unseen_queue = np.zeros(cells)
        self._reweigh()

    @property
    def network(self) -> Network:
        return self._network

    @property
    def entered(self) -> Floats:
        """By cell, the vehicles that have come so far, as of the last few seconds."""
        return self._entered

    def retime(self, network: Network) -> None:
        """The same roads, with other stages."""
        self._network, self._discharge, self._showing = network, Discharge(network), None
        self._reweigh()

    def update(self, readings: Readings, showing: Showing) -> Traffic:
        cells, before = len(self._network.cells), self._showing or showing
        departed = total(self._network.movements.cell, readings.counts, cells)
        self.health.update(showing.time, readings, departed)
        if readings.outlet_queues is not None:
            self.outlets.queues = readings.outlet_queues
        if readings.outlets:
            self.outlets.update(showing.time, readings.counts, readings.outlets)
        vehicles, halted = self._by_cell(readings.vehicles), self._by_cell(readings.halted)
        step = departed - self._departed
        self._discharge.record(before, self._queued, step, showing.time - before.time)
        # Only a standing queue shows what a green can carry; its last vehicle or two would read too low.
        dense = (vehicles[NEAR] > 0) & (vehicles[NEAR] + vehicles[MID] >= self._dense)
        self._queued = (self._queued | (halted[NEAR] >= 0.5)) & dense
        if self.health.blind.any():
            self._stand_in(vehicles, halted, showing, showing.time - before.time)
        self._showing, self._departed = showing, departed
        privileged = readings.privileged and Privileged(*map(self._by_cell, readings.privileged))
        self._traffic = Traffic(
            vehicles, halted, step, readings.pressed, self.turning.shares, self._openness, privileged
        )
        if not showing.time < self._refreshed + _REFRESH:
            self._refresh(readings, showing.time)
        return self._traffic

    def estimates(self) -> Estimates:
        cells, covers, turns = len(self._network.cells), self._network.covers, self.turning.turns()
        fed = turns.received(self._rate)
        base, late = self._discharge.rates(self._openness, self.health.uncounted)
        return Estimates(
            volume=self._traffic.vehicles.sum(axis=0),
            queue=self._traffic.halted.sum(axis=0),
            storage=np.maximum(1.0, total(covers.cell, covers.storage * self._portion, cells)),
            arrival_rate=self._rate,
            inflow_rate=np.maximum(0.0, self._rate - fed),
            memory=self._seconds + _WARM_UP,
            shares=self.turning.shares,
            turns=turns,
            base_discharge=base,
            saturation_flow=late,
            openness=self._openness,
        )

    def _by_cell(self, by_zone: Floats) -> Floats:
        values = by_zone[self._network.covers.zone] * self._weight
        return total(self._slot, values, 3 * len(self._network.cells)).reshape(3, -1)

    def _refresh(self, readings: Readings, now: float) -> None:
        entered = self._departed + self._traffic.vehicles.sum(axis=0)
        if not np.isnan(self._refreshed):
            seconds, health = now - self._refreshed, self.health
            arrived = np.where(health.uncounted, health.seen_leaving - self._seen_leaving, entered - self._entered)
            keep = np.exp(-seconds / _MEMORY)
            self._arrivals, self._seconds = self._arrivals * keep + arrived, self._seconds * keep + seconds
            self._rate = np.maximum(0.0, self._arrivals) / max(self._seconds, _WARM_UP)
            self.turning.record(readings.counts - self._counts, seconds)
            self._discharge.forget(seconds)
        self._refreshed, self._entered, self._counts = now, entered, readings.counts
        self._seen_leaving = self.health.seen_leaving.copy()
        self._reweigh()

    def _reweigh(self) -> None:
        """Share out each zone among its cells, and each stage's worth to a cell, by the traffic seen."""
        covers, greens, services = self._network.covers, self._network.greens, self._network.services
        use = self._rate[covers.cell] + 0.005
        self._portion = use / total(covers.zone, use, self._zones)[covers.zone]
        close = total(covers.cell, covers.storage * self._portion * (covers.band != FAR), len(self._rate))
        self._dense = np.minimum(_DENSE, close / 3)
        self._weight = self._portion * ~self.health.faulty_zones[covers.zone]
        shares = self.turning.shares[greens.movement]
        going = total(services.of_green, shares, len(services.cell))
        # One vehicle on red holds up those behind it, so a half-open lane gives well under half its flow.
        self._openness = going**2 * total(services.of_green, shares * greens.right_of_way, len(services.cell))

    def _stand_in(self, vehicles: Floats, halted: Floats, showing: Showing, seconds: float) -> None:
        """Replace a faulty stop-line zone by a queue that grows at the arrival rate and clears on green."""
        services, light, blind = self._network.services, self._network.lights.light, self.health.blind
        shown = (showing.green[light[services.stage]]) & (showing.stage[light[services.stage]] == services.stage)
        flow = _SATURATION * total(services.cell, self._openness * shown, len(blind))
        queue = np.maximum(0.0, self._unseen_queue + (self._rate - flow) * seconds)
        behind = halted[MID] > 0.5
        self._unseen_queue = np.where(behind, np.maximum(queue, _QUEUE_IN_SIGHT), queue) * blind
        vehicles[NEAR, blind] = np.minimum(self._unseen_queue, _QUEUE_IN_SIGHT)[blind]
        halted[NEAR, blind] = (vehicles[NEAR] * (flow == 0))[blind]
