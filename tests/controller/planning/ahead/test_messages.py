from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.estimator import Estimator
from controller.model.links import HORIZON, LINK
from controller.model.problem import Turns
from controller.network import ExitLinks, Movements, Readings
from controller.planning.ahead.light import LANE
from controller.planning.ahead.lookahead import LookAhead
from controller.planning.ahead.messages import Messages
from controller.planning.channel import Channel
from controller.planning.penalties import ExitGating
from tests.controller.hand_networks import green, link_model, link_state, observed, street


def turns(source, target, ratio):
    return Turns(np.array(source), np.array(target), *[np.array(ratio, dtype=float)] * 3)


def heard(lanes):
    messages, links = Messages(len(lanes), Channel(street())), np.zeros(len(lanes), LINK)
    links["stop_cost"] = 5.0
    for _ in range(60):  # until the earlier plans have faded
        messages.send(links, lanes, np.ones(len(lanes), bool))
    return messages


def test_departures_arrive_a_travel_time_later_unless_the_zones_have_them():
    lanes, departed, arrivals = np.zeros(2, LANE), np.zeros((2, HORIZON)), np.zeros((2, HORIZON))
    lanes["departures"][0, 10], departed[0, 1], departed[0, 15] = 1.0, 1.0, 1.0
    heard(lanes).add_arrivals(
        arrivals, np.ones(2, bool), turns([0], [1], [0.5]), np.array([20]), np.full(2, 10.0), departed
    )
    assert np.flatnonzero(arrivals[1]).tolist() == [*range(16, 21), *range(28, 33)]
    assert arrivals.sum() == pytest.approx(1.0)


def test_a_departure_costs_the_wait_and_the_stop_at_the_next_light():
    lanes = np.zeros(2, LANE)
    lanes["stopping"][1, :30] = 1.0
    messages, listeners = heard(lanes), np.zeros((2, 2), LANE)
    price, later = listeners["price"]
    messages.add_prices(listeners[0], np.ones(2, bool), turns([0], [1], [1.0]), np.array([20]))
    # Leaving now meets the last 10 s of red; leaving in 10 s meets the green. The mean cost is (465 + 150) ÷ 60 s.
    assert price[0, [0, 10]] == pytest.approx([(15 - 10.25) * np.exp(-20 / 120), -10.25 * np.exp(-30 / 120)])
    assert not price[1].any()
    messages.tick(1)
    messages.add_prices(listeners[1], np.ones(2, bool), turns([0], [1], [1.0]), np.array([20]))
    assert later[0, :30] == pytest.approx(price[0, 1:31])


def plans(queue_at, seconds, talking=True):
    network = street(5)
    estimator, vehicles = Estimator(network, by_seconds=True), np.zeros(30)
    look_ahead = LookAhead(network, Channel(network, talking))
    vehicles[3::6], vehicles[6 * queue_at] = 1.0, 4.0
    for now in range(seconds):
        showing = green([1, 3, 5, 7, 9], 10 + now, time=now)
        seen = estimator.observe(Readings(vehicles, vehicles, np.zeros(10), np.zeros(0, bool)), showing)
        look_ahead.request(seen)
    return [lanes.tobytes() for lanes in look_ahead._lanes.reshape(5, 2)]


def test_a_plan_depends_on_nothing_beyond_the_neighbours():
    def differing(*given):
        return [one != other for one, other in zip(plans(0, *given), plans(4, *given), strict=True)]

    assert differing(1) == [True, False, False, False, True]
    assert not differing(2)[2] and differing(4)[1]  # News travels one light a second, at most.
    assert differing(10, False) == [True, False, False, False, True]


def penalty(queue, blocks=True, rate=0.25):
    """Cell 0 feeds exit link 2. Cell 1 feeds exit link 3, which merges with that."""
    network, cells = street(), np.arange(4)
    movements, feeding = Movements(cells, np.array([0, 1, 2, 2]), np.ones(4)), turns([0, 1], [2, 3], [0.5, 1.0])
    kinds = np.full(2, blocks), np.zeros(2, bool)
    exit_links = ExitLinks(("a", "b"), np.full(2, 20.0), np.ones(2), *kinds, movements, network.feeds)
    own = replace(network, exit_links=exit_links)
    seen = observed(link_model(own, [rate] * 4), link_state([0, 0], beyond=[queue, 0]))
    return ExitGating(own, Channel(own)).penalties(seen, feeding)


def test_a_queue_that_can_gridlock_a_junction_gates_its_feeder_and_those_who_take_its_gaps():
    own = 3000 * (0.45 - 0.05) ** 2
    assert penalty(9.0) == pytest.approx([0.7 * 0.5 * own, 0.7 * own])
    assert penalty(9.0, rate=0.09) == pytest.approx(penalty(9.0) / 4)
    assert not penalty(9.0, blocks=False).any()


def test_one_waiting_vehicle_gates_nobody():
    assert not penalty(1.0).any()
