"""Follows the traffic on each approach between readings, to tell the queue and when the rest will reach the line.

Zones only count, but a count that rises tells when a vehicle came in. So each cell keeps a density along its road,
moves it on at the pace measured there, and corrects it to each zone's count. What goes out of sight, in a
junction between two zones or onto another lane, is remembered for a few seconds.
"""

import numpy as np

from controller.arrays import Floats, Ints
from controller.compiled import compiled, inlined
from controller.estimation.estimator import Traffic
from controller.estimation.travel import USUAL_PACE
from controller.network import FAR, MID, NEAR, Network, total

_GONE, _FOUND = range(2)
_FINE = 2  # bins to a second's drive at the speed limit
_BINS = 32 * _FINE
_PACE_WEIGHT = 20.0  # vehicle-seconds that count as much as the usual pace
_MEMORY = 900.0  # s
_EARLY = 3  # bins by which a vehicle may be ahead of its forecast
_HELD_UP = 25  # s over which vehicles that stand apart from the queue are expected
_FADING = 0.8  # a second, of a vehicle that has gone out of sight
_PACES = (0.4, 1.3)


class Approaches:
    def __init__(self, network: Network) -> None:
        cells, covers = len(network.cells), network.covers
        reach = np.zeros((cells, 4))
        np.maximum.at(reach, (covers.cell, covers.band + 1), covers.reach)
        reach[:, 1] = np.maximum(reach[:, 1], 1 / _FINE)
        edges = np.round(_FINE * np.maximum.accumulate(reach, axis=1)).astype(np.int64)
        self._edges = np.minimum(edges, [0, _BINS // 4, _BINS // 2, _BINS])  # each band's first bin, and the end
        self._road = network.cell_road
        self._density, self._hidden = np.zeros((2, cells, _BINS))
        self._tally = np.zeros((cells, 2))  # vehicles that have gone out of sight, and that came back
        self._near = np.zeros(cells)
        self._driven, self._spent = np.zeros(cells), np.zeros(cells)
        self.pace = np.full(cells, USUAL_PACE)
        self.queue = np.zeros(cells)  # vehicles that have stopped for the line, and are not yet over it
        self.entered = np.zeros(cells)  # vehicles that have just come into sight

    @property
    def sight(self) -> Floats:
        """By cell, how many seconds ahead the zones see."""
        return self._edges[:, -1] / _FINE / self.pace

    @property
    def bounds(self) -> Floats:
        """By band and cell, the seconds from the line to its near end; and last, to the far end of all."""
        return self._edges.T / _FINE / self.pace

    def update(self, traffic: Traffic, seconds: float) -> None:
        vehicles, halted, departed = traffic.vehicles, traffic.halted, traffic.departed
        strides, lost = _FINE * self.pace * seconds, np.zeros(len(departed))
        _follow(self._density, self._hidden, self._tally, self._edges, strides, vehicles, departed, self.entered, lost)
        standing = (halted[NEAR] > 0) | (self.queue > departed + lost)
        queue = np.maximum(self.queue - departed - lost, halted.sum(axis=0) * standing)
        self.queue = np.minimum(queue, vehicles.sum(axis=0)) * (vehicles[NEAR] + self._near > 0)
        # Little's law, on the middle zone, while traffic runs freely.
        free = self.queue + halted[MID] == 0
        self._driven += free * (vehicles[NEAR] - self._near + departed)
        self._spent += free * vehicles[MID] * seconds
        self._near = vehicles[NEAR]

    def refresh(self, seconds: float) -> None:
        keep, length = np.exp(-seconds / _MEMORY), (self._edges[:, FAR] - self._edges[:, MID]) / _FINE
        self._driven *= keep
        self._spent *= keep
        # By road, because a driver may take one lane through the zone and leave by another.
        driven, spent = (
            total(self._road, own, len(length))[self._road] for own in (self._driven * length, self._spent)
        )
        pace = (driven + _PACE_WEIGHT * USUAL_PACE) / (spent + _PACE_WEIGHT)
        self._tally *= keep
        self.pace = np.clip(pace, *_PACES)

    def arrivals(self, traffic: Traffic, horizon: int) -> Floats:
        """By cell and coming second, the vehicles in sight that would reach the line if nothing stopped them."""
        due = np.zeros((len(self.queue), horizon))
        returning = self._tally[:, _FOUND] / (self._tally[:, _GONE] + 1)
        _project(
            self._density + self._hidden * returning[:, None], self._edges, self.pace, self.queue, traffic.halted, due
        )
        return due


@compiled
def _follow(
    densities: Floats,
    hiddens: Floats,
    tally: Floats,
    edges: Ints,
    strides: Floats,
    counts: Floats,
    departed: Floats,
    entered: Floats,
    lost: Floats,
) -> None:
    """Move each cell's traffic on, then correct it band by band from the stop line. It sets `entered` and `lost`."""
    for cell in range(len(densities)):
        density, hidden, edge, stride = densities[cell], hiddens[cell], edges[cell], strides[cell]
        behind = (_sum(density, edge[MID], _BINS), _sum(density, edge[FAR], _BINS), 0.0)
        _advance(density, edge[-1], stride, 1.0)
        _advance(hidden, edge[-1], stride, _FADING)
        hidden[0] = 0.0
        _take_first(density, 0, _BINS, departed[cell])
        tails = departed[cell]  # A vehicle that has just left a zone may still have its tail in it.
        for band in range(3):
            low, high, count = edge[band], edge[band + 1], counts[band, cell]
            if high == low:
                continue
            entry = max(low, high - max(1, round(stride)))  # Whoever has just come in is beyond this bin.
            missing, outermost = count - _sum(density, low, high), high == edge[-1]
            if not outermost and missing > 0:  # Somebody is early,
                spare = _sum(density, high, edge[band + 2]) - counts[band + 1, cell]
                early = _take_first(density, high, _BINS, min(missing, max(spare, _sum(density, high, high + _EARLY))))
                _spread(density, entry, high, early)
                missing -= early
            elif not outermost:  # or late.
                late = min(-missing, max(0.0, behind[band] - _sum(density, high, _BINS)))
                density[high] += _take_last(density, low, high, late)
            missing = max(0.0, missing - tails * (band == NEAR or not outermost))
            found = _recall(hidden, density, low, high, missing)
            _spread(density, entry if outermost else low, high, missing - found)  # It is new, or has changed lane.
            gone = _hide(density, hidden, low, high, count)
            tally[cell, _GONE] += gone
            tally[cell, _FOUND] += found
            entered[cell] = missing - found
            lost[cell] += gone * (band == NEAR)
            tails = max(0.0, behind[band] - _sum(density, high, _BINS))


@compiled
def _project(densities: Floats, edges: Ints, paces: Floats, queues: Floats, halted: Floats, due: Floats) -> None:
    horizon = due.shape[1]
    for cell in range(len(densities)):
        moving = densities[cell]
        _take_first(moving, 0, _BINS, queues[cell])
        for band in range(MID, 3 if queues[cell] == 0 else MID):
            held_up = _take_first(moving, edges[cell, band], _BINS, halted[band, cell])
            _spread(due[cell], min(edges[cell, band], horizon - _HELD_UP), horizon, held_up)
        for k in range(edges[cell, -1]):
            due[cell, min(int((k + 0.5) / (_FINE * paces[cell])), horizon - 1)] += moving[k]


@inlined
def _hide(density: Floats, hidden: Floats, low: int, high: int, count: float) -> float:
    """Thin a band down to its count, and return how many went."""
    there = _sum(density, low, high)
    for k in range(low, high if there > count else low):
        hidden[k] += density[k] * (1 - count / there)
        density[k] *= count / there
    return max(0.0, there - count)


@inlined
def _recall(hidden: Floats, density: Floats, low: int, high: int, missing: float) -> float:
    """Put back vehicles that went out of sight a moment ago, as in a junction, where they should be by now."""
    there = _sum(hidden, max(0, low - _EARLY), high + _EARLY)
    if missing <= 0 or there < 0.05:
        return 0.0
    found = min(missing, 2 * there)  # They have faded since.
    for k in range(max(0, low - _EARLY), min(_BINS, high + _EARLY)):
        density[min(max(k, low), high - 1)] += found * hidden[k] / there
        hidden[k] *= max(0.0, 1 - found / there)
    return found


@inlined
def _advance(density: Floats, end: int, stride: float, keep: float) -> None:
    """Move everything toward bin 0, where it gathers."""
    whole = int(stride)
    for k in range(1, end):
        amount, density[k] = keep * density[k], 0.0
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
    for k in range(low, high):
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
def _take_last(density: Floats, low: int, high: int, amount: float) -> float:
    left = amount
    for k in range(high - 1, low - 1, -1):
        taken = min(left, density[k])
        density[k] -= taken
        left -= taken
    return amount - left
