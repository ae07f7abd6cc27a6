import numpy as np
import pytest

from controller.estimation.turning import Turning
from tests.controller.hand_networks import street


def test_traffic_that_never_reaches_the_next_light_has_left_the_network():
    turning = Turning(street(2).movements, street(2).feeds, 4)
    turning.record(np.array([98.0, 0, 48, 0]), 0.0)  # With the prior of two: 50 of 100.
    turns = turning.turns()
    assert turns.ratio == pytest.approx([0.5])
    assert (turns.low[0], turns.high[0]) == pytest.approx((0.402, 0.598), abs=0.001)  # Wilson's, with z = 2
