"""Two pockets of four places fan out from one lane. Zones 0 and 3 are theirs, and 1 and 2 lie on the shared lane."""

from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.estimator import Estimator
from controller.network import Readings
from tests.controller.hand_networks import green, street


def states(halted):
    network, halted = street(), np.array(halted, dtype=float)
    network = replace(network, covers=replace(network.covers, zone=np.array([0, 1, 2, 3, 1, 2])))
    readings = Readings(halted, halted, np.zeros(2), np.zeros(0, bool))
    return Estimator(network, by_seconds=True).observe(readings, green([1], 0)).state.approach.queues


def test_a_queue_within_its_pocket_leaves_the_shared_lane_free():
    found = states([3, 0, 0, 1])
    assert (found["queue"].tolist(), found["pocket"].tolist(), found["behind"].tolist()) == ([3, 1], [1, 3], [0, 0])


def test_a_full_pocket_blocks_the_shared_lane_and_cuts_off_the_empty_one():
    # Each has half of the eight behind. The first of them waits for the full pocket, and stands at its mouth.
    found = states([4, 6, 2, 0])
    assert found["queue"] == pytest.approx([8, 4])
    assert found["behind"] == pytest.approx([3, 4])
    assert found["pocket"] == pytest.approx([-1, 4])


def test_of_two_full_pockets_either_may_be_the_one_that_blocks():
    found = states([4, 6, 0, 4])
    assert found["pocket"] == pytest.approx([-0.5, -0.5]) and found["behind"] == pytest.approx([2.5, 2.5])
