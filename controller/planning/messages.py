"""What passes between lights in the look-ahead: planned departures go downstream, and prices upstream."""

import numpy as np

from controller.arrays import Floats, Ints, Records
from controller.compiled import compiled
from controller.estimation.travel import PAST
from controller.model.problem import Turns
from controller.planning.light import HORIZON

_DAMPING = 0.5  # the share of its last message that a cell keeps, so that neighbours do not chase each other
_FIRMNESS = 0.7  # A light will bend its plan for an arrival, so that costs less than the plan says.
_DISPERSION = 0.1  # of the travel time, to either side
_BEYOND = 10.0  # s that a queue at the horizon is taken to last


class Messages:
    """A cell speaks whenever its light has planned. It hears only from those that it feeds, and those that feed it.

    `rows` are by cell: its place among those that listen just now, or -1.
    """

    def __init__(self, cells: int) -> None:
        self._planned, self._delay = np.zeros((2, cells, HORIZON))
        self._ages = np.zeros(cells, dtype=np.int64)  # s since it spoke
        self._scratch = np.zeros(PAST + HORIZON + 1)

    def send(self, lanes: Records, cells: Ints) -> None:
        """Each of these tells its planned departures, and what one more arrival would cost it at each second."""
        _blend(lanes, cells, self._ages, self._planned, self._delay)

    def tick(self) -> None:
        """A second has passed."""
        self._ages += 1

    def add_arrivals(
        self, arrivals: Floats, rows: Ints, turns: Turns, lags: Ints, sight: Floats, departed: Floats
    ) -> None:
        """Those that neighbours have sent or plan to send, and that are not yet in sight."""
        ways = turns.source, turns.target, turns.ratio, lags
        _carry(*ways, rows, sight, departed, self._ages, self._planned, self._scratch, arrivals)

    def add_prices(self, lanes: Records, rows: Ints, turns: Turns, lags: Ints) -> None:
        """By second, what a departure costs at the next light."""
        _charge(turns.source, turns.target, turns.ratio, lags, rows, self._ages, self._delay, lanes)


@compiled
def _blend(lanes: Records, cells: Ints, ages: Ints, planned: Floats, delay: Floats) -> None:
    for c in cells:
        lane, age, ahead, mean = lanes[c], ages[c], _BEYOND, 0.0
        kept, ages[c] = _DAMPING if age <= 1 else _DAMPING * _DAMPING, 0
        for t in range(HORIZON):
            then = min(t + age, HORIZON - 1)
            planned[c, t], delay[c, t] = kept * planned[c, then] + (1 - kept) * lane.departures[t], delay[c, then]
        for back in range(HORIZON):
            t = HORIZON - 1 - back
            ahead = lane.stopping[t] * (1 + ahead)  # It waits, or makes others wait, until the queue is gone.
            delay[c, t] = kept * delay[c, t] + (1 - kept) * (ahead + lane.stop_cost * lane.stopping[t])
            mean += delay[c, t] / HORIZON
        # The vehicle has to pass this light some time, so only the difference from the mean counts.
        for t in range(HORIZON):
            delay[c, t] -= mean


@compiled
def _carry(
    sources: Ints,
    targets: Ints,
    ratios: Floats,
    lags: Ints,
    rows: Ints,
    sight: Floats,
    departed: Floats,
    ages: Ints,
    planned: Floats,
    sent: Floats,
    arrivals: Floats,
) -> None:
    summed = -1
    for turn in range(len(sources)):
        source, row, lag = sources[turn], rows[targets[turn]], lags[turn]
        if row < 0 or ratios[turn] < 0.005:
            continue
        if summed != source:  # running totals, from PAST seconds ago
            summed, so_far = source, 0.0
            for k in range(PAST):
                sent[k + 1] = so_far = so_far + departed[source, PAST - 1 - k]
            for t in range(HORIZON):
                sent[PAST + t + 1] = so_far = so_far + planned[source, min(t + ages[source], HORIZON - 1)]
        seen, width = int(sight[targets[turn]] + 0.5), int(_DISPERSION * lag + 0.5)
        unseen, share = max(0, PAST + min(0, seen - lag)), ratios[turn] / (2 * width + 1)
        for t in range(max(0, unseen - PAST + lag - width), min(arrivals.shape[1], HORIZON + lag + width)):
            first, last = max(unseen, PAST + t - lag - width), min(PAST + HORIZON, PAST + t - lag + width + 1)
            arrivals[row, t] += share * (sent[last] - sent[first])


@compiled
def _charge(
    sources: Ints, targets: Ints, ratios: Floats, lags: Ints, rows: Ints, ages: Ints, delay: Floats, lanes: Records
) -> None:
    for turn in range(len(sources)):
        source, target, share = sources[turn], targets[turn], _FIRMNESS * ratios[turn]
        ahead = max(0, lags[turn] + ages[target])
        for t in range(HORIZON - ahead if rows[source] >= 0 else 0):
            lanes[source].price[t] += share * delay[target, t + ahead]
