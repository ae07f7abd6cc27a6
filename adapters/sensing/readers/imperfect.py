"""What imperfect detectors would report, from what perfect ones do."""

from collections import deque
from dataclasses import replace

import numpy as np

from controller.arrays import Floats
from controller.equipment import Sensors
from controller.network import ExitLinkReadings, Readings

_PLACES = 128  # vehicles: more than a zone holds


class Imperfect:
    """Each detector misses vehicles by itself, and misses one for as long as it stays. Push-buttons are only late."""

    def __init__(self, sensors: Sensors, seed: int) -> None:
        self._sensors, self._random = sensors, np.random.default_rng([abs(seed), 1])
        self._zones, self._exits = _Zones(sensors, self._random), _Zones(sensors, self._random)
        self._loops, self._exit_loops = _Loops(sensors.miss, self._random), _Loops(sensors.miss, self._random)
        self._on_their_way: deque[tuple[float, Readings]] = deque()
        self._last: Readings | None = None

    def zones(self, true: Readings) -> Readings:
        vehicles, halted = self.areas(true.vehicles, true.halted)
        exits, queues = true.exit_links, true.exit_link_queues
        if exits:
            exits = ExitLinkReadings(
                *self._exits.read(exits.vehicles, exits.halted), self._exit_loops.count(exits.counts)
            )
            queues = exits.halted
        elif queues is not None:
            queues = self._exits.read_halted(queues)
        counts = self._loops.count(true.counts)
        return replace(true, vehicles=vehicles, halted=halted, counts=counts, exit_links=exits, exit_link_queues=queues)

    def areas(self, vehicles: Floats, halted: Floats) -> tuple[Floats, Floats]:
        return self._zones.read(vehicles, halted)

    def loops(self, now: float, counts: Floats, idle: Floats) -> tuple[Floats, Floats]:
        """By loop: its vehicles since the start, and the seconds since one was on it."""
        return self._loops.count(counts), self._loops.idle(now, idle)

    def late(self, now: float, readings: Readings) -> Readings:
        """The newest that have arrived. Until any have, the first stand in."""
        self._on_their_way.append((now + self._sensors.delay, readings))
        told = replace(self._last or readings, exit_links=None, exit_link_queues=None)
        while self._on_their_way and self._on_their_way[0][0] <= now + 1e-6:
            new = self._on_their_way.popleft()[1]
            queues = told.exit_link_queues if new.exit_link_queues is None else new.exit_link_queues
            told = replace(new, exit_links=new.exit_links or told.exit_links, exit_link_queues=queues)
        self._last = told
        return told


class _Zones:
    """Vehicles take a zone's places in order of arrival, and those halted are the first."""

    def __init__(self, sensors: Sensors, random: np.random.Generator) -> None:
        self._sensors, self._random = sensors, random
        self._seen, self._held = np.zeros((0, _PLACES), dtype=bool), np.zeros(0)

    def read(self, vehicles: Floats, halted: Floats) -> tuple[Floats, Floats]:
        if self._sensors.miss:
            self._move_up(vehicles)
        gain = self._gain(len(vehicles))
        return gain * self._among_first(vehicles), gain * self._among_first(halted)

    def read_halted(self, halted: Floats) -> Floats:
        return self._gain(len(halted)) * self._among_first(halted)

    def _move_up(self, vehicles: Floats) -> None:
        if len(self._held) != len(vehicles):
            self._seen, self._held = self._draw(len(vehicles)), vehicles
        for _ in range(int((left := self._held - vehicles).max(initial=0))):
            rows, left = np.flatnonzero(left > 0), left - 1
            self._seen[rows] = np.column_stack([self._seen[rows, 1:], self._draw(len(rows), 1)])
        self._held = vehicles

    def _draw(self, zones: int, places: int = _PLACES) -> np.ndarray:
        return self._random.random((zones, places)) >= self._sensors.miss

    def _among_first(self, counts: Floats) -> Floats:
        if not len(self._held):
            return counts
        places = np.arange(min(_PLACES, int(counts.max(initial=0))))
        return (self._seen[:, : len(places)] & (places < counts[:, None])).sum(axis=1, dtype=np.float64)

    def _gain(self, zones: int) -> Floats:
        return np.maximum(0.0, 1 + self._sensors.noise * self._random.standard_normal(zones))


class _Loops:
    def __init__(self, miss: float, random: np.random.Generator) -> None:
        self._miss, self._random = miss, random
        self._true = self._counted = np.zeros(1)
        self._sees_last, self._left_at = np.ones(1, dtype=bool), np.full(1, -np.inf)

    def count(self, true: Floats) -> Floats:
        if not self._miss:
            return true
        new = np.maximum(0.0, true - self._true).astype(np.int64)  # SUMO may take a vehicle back.
        seen = self._random.binomial(new, 1 - self._miss)
        self._true, self._counted = self._true + new, self._counted + seen
        self._sees_last = np.where(new > 0, seen > 0, self._sees_last)
        return self._counted

    def idle(self, now: float, true: Floats) -> Floats:
        self._left_at = np.where(self._sees_last, now - true, self._left_at)
        return np.where(self._sees_last, true, now - self._left_at)
