"""What passes between lights in the look-ahead: planned departures go downstream, and prices upstream."""

import numpy as np

from controller.arrays import Bools, Floats, Ints, Records
from controller.compiled import compiled
from controller.model.links import HORIZON
from controller.model.physics import DISPERSION, TRACE
from controller.model.problem import Turns
from controller.planning.channel import Announcements, ArrivalCosts, Channel, Departures


class Messages:
    """A cell speaks whenever its light has planned. It hears only from those that it feeds, and those that feed it.

    Only those that are `due` to plan speak and listen.
    """

    def __init__(self, cells: int, channel: Channel) -> None:
        self._channel = channel
        self._planned, self._delay = np.zeros((2, cells, HORIZON))
        self.ages = np.zeros(cells, dtype=np.int64)  # s since it spoke
        self._scratch = np.zeros(2 * HORIZON + 1)

    def send(self, links: Records, lanes: Records, due: Bools) -> None:
        """Each tells its planned departures, and what one more arrival would cost it at each second."""
        _blend(links, lanes, due, self.ages, self._planned, self._delay)

    def tick(self, seconds: int) -> None:
        self.ages += seconds

    def add_arrivals(
        self, arrivals: Floats, due: Bools, turns: Turns, travel_times: Ints, detection_range: Floats, departed: Floats
    ) -> None:
        """Those that neighbours have sent or plan to send, and that are not yet in range."""
        heard, turns = self._channel.carry(Departures(departed, self._planned, self.ages), turns)
        ways = turns.source, turns.target, turns.ratio, travel_times
        _carry(*ways, due, detection_range, heard.past, heard.age, heard.planned, self._scratch, arrivals)

    def add_prices(self, lanes: Records, due: Bools, turns: Turns, travel_times: Ints) -> None:
        """By second, what a departure costs at the next light."""
        heard, turns = self._channel.carry(ArrivalCosts(self._delay, self.ages), turns)
        _charge(turns.source, turns.target, turns.ratio, travel_times, due, heard.age, heard.cost, lanes)


def hear_of_transit(heard: Announcements, turns: Turns, travel_times: Ints, weight: Floats, due: Floats) -> None:
    """Sets each lane's `weight` and `due` to those of the announced vehicle that counts for most."""
    weights = heard.weight[:, turns.source] * turns.ratio
    band, order = weights.argmax(axis=0), np.argsort(weights.max(axis=0), kind="stable")
    told = order[weights.max(axis=0)[order] > TRACE]
    weight[turns.target[told]] = weights[band[told], told]
    due[turns.target[told]] = heard.leaving[band[told], turns.source[told]] + travel_times[told]


@compiled
def _blend(links: Records, lanes: Records, due: Bools, ages: Ints, planned: Floats, delay: Floats) -> None:
    for c in range(len(lanes)):
        if not due[c]:
            continue
        lane, age, ahead, mean = lanes[c], ages[c], links[c].stop_cost, 0.0
        kept, ages[c] = (2 / 3) ** min(max(age, 1), 2), 0  # Or neighbours would chase each other.
        for t in range(HORIZON):
            then = min(t + age, HORIZON - 1)
            planned[c, t], delay[c, t] = kept * planned[c, then] + (1 - kept) * lane.departures[t], delay[c, then]
        for back in range(HORIZON):
            t = HORIZON - 1 - back
            ahead = lane.stopping[t] * (1 + ahead)  # It waits, or makes others wait, until the queue is gone.
            cost = lane.rigidity * (ahead + links[c].stop_cost * lane.stopping[t])
            delay[c, t] = kept * delay[c, t] + (1 - kept) * cost
            mean += delay[c, t] / HORIZON
        # The vehicle has to pass this light some time, so only the difference from the mean counts.
        for t in range(HORIZON):
            delay[c, t] -= mean


@compiled
def _carry(
    sources: Ints,
    targets: Ints,
    ratios: Floats,
    travel_times: Ints,
    due: Bools,
    detection_range: Floats,
    departed: Floats,
    ages: Ints,
    planned: Floats,
    sent: Floats,
    arrivals: Floats,
) -> None:
    summed = -1
    for turn in range(len(sources)):
        source, target, travel_time = sources[turn], targets[turn], travel_times[turn]
        if not due[target] or ratios[turn] < 0.005:
            continue
        if summed != source:  # running totals, from HORIZON seconds ago
            summed, so_far = source, 0.0
            for k in range(HORIZON):
                sent[k + 1] = so_far = so_far + departed[source, HORIZON - 1 - k]
            for t in range(HORIZON):
                sent[HORIZON + t + 1] = so_far = so_far + planned[source, min(t + ages[source], HORIZON - 1)]
        seen, width = int(detection_range[target] + 0.5), int(DISPERSION * travel_time + 0.5)
        unseen, share = max(0, HORIZON + min(0, seen - travel_time)), ratios[turn] / (2 * width + 1)
        for t in range(
            max(0, unseen - HORIZON + travel_time - width), min(arrivals.shape[1], HORIZON + travel_time + width)
        ):
            first, last = (
                max(unseen, HORIZON + t - travel_time - width),
                min(2 * HORIZON, HORIZON + t - travel_time + width + 1),
            )
            arrivals[target, t] += share * (sent[last] - sent[first])


@compiled
def _charge(
    sources: Ints,
    targets: Ints,
    ratios: Floats,
    travel_times: Ints,
    due: Bools,
    ages: Ints,
    delay: Floats,
    lanes: Records,
) -> None:
    for turn in range(len(sources)):
        source, target = sources[turn], targets[turn]
        ahead = max(0, travel_times[turn] + ages[target])
        if due[source]:
            for t in range(HORIZON - ahead):
                lanes[source].price[t] += ratios[turn] * delay[target, t + ahead]
