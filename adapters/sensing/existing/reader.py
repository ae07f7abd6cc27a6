"""Reads the scenario's own detectors, and nothing else."""

from collections import defaultdict

import numpy as np
from traci import constants

from adapters.process.connection import Sumo
from adapters.sensing.cells import Layout
from adapters.sensing.existing.posts import CLOSE
from adapters.sensing.readers.counters import Counters
from adapters.sensing.readers.imperfect import Imperfect
from adapters.sensing.readers.polling import Poll, Watch
from adapters.sensing.zones import VEHICLE_SPACE
from controller.arrays import Bools, Floats
from controller.estimation.existing.entries import ExitPosts
from controller.estimation.existing.filling import Filling, Posts, Signs
from controller.model.physics import GAP
from controller.network import NEAR, Network, Readings, Showing

_KEEPS_LANE = 0.7  # of those who pass a detector far from the line


class ExistingReader:
    """It counts each vehicle as it comes onto a detector, because SUMO's counts restart at the user's intervals."""

    def __init__(self, sumo: Sumo, layout: Layout, network: Network) -> None:
        posts, beyond = layout.posts or [], layout.exit_posts or []
        detectors = sorted(layout.installed, key=lambda each: each.length > 0)
        subjects = [("lanearea" if each.length else "inductionloop", each.name) for each in detectors]
        self.counters = Counters(sumo, [])
        self._loops = loops = sum(not each.length for each in detectors)
        self._on = Watch(sumo, "getLastStepVehicleIDs", constants.LAST_STEP_VEHICLE_ID_LIST, subjects)
        self._idle = Poll(sumo, "getTimeSinceDetection", subjects[:loops])
        self._halted = Poll(sumo, "getLastStepHaltingNumber", subjects[loops:])
        self._before: list[frozenset[str]] = [frozenset()] * len(detectors)
        self._time, self._covered = np.nan, np.zeros(len(detectors))
        self._signs = Signs(*np.zeros((4, len(detectors))))
        number = {each.name: k for k, each in enumerate(detectors)}
        exit_posts = ExitPosts(
            network.movements.exit[[post.movement for post in beyond]],
            np.array([number[post.detector.name] for post in beyond], dtype=np.int64),
            np.array([post.seconds for post in beyond]),
        )
        wiring = _wire(layout, network, number)
        self._unwatched = np.ones(len(layout.cells), dtype=bool)  # by cell: somebody may wait there unseen
        self._unwatched[[layout.cells.index(post.cell) for post in posts if post.at_line]] = False
        self._filling, self._imperfect_filling = (Filling(network, wiring, exit_posts) for _ in range(2))

    def retime(self, network: Network) -> None:
        self._filling.retime(network)
        self._imperfect_filling.retime(network)

    def read(self, showing: Showing, pressed: Bools, suspects: Bools) -> Readings:
        self._showing, seconds = showing, showing.time - self._time if showing.time > self._time else 1.0
        self._time, last, loops, on = showing.time, self._signs, self._loops, list(map(frozenset, self._on()))
        came = np.array([len(now - before) for now, before in zip(on, self._before, strict=True)], dtype=float)
        vehicles, self._before = np.array(list(map(len, on)), dtype=float), on
        idle = np.where(vehicles > 0, 0.0, last.idle + seconds)
        idle[:loops] = self._idle()
        # With short steps, a vehicle can cross a loop between two readings.
        came += (vehicles == 0) & (last.idle > 0) & (idle < seconds)
        self._covered = (self._covered + seconds) * ((idle == 0) & (came == 0))
        halted = np.concatenate([self._covered[:loops] >= GAP - 1, self._halted()])
        self._signs = Signs(last.counts + came, idle, vehicles, halted)
        self._last = self._filling.readings(showing, self._signs, pressed)
        return self._last

    def at_the_line(self) -> tuple[Bools, Bools]:
        """By cell, whether somebody may be there, and whether somebody most likely stands."""
        return self._unwatched | (self._last.vehicles[NEAR::3] > 0), self._last.halted[NEAR::3] >= 0.5

    def through(self, imperfect: Imperfect, now: float, true: Readings) -> Readings:
        """The last reading, as these detectors would have it."""
        signs = self._signs
        counts, idle = imperfect.loops(now, signs.counts, signs.idle)
        vehicles, halted = imperfect.areas(signs.vehicles, signs.halted)
        return self._imperfect_filling.readings(self._showing, Signs(counts, idle, vehicles, halted), true.pressed)

    def deaf_cells(self) -> list[int]:
        """Nothing checks one detector against another."""
        return []

    def stuck_beyond(self) -> list[str]:
        """No exit link is watched."""
        return []


def _wire(layout: Layout, network: Network, number: dict[str, int]) -> Posts:
    posts, cell_of = layout.posts or [], {cell: k for k, cell in enumerate(layout.cells)}
    cells = np.array([cell_of[post.cell] for post in posts], dtype=np.int64)
    detectors = np.array([number[post.detector.name] for post in posts], dtype=np.int64)
    abreast = defaultdict(list)
    for k, post in enumerate(posts):
        section = round(post.distance / CLOSE) if post.distance > CLOSE else -1 - k
        abreast[network.cell_road[cells[k]], section].append(k)
    rows = [
        (k, detectors[other], (_KEEPS_LANE * (k == other) + (1 - _KEEPS_LANE) / len(own)))
        for own in abreast.values()
        for k in own
        for other in own
    ]
    into, source = (np.array([row[k] for row in rows], dtype=np.int64) for k in range(2))
    sharing = np.bincount(detectors, minlength=len(number))
    portion: Floats = np.array([row[2] for row in rows]) / sharing[source]
    return Posts(
        cells,
        detectors,
        np.array([each.reach for each in posts]) / VEHICLE_SPACE,
        np.array([each.detector.length for each in posts]) / VEHICLE_SPACE,
        np.array([each.at_line and each.detector.length > 0 for each in posts], dtype=bool),
        1 / sharing[detectors],
        *(into, source, portion),
    )
