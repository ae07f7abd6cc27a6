import numpy as np
import pytest

from controller.estimation.estimator import Estimator
from controller.network import Readings
from controller.policies.max_pressure import MaxPressure
from tests.controller.hand_networks import green, street, traffic


def decide(seen, elapsed=10):
    network, showing = street(2), green([0, 2], elapsed)
    estimator = Estimator(network)
    estimator.update(Readings(np.zeros(12), np.zeros(12), np.zeros(4), np.zeros(0, bool)), showing)
    return MaxPressure(network, estimator).decide(seen, showing)


def test_pressure_is_a_lanes_vehicles_less_those_halted_where_they_go():
    request = decide(traffic([4, 3, 2, 0]))
    assert request.priority == pytest.approx([4 - 2, 3, 2, 0])
    assert request.leave.tolist() == [True, False]


def test_moving_vehicles_downstream_do_not_count():
    request = decide(traffic([4, 3, 2, 0], halted=[4, 3, 0, 0]))
    assert request.priority[0] == pytest.approx(4)
    assert not request.leave.any()


def test_a_green_lasts_ten_seconds_and_survives_a_tie():
    assert not decide(traffic([0, 3, 0, 0]), elapsed=9).leave.any()
    assert not decide(traffic([3, 3, 0, 0])).leave.any()
