"""Where every vehicle and pedestrian is, second by second."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from adapters.process.connection import Sumo
from adapters.process.fleet import ask_vehicles
from controller.arrays import Floats

MOST_POINTS = 12_000_000  # about 200 MB while it is recorded
UNIT = 0.1  # m
_JUMP = 3000  # units between frames, which only a teleport covers
_NOWHERE = -1e9  # m. SUMO gives less for one that is off the road.


class Traces(NamedTuple):
    """Unbroken paths, with a point in each frame. The last three are by point, one path after another."""

    first: np.ndarray  # by path: its first frame,
    points: np.ndarray  # how many it has,
    size: np.ndarray  # and the length and width of its vehicle, in `UNIT`s. A pedestrian's are 0.
    x: np.ndarray  # of the front, in `UNIT`s
    y: np.ndarray
    angle: np.ndarray  # in 256ths of a turn, clockwise from north

    def frames(self) -> np.ndarray:
        """By point."""
        return np.arange(len(self.x)) + np.repeat(self.first - np.cumsum(self.points) + self.points, self.points)

    def thinned(self, stride: int) -> "Traces":
        """With only every so many frames."""
        path, kept = np.repeat(np.arange(len(self.first)), self.points), self.frames() % stride == 0
        count = np.bincount(path[kept], minlength=len(self.first))
        first, some = -(-self.first // stride), count > 0
        return Traces(first[some], count[some], self.size[some], self.x[kept], self.y[kept], self.angle[kept])


class Camera:
    def __init__(self, sumo: Sumo, begin: float, step: float) -> None:
        self._sumo, self._begin, self.due = sumo, begin, begin
        self.every = step * max(1, round(1 / step))  # s. It doubles whenever the film grows too large.
        self._numbers: dict[str | tuple[str], int] = {}
        self._sizes: list[tuple[float, float]] = []
        self._frames: list[np.ndarray] = []  # rows of number, x, y and angle
        self._points = 0

    def shoot(self) -> None:
        vehicle, person, numbers = self._sumo.vehicle, self._sumo.person, self._numbers
        names, people = vehicle.getIDList(), person.getIDList()
        for name in (name for name in names if name not in numbers):
            numbers[name] = len(numbers)
            self._sizes.append((vehicle.getLength(name), vehicle.getWidth(name)))
        for name in (name for name in people if (name,) not in numbers):
            numbers[name,] = len(numbers)
            self._sizes.append((0.0, 0.0))
        places = chain(ask_vehicles(self._sumo, "getPosition", names), map(person.getPosition, people))
        frame = np.zeros((len(names) + len(people), 4))
        frame[:, 0] = [*map(numbers.__getitem__, names), *(numbers[name,] for name in people)]
        frame[:, 1:3] = np.fromiter(chain.from_iterable(places), float).reshape(-1, 2) / UNIT
        frame[: len(names), 3] = np.array(ask_vehicles(self._sumo, "getAngle", names)) * 256 / 360
        self._frames.append(frame[frame[:, 1] * UNIT > _NOWHERE].round().astype(np.int32))
        self._points += len(frame)
        if self._points > MOST_POINTS and len(self._frames) % 2:
            self._frames, self.every = self._frames[::2], 2 * self.every
            self._points = sum(map(len, self._frames))
        self.due = self._begin + len(self._frames) * self.every

    @property
    def times(self) -> Floats:
        return self._begin + self.every * np.arange(len(self._frames))

    def traces(self) -> Traces:
        frame = np.repeat(np.arange(len(self._frames), dtype=np.int32), [len(each) for each in self._frames])
        table = np.concatenate([np.zeros((0, 4), np.int32), *self._frames])
        order = np.argsort(table[:, 0], kind="stable")
        frame, (number, x, y, angle) = frame[order], table[order].T
        jump = np.maximum(np.abs(np.diff(x)), np.abs(np.diff(y))) > _JUMP * self.every
        breaks = (np.diff(number) != 0) | (np.diff(frame) != 1) | jump
        starts = np.flatnonzero(np.append(True, breaks))[: len(frame)]
        sizes = (np.reshape(self._sizes, (-1, 2)) / UNIT).round().astype(np.int32)[number[starts]]
        return Traces(frame[starts], np.diff(starts, append=len(frame)), sizes, x, y, (angle % 256).astype(np.uint8))
