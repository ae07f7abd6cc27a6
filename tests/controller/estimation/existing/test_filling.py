"""Two lights, and one loop: twelve vehicles before the first line of the street. Three vehicles pass it, at a red."""

import numpy as np
import pytest

from controller.estimation.existing.entries import ExitPosts
from controller.estimation.existing.filling import Filling, Posts, Signs
from tests.controller.hand_networks import green, street

ZERO, ONE, NONE = np.zeros(1, np.int64), np.ones(1), np.zeros(0, np.int64)


@pytest.fixture(scope="module")
def readings():
    """By second. The street gets its first green at 40 s, and its second light stays red."""
    posts = Posts(ZERO, ZERO, 12 * ONE, 0 * ONE, ONE < 0, ONE, ZERO, ZERO, ONE)
    filling, found = Filling(street(2), posts, ExitPosts(NONE, NONE, np.zeros(0))), []
    for now in range(101):
        passed = [time for time in (2, 6, 10) if time <= now]
        signs = Signs(len(passed) * ONE, (now - max(passed, default=-99)) * ONE, 0 * ONE, 0 * ONE)
        showing = green([1, 3], now, now) if now < 40 else green([0, 3], now - 40, now)
        found.append(filling.readings(showing, signs, np.zeros(0, bool)))
    return found


def test_those_who_were_counted_queue_at_the_red(readings):
    assert readings[11].halted[0] < 2  # The last two are still on their way.
    assert readings[39].halted[:2] == pytest.approx([3, 0]) and readings[39].counts[0] == 0


def test_they_leave_on_the_green_and_no_more_than_they(readings):
    assert 0 < readings[43].counts[0] < 2
    assert readings[50].counts[0] == readings[100].counts[0] == pytest.approx(3) and readings[50].halted[0] == 0


def test_they_are_expected_at_the_next_light_22_s_on_although_it_has_no_detector(readings):
    street_zones = slice(6, 9)
    assert readings[56].vehicles[street_zones].sum() == pytest.approx(3, abs=0.3) and readings[56].halted[6] == 0
    assert readings[80].halted[street_zones] == pytest.approx([3, 0, 0])


def test_a_side_road_that_nothing_counts_is_taken_to_fill_its_programs_green(readings):
    assert readings[100].counts[3] - readings[40].counts[3] == pytest.approx(0.5 * 26)
