"""From one light to the next takes 20 s at the speed limit."""

from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.approaches.travel import TravelTimes
from controller.estimation.turning import Turning
from tests.controller.hand_networks import street


@pytest.mark.parametrize("seconds", [9, 17])
def test_travel_time_is_found_from_departures_and_arrivals(seconds):
    network, left = street(2), np.random.default_rng(1).random(1000) < 0.1
    travel = TravelTimes(Turning(network.movements, network.feeds, 4), 4)
    cruise_speed, detection_range = np.ones(4), np.full(4, 10.0)
    assert travel.travel_times(0.0, cruise_speed, detection_range).tolist() == [20 + 2]
    for now in range(seconds, 1000):
        travel.update(np.array([1.0 * left[now], 0, 0, 0]), np.array([0, 0, 1.0 * left[now - seconds], 0]))
    assert travel.travel_times(0.0, cruise_speed, detection_range)[0] == pytest.approx(seconds + 10, abs=1)


def meter(seconds=20.0):
    network = street(2)
    return TravelTimes(Turning(network.movements, replace(network.feeds, seconds=np.array([seconds])), 4), 4)


def found(travel, seconds=0.0, cruise_speed=1.0, detection_range=10.0):
    return travel.travel_times(seconds, np.full(4, cruise_speed), np.full(4, detection_range))[0]


def matched(seconds, vehicles, entering=1.0):
    """So many have come into range that long after they left."""
    travel = meter()
    for now in range(61):
        travel.update(np.array([vehicles * (now == 0), 0, 0, 0.0]), np.array([0, 0, entering * (now == seconds), 0]))
    return travel


def test_without_traffic_it_is_the_maps_time_at_the_cruise_speed_and_a_start():
    assert [found(meter(), cruise_speed=0.5), found(meter(100.0)), found(meter(4.0))] == [42, 102, 10]


def test_a_time_far_from_the_maps_needs_more_vehicles_to_show_it():
    # Coming into range after 25 s is 12 s from the guess of 12, at best: two deviations of 3 + 12/4 s.
    # So a third of the vehicles, less their mean over the minute, must exceed 2·(e² − 1).
    assert [found(matched(25, vehicles)) for vehicles in (40, 41)] == [22, 34]
    assert [found(matched(25, 82), seconds) for seconds in (1200.0, 1300.0)] == [34, 22]  # Half fade in 1,248 s.


def test_a_trace_of_a_vehicle_matches_nothing():
    assert [found(matched(25, 999, entering)) for entering in (0.2, 0.21)] == [22, 34]


def test_departures_are_kept_for_a_minute():
    travel = meter()
    for now in range(70):
        travel.update(np.full(4, float(now)), np.zeros(4))
    assert travel.departed[3].tolist() == list(range(69, 9, -1))
