"""One lane between two loops, which holds ten vehicles and takes 5 s to drive."""

import numpy as np
import pytest

from controller.estimation.loops.stretches import Stretches


def test_a_standing_queue_grows_by_the_traffic_that_passes_no_loop_until_a_gap_ends_it():
    one, none = np.ones(1), np.zeros(1)
    lane = Stretches(10 * one, 5 * one, one, np.zeros(1, int))
    lane.unseen = 0.1 * one
    for _ in range(30):
        lane.update(none, none, idle=none, least=one, full=none > 0, seconds=1.0)
    assert lane.vehicles == pytest.approx([1 + 30 * 0.1])
    lane.update(none, one, idle=4 * one, least=none, full=none > 0, seconds=1.0)
    assert lane.vehicles == pytest.approx([0])
