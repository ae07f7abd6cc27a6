"""From a few detectors to what zones would read. The rest is forecast from neighbours' departures."""

from typing import NamedTuple

import numpy as np

from controller.arrays import Bools, Floats, Ints
from controller.estimation.approaches.curves import usual_links
from controller.estimation.existing.entries import EntryMeter, ExitPosts
from controller.estimation.existing.road import POST, ROAD, follow
from controller.estimation.tallies import REFRESH, WARM_UP, Tally
from controller.model.links import HORIZON, STATE
from controller.model.permissions import PermissionTable
from controller.model.physics import DISPERSION, GAP, SATURATION_FLOW, START_UP
from controller.network import FAR, USUAL_SPEED, Network, Readings, Showing, join, seconds_begun, total


class Posts(NamedTuple):
    """One entry for each detector of each cell, in the order of the cells and then from the line back."""

    cell: Ints
    detector: Ints
    storage: Floats  # vehicles, from its upstream end to the line
    length: Floats  # vehicles
    whole: Bools  # whether it is an area that ends at the line
    share: Floats  # this cell's, of what stands on it
    into: Ints  # One entry for each post that some of a detector's count goes to.
    source: Ints
    portion: Floats


class Signs(NamedTuple):
    """By detector."""

    counts: Floats  # since the start
    idle: Floats  # s since a vehicle was on it
    vehicles: Floats
    halted: Floats


