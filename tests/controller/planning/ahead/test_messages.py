from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.estimator import Estimator
from controller.model.links import HORIZON, LINK
from controller.model.problem import Turns
from controller.network import ExitLinks, Movements, Readings
from controller.planning.ahead.light import LANE
from controller.planning.ahead.lookahead import LookAhead
from controller.planning.ahead.messages import Messages, hear_of_transit
from controller.planning.channel import Announcements, Channel
from controller.planning.penalties import ExitGating
from controller.tuning import TUNING
from tests.controller.hand_networks import green, link_model, link_state, observed, street


def turns(source, target, ratio):
    return Turns(np.array(source), np.array(target), *[np.array(ratio, dtype=float)] * 3)


def heard(lanes, network=None):
    messages, links = Messages(len(lanes), Channel(network or street())), np.zeros(len(lanes), LINK)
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
    lanes["stopping"][1, :30], lanes["rigidity"] = 1.0, 0.8
    messages, listeners = heard(lanes), np.zeros((2, 2), LANE)
    price, later = listeners["price"]
    messages.add_prices(listeners[0], np.ones(2, bool), turns([0], [1], [1.0]), np.array([20]))
    # Leaving now meets the last 10 s of red; leaving in 10 s meets the green. The mean cost is (465 + 150) ÷ 60 s.
    assert price[0, [0, 10]] == pytest.approx([0.8 * (15 - 10.25), 0.8 * -10.25])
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


def arriving(messages, travel_time=4, sight=0.0, ratio=1.0, departed=None, due=(True, True)):
    """At lane 1, by second."""
    arrivals, way = np.zeros((2, HORIZON)), (turns([0], [1], [ratio]), np.array([travel_time]), np.full(2, sight))
    messages.add_arrivals(arrivals, np.array(due), *way, np.zeros((2, HORIZON)) if departed is None else departed)
    return arrivals[1]


@pytest.mark.parametrize(("seconds", "new"), [(0, 1 / 3), (1, 1 / 3), (2, 5 / 9), (5, 5 / 9)])
def test_a_new_plan_replaces_a_third_of_the_old_for_each_second_up_to_two(seconds, new):
    lanes, due = np.zeros(2, LANE), np.ones(2, bool)
    lanes["departures"][0, 10] = 1.0
    (messages := heard(lanes)).tick(seconds)
    lanes["departures"][0] = np.arange(HORIZON) == 30
    messages.send(np.zeros(2, LINK), lanes, due)
    assert arriving(messages)[[14 - seconds, 34]] == pytest.approx([1 - new, new])


def test_a_plan_ages_until_its_light_plans_again_and_its_last_second_goes_on():
    lanes = np.zeros(2, LANE)
    lanes["departures"][0, [10, -1]] = 1.0
    (messages := heard(lanes)).tick(6)
    messages.send(np.zeros(2, LINK), np.zeros(2, LANE), np.array([False, True]))
    assert np.flatnonzero(arriving(messages) > 0.99).tolist() == [8, 57, 58, 59]
    assert not arriving(messages, due=(True, False)).any() and not arriving(messages, ratio=0.004).any()


def test_a_steady_stream_arrives_from_where_the_zones_end():
    lanes = np.zeros(2, LANE)
    lanes["departures"][0] = 0.5
    found = arriving(heard(lanes), 30, sight=9.6, departed=np.full((2, HORIZON), 0.5))  # It spreads by ±4 s.
    assert found == pytest.approx(0.5 * np.clip((np.arange(HORIZON) - 5) / 9, 0, 1))


def test_a_road_shorter_than_the_zones_still_gets_all_that_is_planned():
    lanes = np.zeros(2, LANE)
    lanes["departures"][0, 0] = 1.0
    assert arriving(heard(lanes), sight=10.0, departed=np.ones((2, HORIZON))) == pytest.approx(np.eye(HORIZON)[4])


def test_each_lane_hears_of_the_announced_vehicle_that_counts_for_most():
    heard_of = Announcements(np.array([[2.0, 0, 0, 0], [9, 6, 0, 0]]), np.array([[1.0, 2, 0, 0], [3, 4, 0, 0]]))
    weight, due = np.full((2, 4), -1.0)
    hear_of_transit(heard_of, turns([0, 1, 1], [2, 2, 3], [0.5, 0.5, 0.005]), np.array([20, 30, 40]), weight, due)
    assert (weight.tolist(), due.tolist()) == ([-1, -1, 4.5, -1], [-1, -1, 23, -1])


