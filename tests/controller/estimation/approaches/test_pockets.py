"""Two pockets of four places fan out from one lane. Zones 0 and 3 are theirs, and 1 and 2 lie on the shared lane."""

from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.estimator import Estimator
from controller.network import Readings
from tests.controller.hand_networks import green, street


def states(halted, moving=0):
    network, halted = street(), np.array(halted, dtype=float)
    network = replace(network, covers=replace(network.covers, zone=np.array([0, 1, 2, 3, 1, 2])))
    readings = Readings(halted + moving, halted, np.zeros(2), np.zeros(0, bool))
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


def test_those_who_stand_on_the_shared_lane_are_a_queue_although_both_pockets_are_empty():
    found = states([0, 4, 2, 0])
    assert (found["queue"].tolist(), found["behind"].tolist(), found["pocket"].tolist()) == ([3, 3], [3, 3], [4, 4])


@pytest.mark.parametrize(
    ("halted", "moving", "full"), [(2.5, 0, True), (2.4, 0, False), (2, 2, True), (1.9, 2.1, False)]
)
def test_a_pocket_is_full_when_no_other_fits_and_half_of_those_in_it_stand(halted, moving, full):
    assert (states([halted, 6, 0, 0], np.array([moving, 0, 0, 0]))["pocket"][0] < 0) == full


def test_a_full_pocket_blocks_only_as_surely_as_somebody_stands_behind_it():
    assert [states([4, behind, 0, 0])["pocket"][0] for behind in (0, 0.4)] == pytest.approx([0, -0.2])
