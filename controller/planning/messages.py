"""All that passes between lights in the look-ahead: planned departures go downstream, and prices upstream."""

import numpy as np

from controller.arrays import Floats, Ints
from controller.compiled import compiled
from controller.estimation.estimator import Estimates
from controller.planning.rollout import HORIZON

_DAMPING = 0.5  # the share of a cell's last message that it keeps, so that neighbours do not chase each other
_PRICE = 0.7  # A light will bend its plan for an arrival, so it costs less than that plan says.
_DISPERSION = 0.1  # of the travel time, to either side
_FLOWS = 1.0
_BACK = 0.0


class Messages:
    def __init__(self, cells: int) -> None:
        self._planned = np.zeros((cells, HORIZON))
        self._delay, self._full = np.zeros((2, cells, HORIZON))

    def send(self, trace: Floats, stop_cost: Floats) -> None:
        """Each cell tells its planned departures, and what one more arrival would cost it at each second."""
        _blend(trace, stop_cost, self._planned, self._delay, self._full)

    def tick(self) -> None:
        for message in (self._planned, self._delay, self._full):
            message[:, :-1] = message[:, 1:]

    def receive(self, estimates: Estimates, lags: Floats, departed: Floats, sight: Floats, arrivals: Floats) -> Floats:
        """Add what neighbours send to the `arrivals` beyond sight, and return the price of each departure."""
        turns, price = estimates.turns, np.zeros_like(self._delay)
        _exchange(turns.source, turns.target, turns.ratio, lags, sight, departed, self._planned, self._delay, self._full, estimates.arrival_rate, arrivals, price, np.zeros(departed.shape[1] + HORIZON + 1))
        return price


@compiled
def _blend(trace: Floats, stop_cost: Floats, planned: Floats, delay: Floats, full: Floats) -> None:
    for c in range(len(planned)):
        ahead = 10.0
        for t in range(HORIZON - 1, -1, -1):
            stopping = trace[c, 1, t]
            ahead = stopping * (1 + ahead)  # It waits, or makes others wait, until the queue is gone.
            full[c, t] += (1 - _DAMPING) * (trace[c, 2, t] - full[c, t])
            planned[c, t] += (1 - _DAMPING) * (trace[c, 0, t] - planned[c, t])
            delay[c, t] += (1 - _DAMPING) * (ahead + stop_cost[c] * stopping - delay[c, t])


@compiled
def _exchange(
    sources: Ints,
    targets: Ints,
    ratios: Floats,
    lags: Floats,
    sight: Floats,
    departed: Floats,
    planned: Floats,
    delay: Floats,
    full: Floats,
    rate: Floats,
    arrivals: Floats,
    price: Floats,
    sent: Floats,
) -> None:
    past = departed.shape[1]
    for turn in range(len(sources)):
        source, target, ratio, lag = sources[turn], targets[turn], ratios[turn], round(lags[turn])
        if ratio < 0.005:
            continue
        for k in range(past + HORIZON):
            sent[k + 1] = sent[k] + (departed[source, past - 1 - k] if k < past else _FLOWS * planned[source, k - past] + (1 - _FLOWS) * rate[source])
        width = round(_DISPERSION * lag)
        for t in range(arrivals.shape[1]):
            # Those who left early enough to be in sight by now are the zones' to tell.
            first = max(0, past + min(0, round(sight[target]) - lag), past + t - lag - width)
            last = min(past + HORIZON, past + t - lag + width + 1)
            if last > first:
                arrivals[target, t] += ratio * (sent[last] - sent[first]) / (2 * width + 1)
        # The vehicle has to pass that cell some time, so only the difference from the mean counts.
        mean = 0.0
        for t in range(HORIZON):
            mean += delay[target, t] / HORIZON
        for t in range(HORIZON - lag):
            price[source, t] += _PRICE * ratio * (delay[target, t + lag] - mean)
        for t in range(HORIZON):
            price[source, t] += _BACK * ratio * full[target, min(t + 5, HORIZON - 1)]