class Filling:
    def __init__(self, network: Network, posts: Posts, exit_posts: ExitPosts) -> None:
        cells, covers, movements = len(network.cells), network.covers, network.movements
        self._roads, self._states, self._links = np.zeros(cells, ROAD), np.zeros(cells, STATE), usual_links(cells)
        roads, self._wiring, self._posts = self._roads, posts, np.zeros(len(posts.cell), POST)
        roads["first"], roads["last"] = (np.searchsorted(posts.cell, range(cells), side) for side in ("left", "right"))
        roads["storage"], reach = covers.storage.reshape(-1, 3), covers.reach.reshape(-1, 3) / USUAL_SPEED
        roads["bands"] = np.clip(np.round(reach), 1, HORIZON - 2 * GAP)
        pace = (reach[:, FAR] / roads["storage"].sum(axis=1))[posts.cell]  # s for a vehicle's length
        self._posts["second"] = np.clip(np.round(posts.storage * pace + START_UP * ~posts.whole), 1, HORIZON - 2 * GAP)
        self._posts["storage"], self._posts["length"], self._posts["whole"] = posts.storage, posts.length, posts.whole
        self._crossing = posts.length * pace  # An area stays covered for so much longer than a loop.
        self._counted, self._outermost = roads["last"] > roads["first"], roads["last"] - 1
        self._entry = roads["bands"][:, FAR].copy()  # the second at which traffic from outside appears
        np.maximum.at(self._entry, posts.cell, self._posts["second"])
        self._shares = movements.prior / total(movements.cell, movements.prior, cells)[movements.cell]
        self._connect(network)
        self._entries, self._fed_by_none = EntryMeter(network, exit_posts), total(self._fed, self._ratio, cells) == 0
        self._inferred = np.flatnonzero(self._entries.counted & self._fed_by_none & ~self._counted)
        self._came, self._sent_here = np.zeros((2, cells))
        self._rates, self._gain = Tally((2, cells)), np.ones(cells)
        self._counts, self._by_movement = np.zeros(1), np.zeros(len(movements.cell))
        self._vehicles, self._halted = np.zeros((2, cells, 3))
        self._time = self._refreshed = np.nan
        self.retime(network)

    def _connect(self, network: Network) -> None:
        """Each movement's traffic disperses on its way to the next cells."""
        feeds = network.feeds
        movement, feed = join(network.movements.exit, feeds.exit)
        spread = np.linspace(-1, 1, 5)
        seconds = feeds.seconds[feed, None] / USUAL_SPEED
        seconds = np.round(seconds + spread * np.maximum(1.0, DISPERSION * seconds)).astype(np.int64)
        self._feeder, self._fed = movement.repeat(len(spread)), feeds.cell[feed].repeat(len(spread))
        self._ratio = feeds.prior[feed].repeat(len(spread)) / len(spread)
        last = np.zeros(len(self._roads), dtype=np.int64)
        np.maximum.at(last, self._wiring.cell, self._posts["second"])
        self._arrival: Ints = np.clip(seconds.ravel(), last[self._fed], HORIZON - 1)

    def retime(self, network: Network) -> None:
        self._network, self._allows = network, PermissionTable(network).weighted(self._shares)
        greens, services, programs, lights = network.greens, network.services, network.programs, network.lights
        self._goes = np.zeros((len(self._shares), lights.changes.shape[1]))
        self._goes[greens.movement, lights.place[greens.stage]] = 1.0
        open_for = (programs.green / programs.cycle)[services.stage]
        open_for = open_for * self._allows.goes[services.cell, lights.place[services.stage]] ** 2
        # An entry road that nothing counts may be the busiest, so it is taken to need all of its program's green.
        self._designed = SATURATION_FLOW * total(services.cell, open_for, len(self._roads))
        self._shown: Showing | None = None  # since the last reading
        self._first_cell = np.searchsorted(network.cell_light, network.cell_light)
        self._refresh(0.0)

    def readings(self, showing: Showing, signs: Signs, pressed: Bools) -> Readings:
        wiring, posts, network = self._wiring, self._posts, self._network
        seconds = seconds_begun(showing.time, showing.time - self._time) if showing.time > self._time else 1
        if seconds:
            new, self._counts, self._time = signs.counts - self._counts, signs.counts, showing.time
            posts["came"] = total(wiring.into, wiring.portion * new[wiring.source], len(posts)) / seconds
            posts["idle"] = (idle := signs.idle[wiring.detector]) + self._crossing * (idle > 0)
            posts["vehicles"] = signs.vehicles[wiring.detector] * wiring.share
            posts["halted"] = signs.halted[wiring.detector] * wiring.share
        for _ in range(min(seconds, HORIZON)):
            self._step(self._shown or showing, new / seconds)
        self._shown = showing
        if not showing.time < self._refreshed + REFRESH:
            self._refresh(0.0 if np.isnan(self._refreshed) else showing.time - self._refreshed)
            self._refreshed = showing.time
        doubted = np.zeros(3 * len(network.cells), dtype=bool)
        zones = self._vehicles.flatten(), self._halted.flatten()
        return Readings(*zones, self._by_movement.copy(), pressed, doubted=doubted)

    def _step(self, showing: Showing, counts: Floats) -> None:
        roads, cell, cells = self._roads, self._network.movements.cell, np.arange(len(self._roads))
        place = self._show(showing)
        roads["due"][cells, self._entry] += self._inflow
        follow(
            roads, self._posts, self._links, self._states, sent := np.zeros(len(roads)), self._vehicles, self._halted
        )
        weight = self._shares * (self._goes[np.arange(len(cell)), place[cell]] + 1e-3)
        moved = sent[cell] * weight / total(cell, weight, len(roads))[cell]
        self._by_movement += moved
        if len(own := self._inferred):
            self._entries.update(moved, counts)
            # An inferred queue stays within its road, or a rush would outlast its traffic.
            self._states["queue"][own] = np.minimum(self._states["queue"][own], roads["storage"][own].sum(axis=1))
        onward = moved[self._feeder] * self._ratio
        np.add.at(roads["due"], (self._fed, self._arrival), onward * self._gain[self._fed])
        self._sent_here += total(self._fed, onward, len(roads))
        self._came[self._counted] += self._posts["came"][self._outermost[self._counted]]

    def _show(self, showing: Showing) -> Ints:
        """Tell the model what each lane may do. Returns the place of its stage."""
        lights, light, allows, states = self._network.lights, self._network.cell_light, self._allows, self._states
        cells, stage, previous = (
            np.arange(len(light)),
            *(lights.place[s][light] for s in (showing.stage, showing.previous)),
        )
        green, place = showing.green[light], np.where(showing.green[light], stage, previous)
        yellow_for = (showing.elapsed - lights.run_on[showing.previous])[light]
        goes, kept = allows.goes[cells, place], allows.keeps[cells, previous, stage]
        share = np.where(green | (yellow_for < 0), goes, kept) * ~showing.held
        share = np.where(showing.ours[light], share, 1.0)  # What another program shows is not known.
        states["running"] *= (share > 0) & (share <= self._roads["green"] + 0.3)
        for name in ("blocked", "giving_way"):
            states[name] *= share == self._roads["green"]
        self._roads["green"], states["yields"], states["halts"] = share, *(a[cells, place] for a in allows[1:3])
        states["clears"] = SATURATION_FLOW
        others = np.minimum(self._first_cell[:, None] + np.arange(allows.opposed.shape[2]), len(cells) - 1)
        self._roads["opposing"] = (allows.opposed[cells, place] * states["flow"][others]).sum(axis=1)
        return place

    def _refresh(self, seconds: float) -> None:
        """Neighbours' departures are scaled to what is counted, and the rest comes from outside."""
        self._rates.add(np.array([self._came, self._sent_here]), seconds)
        self._came[:] = self._sent_here[:] = 0.0
        counted, sent = self._rates.rate()
        uncounted = self._entries.inflow(self._designed) * self._fed_by_none
        self._gain = np.where(self._counted, np.minimum(1.5, (counted + 1 / WARM_UP**2) / (sent + 1 / WARM_UP**2)), 1.0)
        self._inflow = np.where(self._counted, np.maximum(0.0, counted - self._gain * sent), uncounted)
