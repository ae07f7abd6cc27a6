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


def among_others(zones, halted, stuck=0.0):
    """Four lanes of two lights, with these zones each. The first stage of each light is green."""
    network, halted = street(2), np.array(halted, dtype=float)
    network = replace(network, covers=replace(network.covers, zone=np.ravel(zones)))
    estimator, readings = Estimator(network, by_seconds=True), Readings(halted, halted, np.zeros(4), np.zeros(0, bool))
    for now in range(1 + int(stuck)):
        seen = estimator.observe(readings, green([0, 2], now, now))
    return seen.state.approach


def test_each_fork_is_divided_by_itself_and_a_plain_lane_not_at_all():
    alone = states([4, 6, 2, 0])
    both = among_others([[0, 1, 2], [3, 1, 2], [4, 5, 6], [7, 5, 6]], [3, 0, 0, 1, 4, 6, 2, 0]).queues
    second = among_others([[0, 1, 2], [3, 4, 5], [6, 7, 8], [9, 7, 8]], [4, 8, 1, 0, 5, 0, 4, 6, 2, 0]).queues
    for name in ("queue", "behind", "pocket"):
        assert both[name][2:] == pytest.approx(alone[name]) and second[name][2:] == pytest.approx(alone[name])
        assert second[name][:2].tolist() == ([13, 0] if name == "queue" else [0, 0])
    assert both["pocket"][:2].tolist() == [1, 3]


def test_three_pockets_share_one_lane():
    found = among_others([[0, 1, 2], [3, 4, 5], [6, 4, 5], [7, 4, 5]], [0, 0, 0, 0, 6, 3, 0, 4]).queues
    assert found["behind"] == pytest.approx([0, 3, 3, 2]) and found["pocket"] == pytest.approx([0, 4, 4, -1])


def test_those_who_queue_before_an_empty_pocket_are_not_expected_as_arrivals_too():
    found = among_others([[0, 1, 2], [3, 1, 2], [4, 5, 6], [7, 8, 9]], [0, 4, 2, 0, 0, 2, 0, 0, 0, 0])
    assert found.arrivals.sum(axis=1) == pytest.approx([0, 0, 2, 0])


def test_a_pocket_that_stands_on_a_green_is_held_up_by_the_one_in_it():
    zones = [[0, 1, 2], [3, 1, 2], [4, 5, 6], [7, 8, 9]]
    found = among_others(zones, [1, 0, 0, 0, 1, 0, 0, 0, 0, 0], stuck=9).queues
    assert found["giving_way"].tolist() == [1, 0, 1, 0] and found["wait"].tolist() == [0] * 4


def test_those_far_back_on_the_shared_lane_block_it_as_those_near_do():
    assert states([4, 0, 0.4, 0])["pocket"][0] == pytest.approx(-0.2)
    assert states([1, 0, 0, 0])["wait"].tolist() == [1, 0]
