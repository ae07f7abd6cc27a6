"""What passes between lights in the look-ahead: planned departures go downstream, and prices upstream."""

import numpy as np

from controller.arrays import Floats, Ints
from controller.compiled import compiled
from controller.estimation.travel import PAST
from controller.model.problem import Turns
from controller.planning.light import HORIZON, Records

_DAMPING = 0.5  # the share of its last message that a cell keeps, so that neighbours do not chase each other
_FIRMNESS = 0.7  # A light will bend its plan for an arrival, so that costs less than the plan says.
_DISPERSION = 0.1  # of the travel time, to either side
_BEYOND = 10.0  # s that a queue at the horizon is taken to last


class Messages:
    """One exchange a second. Each cell hears only from those that it feeds, and those that feed it."""

    def __init__(self, cells: int) -> None:
        self._planned, self._delay = np.zeros((2, cells, HORIZON))
        self._scratch = np.zeros(PAST + HORIZON + 1)

    def send(self, lanes: Records) -> None:
        """Each cell tells its planned departures, and what one more arrival would cost it at each second."""
        _blend(lanes, self._planned, self._delay)

    def tick(self) -> None:
        """A second has passed."""
        for message in (self._planned, self._delay):
            message[:, :-1] = message[:, 1:]

    def add_arrivals(self, arrivals: Floats, turns: Turns, lags: Ints, sight: Floats, departed: Floats) -> None:
        """Those that neighbours have sent or plan to send, and that are not yet in sight."""
        _carry(turns.source, turns.target, turns.ratio, lags, sight, departed, self._planned, self._scratch, arrivals)

    def prices(self, turns: Turns, lags: Ints) -> Floats:
        """By cell and second, what a departure costs at the next light."""
        # The vehicle has to pass that light some time, so only the difference from the mean counts.
        shape, price = self._delay - self._delay.mean(axis=1, keepdims=True), np.zeros_like(self._delay)
        _charge(turns.source, turns.target, _FIRMNESS * turns.ratio, lags, shape, price)
        return price


@compiled
def _blend(lanes: Records, planned: Floats, delay: Floats) -> None:
    for c in range(len(lanes)):
        lane, ahead = lanes[c], _BEYOND
        for t in range(HORIZON - 1, -1, -1):
            ahead = lane.stopping[t] * (1 + ahead)  # It waits, or makes others wait, until the queue is gone.
            planned[c, t] += (1 - _DAMPING) * (lane.departures[t] - planned[c, t])
            delay[c, t] += (1 - _DAMPING) * (ahead + lane.stop_cost * lane.stopping[t] - delay[c, t])


@compiled
def _carry(
    sources: Ints,
    targets: Ints,
    ratios: Floats,
    lags: Ints,
    sight: Floats,
    departed: Floats,
    planned: Floats,
    sent: Floats,
    arrivals: Floats,
) -> None:
    for turn in range(len(sources)):
        source, target, lag = sources[turn], targets[turn], lags[turn]
        if ratios[turn] < 0.005:
            continue
        for k in range(PAST + HORIZON):  # running totals, from PAST seconds ago
            sent[k + 1] = sent[k] + (departed[source, PAST - 1 - k] if k < PAST else planned[source, k - PAST])
        unseen, width = max(0, PAST + min(0, round(sight[target]) - lag)), round(_DISPERSION * lag)
        for t in range(arrivals.shape[1]):
            first, last = max(unseen, PAST + t - lag - width), min(PAST + HORIZON, PAST + t - lag + width + 1)
            if last > first:
                arrivals[target, t] += ratios[turn] * (sent[last] - sent[first]) / (2 * width + 1)


@compiled
def _charge(sources: Ints, targets: Ints, ratios: Floats, lags: Ints, delay: Floats, price: Floats) -> None:
    for turn in range(len(sources)):
        for t in range(HORIZON - lags[turn]):
            price[sources[turn], t] += ratios[turn] * delay[targets[turn], t + lags[turn]]
