"""Follows the traffic on each approach between readings, to tell the queue and when the rest will reach the line.

Zones only count, but a count that rises tells when a vehicle came in. So each cell keeps a density along its road,
moves it on at the cruise speed measured there, and corrects it to each zone's count.
"""

import numpy as np

from controller.arrays import Floats, Records, record
from controller.compiled import compiled, inlined
from controller.estimation.tallies import LASTING, WARM_UP
from controller.model.links import LinkState
from controller.model.physics import DISPERSION
from controller.network import FAR, MID, NEAR, USUAL_SPEED, Network, total

_FINE = 2  # bins to a second's drive at the speed limit
_BINS = 32 * _FINE
_EARLY = 3  # bins by which a vehicle may be ahead of its forecast
_CRUISE_SPEEDS = (0.4, 1.3)

_ROAD = record(
    [
        ("edges", np.int64, 4),  # each band's first bin, and the end
        *((name, float) for name in ("cruise_speed", "queue", "entered", "near", "driven", "spent")),
        ("density", float, _BINS),
    ]
)


class Approaches:
    def __init__(self, network: Network) -> None:
        cells, covers = len(network.cells), network.covers
        reach = np.zeros((cells, 4))
        np.maximum.at(reach, (covers.cell, covers.band + 1), covers.reach)
        reach[:, 1] = np.maximum(reach[:, 1], 1 / _FINE)
        edges = np.round(_FINE * np.maximum.accumulate(reach, axis=1)).astype(np.int64)
        self._roads, self._side_by_side = np.zeros(cells, _ROAD), network.cell_road
        self._edges, self.cruise_speed = self._roads["edges"], self._roads["cruise_speed"]
        self._edges[:], self.cruise_speed[:] = np.minimum(edges, [0, _BINS // 4, _BINS // 2, _BINS]), USUAL_SPEED
        self.queue = self._roads["queue"]  # vehicles that have stopped for the line, and are not yet over it
        self.entered = self._roads["entered"]  # vehicles that have just come into range
        self._scratch = np.zeros(_BINS)

    @property
    def detection_range(self) -> Floats:
        """By cell, how many seconds ahead the zones see."""
        return self._edges[:, -1] / _FINE / self.cruise_speed

    @property
    def bounds(self) -> Floats:
        """By band and cell, the seconds from the line to its near end; and last, to the far end of all."""
        return self._edges.T / _FINE / self.cruise_speed

    def update(self, state: LinkState, seconds: float) -> None:
        _follow(self._roads, state.vehicles, state.halted, state.departed, seconds)

    def refresh(self, seconds: float) -> None:
        roads, length = self._roads, (self._edges[:, FAR] - self._edges[:, MID]) / _FINE
        for tally in ("driven", "spent"):
            roads[tally] *= np.exp(-seconds / LASTING)
        # By road, because a driver may take one lane through the zone and leave by another.
        driven, spent = (
            total(self._side_by_side, own, len(length))[self._side_by_side]
            for own in (roads["driven"] * length, roads["spent"])
        )
        self.cruise_speed[:] = np.clip((driven + WARM_UP * USUAL_SPEED) / (spent + WARM_UP), *_CRUISE_SPEEDS)

    def arrivals(self, state: LinkState, horizon: int) -> Floats:
        """By cell and coming second: the vehicles in range that would reach the line unless stopped."""
        due = np.zeros((len(self._roads), horizon))
        _project(self._roads, state.halted, self._scratch, due)
        return due


@compiled
def _follow(roads: Records, counts: Floats, halted: Floats, departed: Floats, seconds: float) -> None:
    for cell in range(len(roads)):
        road, near = roads[cell], counts[NEAR, cell]
        left = departed[cell] + _correct(road, counts, cell, departed[cell], _FINE * road.cruise_speed * seconds)
        queue = road.queue - left
        if halted[NEAR, cell] > 0 or queue > 0:
            queue = max(queue, halted[NEAR, cell] + halted[MID, cell] + halted[FAR, cell])
        road.queue = max(0.0, min(queue, near + counts[MID, cell] + counts[FAR, cell])) * (near + road.near > 0)
        if road.queue + halted[MID, cell] == 0:  # Little's law, on the middle zone, while traffic runs freely.
            road.driven += near - road.near + departed[cell]
            road.spent += counts[MID, cell] * seconds
        road.near = near


@inlined
def _correct(road: Records, counts: Floats, cell: int, departed: float, stride: float) -> float:
    """Move a cell's traffic on, then correct it band by band. Returns what has left the stop line uncounted."""
    density, edge, lost = road.density, road.edges, 0.0
    end = edge[3]
    behind = (_sum(density, edge[MID], end), _sum(density, edge[FAR], end), 0.0)
    _advance(density, end, stride)
    _take_first(density, 0, end, departed)
    tails = departed  # A vehicle that has just left a zone may still have its tail in it.
    for band in range(3):
        low, high, count = edge[band], edge[band + 1], counts[band, cell]
        if high == low:
            continue
        entry = max(low, high - max(1, int(stride + 0.5)))  # Whoever has just come in is beyond this bin.
        missing, outermost = count - _sum(density, low, high), high == end
        if not outermost and missing > 0:  # Somebody is early,
            spare = _sum(density, high, edge[band + 2]) - counts[band + 1, cell]
            early = _take_first(density, high, end, min(missing, max(spare, _sum(density, high, high + _EARLY))))
            _spread(density, entry, high, early)
            missing -= early
        elif not outermost:  # or late.
            late = min(-missing, max(0.0, behind[band] - _sum(density, high, end)))
            density[high] += take_last(density, low, high, late)
        missing = max(0.0, missing - tails * (band == NEAR or not outermost))
        _spread(density, entry if outermost else low, high, missing)  # It is new, or has changed lane.
        road.entered, there = missing, _sum(density, low, high)
        for k in range(low, high if there > count else low):
            density[k] *= count / there
        lost += max(0.0, there - count) * (band == NEAR)
        tails = max(0.0, behind[band] - _sum(density, high, end))
    return lost


@compiled
def _project(roads: Records, halted: Floats, moving: Floats, due: Floats) -> None:
    horizon = due.shape[1]
    for row in range(len(roads)):
        road = roads[row]
        end = road.edges[3]
        for k in range(end):
            moving[k] = road.density[k]
        _take_first(moving, 0, end, road.queue)
        for band in range(MID, 3 if road.queue == 0 else MID):
            held_up = _take_first(moving, road.edges[band], end, halted[band, row])
            _spread(due[row], road.edges[band], horizon, held_up)  # It stands apart, as at a bus stop.
        for k in range(end):
            seconds = (k + 1) / (_FINE * road.cruise_speed)
            for spread in (-1, 0, 0, 1):  # Drivers' speeds differ.
                due[row, min(int(seconds * (1 + 2 * DISPERSION * spread)), horizon - 1)] += moving[k] / 4


@inlined
def _advance(density: Floats, end: int, stride: float) -> None:
    """Move everything toward bin 0, where it gathers."""
    whole = int(stride)
    for k in range(1, end):
        amount, density[k] = density[k], 0.0
        if amount > 1e-4:
            density[max(0, k - whole)] += amount * (1 - (stride - whole))
            density[max(0, k - whole - 1)] += amount * (stride - whole)


@inlined
def _sum(density: Floats, low: int, high: int) -> float:
    amount = 0.0
    for k in range(low, min(high, len(density))):
        amount += density[k]
    return amount


@inlined
def _spread(density: Floats, low: int, high: int, amount: float) -> None:
    for k in range(low, high if amount > 0 else low):
        density[k] += amount / (high - low)


@inlined
def _take_first(density: Floats, low: int, high: int, amount: float) -> float:
    left = amount
    for k in range(low, high):
        if left <= 0:
            break
        taken = min(left, density[k])
        density[k] -= taken
        left -= taken
    return amount - left


@inlined
def take_last(density: Floats, low: int, high: int, amount: float) -> float:
    left = amount
    while left > 0 and high > low:
        high -= 1
        taken = min(left, density[high])
        density[high] -= taken
        left -= taken
    return amount - left
