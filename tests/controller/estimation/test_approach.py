"""The zones end 2, 6 and 16 s from the stop line, at the speed limit."""

from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.approach import Approaches
from controller.estimation.travel import TravelTimes
from controller.estimation.turning import Turning
from tests.controller.hand_networks import street, traffic


def seen(distance, left=False):
    vehicles = np.zeros((3, 2))
    vehicles[:, 0] = np.histogram([distance], [0, 2, 6, 16])[0]
    return replace(traffic([0, 0]), vehicles=vehicles, departed=np.array([1.0 * left, 0.0]))


def drive(approaches, pace, phase=0.5):
    """One vehicle, from out of sight. Yields the seconds that it still needs, and the forecast."""
    for distance in np.arange(16 - phase * pace, -pace, -pace):
        approaches.update(now := seen(distance, distance < 0), 1.0)
        yield distance / pace, approaches.arrivals(now, 40, np.arange(2))[0]


@pytest.mark.parametrize("pace", [0.9, 0.6])
def test_a_vehicle_is_forecast_to_the_second_once_the_pace_is_measured(pace):
    approaches = Approaches(street())
    for phase in np.random.default_rng(1).random(60):
        list(drive(approaches, pace, phase))
    approaches.refresh(0.0)
    assert approaches.pace[0] == pytest.approx(pace, rel=0.15)
    *coming, (_, after) = drive(approaches, pace)
    for seconds, forecast in coming:
        assert forecast.sum() == pytest.approx(1, abs=0.001)
        assert forecast @ (np.arange(40) + 0.5) == pytest.approx(seconds, rel=0.15, abs=1)
    assert after.sum() == pytest.approx(0)


def test_a_queue_is_still_one_after_it_starts_to_move():
    approaches = Approaches(street())
    approaches.update(traffic([3, 0]), 1.0)
    approaches.update(moving := replace(traffic([2, 0], [0, 0]), departed=np.array([1.0, 0])), 1.0)
    assert approaches.queue.tolist() == [2, 0] and approaches.arrivals(moving, 40, np.arange(2)).sum() == pytest.approx(
        0
    )


@pytest.mark.parametrize("seconds", [9, 17])
def test_travel_time_is_found_from_departures_and_arrivals(seconds):
    network, left = street(2), np.random.default_rng(1).random(1000) < 0.1
    travel = TravelTimes(Turning(network.movements, network.feeds, 4), 4)
    pace, sight = np.ones(4), np.full(4, 10.0)
    assert travel.lags(0.0, pace, sight).tolist() == [20 + 2]
    for now in range(seconds, 1000):
        travel.update(np.array([1.0 * left[now], 0, 0, 0]), np.array([0, 0, 1.0 * left[now - seconds], 0]))
    assert travel.lags(0.0, pace, sight)[0] == pytest.approx(seconds + 10, abs=1)
