"""The zones end 2, 6 and 16 s from the stop line, at the speed limit."""

from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.approaches.density import Approaches
from controller.estimation.approaches.travel import TravelTimes
from controller.estimation.turning import Turning
from tests.controller.hand_networks import link_state, street


def seen(distance, left=False):
    vehicles = np.zeros((3, 2))
    vehicles[:, 0] = np.histogram([distance], [0, 2, 6, 16])[0]
    return replace(link_state([0, 0]), vehicles=vehicles, departed=np.array([1.0 * left, 0.0]))


def drive(approaches, cruise_speed, phase=0.5):
    """One vehicle, from out of range. Yields the seconds that it still needs, and the forecast."""
    for distance in np.arange(16 - phase * cruise_speed, -cruise_speed, -cruise_speed):
        approaches.update(now := seen(distance, distance < 0), 1.0)
        yield distance / cruise_speed, approaches.arrivals(now, 40)[0]


@pytest.mark.parametrize("cruise_speed", [0.9, 0.6])
def test_a_vehicle_is_forecast_to_the_second_once_the_cruise_speed_is_measured(cruise_speed):
    approaches = Approaches(street())
    for phase in np.random.default_rng(1).random(60):
        list(drive(approaches, cruise_speed, phase))
    approaches.refresh(0.0)
    assert approaches.cruise_speed[0] == pytest.approx(cruise_speed, rel=0.15)
    *coming, (_, after) = drive(approaches, cruise_speed)
    for seconds, forecast in coming:
        assert forecast.sum() == pytest.approx(1, abs=0.001)
        assert forecast @ (np.arange(40) + 0.5) == pytest.approx(seconds, rel=0.15, abs=1)
    assert after.sum() == pytest.approx(0)


def test_an_arrival_is_less_certain_the_further_off_it_is():
    *coming, _ = (np.flatnonzero(forecast > 0.01) for _, forecast in drive(Approaches(street()), 0.9))
    assert np.ptp(coming[0]) == pytest.approx(2 * 0.24 * 16 / 0.9, abs=1.5) and np.ptp(coming[-1]) <= 2


def test_a_queue_is_still_one_after_it_starts_to_move():
    approaches = Approaches(street())
    approaches.update(link_state([3, 0]), 1.0)
    approaches.update(moving := replace(link_state([2, 0], [0, 0]), departed=np.array([1.0, 0])), 1.0)
    assert approaches.queue.tolist() == [2, 0] and approaches.arrivals(moving, 40).sum() == pytest.approx(0)


@pytest.mark.parametrize("seconds", [9, 17])
def test_travel_time_is_found_from_departures_and_arrivals(seconds):
    network, left = street(2), np.random.default_rng(1).random(1000) < 0.1
    travel = TravelTimes(Turning(network.movements, network.feeds, 4), 4)
    cruise_speed, detection_range = np.ones(4), np.full(4, 10.0)
    assert travel.travel_times(0.0, cruise_speed, detection_range).tolist() == [20 + 2]
    for now in range(seconds, 1000):
        travel.update(np.array([1.0 * left[now], 0, 0, 0]), np.array([0, 0, 1.0 * left[now - seconds], 0]))
    assert travel.travel_times(0.0, cruise_speed, detection_range)[0] == pytest.approx(seconds + 10, abs=1)
