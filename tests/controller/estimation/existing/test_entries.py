"""Two entry lanes that nothing counts, and a detector 7 s beyond the light. Their program is timed for 0.3 a second."""

from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.existing.entries import EntryMeter, ExitPosts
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
