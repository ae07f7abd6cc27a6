"""Two entry lanes that nothing counts, and a detector 7 s beyond the light. Their program is timed for 0.3 a second."""

from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.existing.entries import EntryMeter, ExitPosts
from controller.network import Movements
from tests.controller.hand_networks import street

DESIGNED = np.full(2, 0.3)


def meter(exits):
    """The detector is on exit 0."""
    network = street()
    network = replace(network, movements=replace(network.movements, exit=np.array(exits)))
    return EntryMeter(network, ExitPosts(np.array([0]), np.array([0]), np.array([1.8])))


def steady(exits, sent, counted):
    own = meter(exits)
    for _ in range(3000):
        own.update(np.array(sent), np.array([counted]))
    return own.inflow(DESIGNED)


def inferred(rate):
    """Five minutes of counts, with three tenths more for those left behind, and one minute of the program's rate."""
    return (300 * 1.3 * rate + 60 * 0.3) / 360


def test_a_lane_gets_what_is_counted_beyond_it_and_one_with_no_count_keeps_its_programs_rate():
    assert steady([0, 1], [0.1, 0.1], 0.2) == pytest.approx([inferred(0.2), 0.3], rel=0.025)


def test_lanes_share_a_count_as_the_model_had_them_send():
    assert steady([0, 0], [0.3, 0.1], 0.2) == pytest.approx([inferred(0.15), inferred(0.05)], rel=0.01)


@pytest.mark.parametrize(("when", "lane"), [(4, 0), (10, 0), (11, None), (23, None), (24, 1), (30, 1)])
def test_a_count_goes_to_the_lane_that_sent_a_vehicle_4_to_10_s_before(when, lane):
    own, unused = meter([0, 0]), meter([0, 0])
    for second in range(31):
        sent = np.array([second == 0, second == 20], dtype=float)
        own.update(sent, np.array([1.0 * (second == when)]))
        unused.update(sent, np.zeros(1))
    gained = own.inflow(DESIGNED) - unused.inflow(DESIGNED)
    assert gained == pytest.approx([1.3 / 90 * (k == lane) for k in range(2)], rel=0.1)


def test_a_count_is_shared_alike_between_a_near_detector_and_a_far_one():
    """Both lanes lead to both roads, whose detectors are 7 s and 27 s on."""
    network = street()
    network = replace(network, movements=Movements(np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1]), np.ones(4)))
    own = EntryMeter(network, ExitPosts(np.arange(2), np.arange(2), np.array([1.8, 19.8])))
    for _ in range(3000):
        own.update(np.array([0.3, 0.1, 0.1, 0.3]), np.array([0.4, 0.1]))
    assert own.inflow(DESIGNED) == pytest.approx([inferred(0.325), inferred(0.175)], rel=0.01)


def test_a_count_that_the_model_hardly_expected_is_put_down_to_it_only_in_part():
    assert steady([0, 1], [0.0025, 0], 0.2)[0] == pytest.approx(inferred(0.1), rel=0.01)