def test_a_penalty_fades_at_each_of_four_roads_on_its_way_to_the_light_and_is_gone_with_its_queue():
    network, cells = street(), np.arange(7)
    kinds, none = (np.ones(5, bool), np.zeros(5, bool)), np.zeros(5)
    exit_links = ExitLinks(
        "abcde", np.full(5, 4.0), np.full(5, 2.0), *kinds, Movements(cells, cells, cells), network.feeds
    )
    own, line = replace(network, exit_links=exit_links), turns([0, 2, 3, 4, 5], [2, 3, 4, 5, 6], [1] * 5)
    gating, model = ExitGating(own, Channel(own)), link_model(own, [TUNING.busy_flow] * 7)

    def told(queues):
        return gating.penalties(observed(model, link_state([0, 0], beyond=queues)), line)[0]

    full = TUNING.gridlock_cost / 4  # Its two lanes are half as busy as counts in full.
    assert [told([0, 0, 0, 0, 99]) for _ in range(2)] == pytest.approx([0, full * TUNING.fading**5])
    assert [told(none) > 0 for _ in range(3)] == [True, False, False]
    assert told([4.4, 0, 0, 0, 0]) == pytest.approx(full / 4 * TUNING.fading)  # A short road counts as holding eight.


@pytest.mark.parametrize(
    ("travel_time", "sight", "width"), [(3, 0, 0), (5, 2.4, 1), (12, 2.6, 1), (58, 0, 7), (70, 9, 8)]
)
def test_arrivals_are_the_departures_moved_on_and_spread_evenly(travel_time, sight, width):
    chance, lanes = np.random.default_rng(travel_time), np.zeros(2, LANE)
    lanes["departures"], departed = chance.random((2, 2, HORIZON))
    sent = np.concatenate([departed[0, ::-1], lanes["departures"][0]])
    sent[: max(0, HORIZON + round(sight) - travel_time)] = 0  # The zones have these.
    spread = np.convolve(np.pad(sent, (travel_time, 0)), np.full(2 * width + 1, 0.5 / (2 * width + 1)), "same")
    assert arriving(heard(lanes), travel_time, sight, 0.5, departed) == pytest.approx(spread[HORIZON : 2 * HORIZON])


def test_each_feeders_traffic_is_its_own():
    lanes, arrivals = np.zeros(4, LANE), np.zeros((4, HORIZON))
    lanes["departures"][[0, 1], [5, 9]] = 1.0
    messages = heard(lanes, street(2))
    ways = turns([1, 1, 0], [2, 3, 2], [0.25, 0.75, 1]), np.array([1, 2, 3]), np.zeros(4)
    messages.add_arrivals(arrivals, np.ones(4, bool), *ways, 0 * arrivals)
    assert arrivals[[2, 2, 3], [8, 10, 11]] == pytest.approx([1, 0.25, 0.75]) and arrivals.sum() == pytest.approx(2)


def test_an_old_plans_last_second_stands_for_those_beyond_it_when_a_new_one_is_blended_in():
    lanes = np.zeros(2, LANE)
    lanes["departures"][0, -1] = 0.9
    (messages := heard(lanes)).tick(9)
    messages.send(np.zeros(2, LINK), np.zeros(2, LANE), np.ones(2, bool))
    assert arriving(messages, 0)[49:] == pytest.approx([0] + [0.4] * 10)


def test_penalties_add_up_along_a_road_and_end_at_the_next_light():
    network, cells = street(), np.arange(4)
    kinds = np.ones(2, bool), np.zeros(2, bool)
    exit_links = ExitLinks("ab", np.full(2, 8.0), np.ones(2), *kinds, Movements(cells, cells, cells), network.feeds)
    own = replace(network, exit_links=exit_links)
    seen = observed(link_model(own, [1] * 4), link_state([0, 0], beyond=[99, 99]))
    found = ExitGating(own, Channel(own)).penalties(seen, turns([0, 1, 2], [2, 0, 3], [1] * 3))
    assert found == pytest.approx([TUNING.gridlock_cost * (TUNING.fading + TUNING.fading**2), 0])
