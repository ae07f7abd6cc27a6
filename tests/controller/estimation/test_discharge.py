"""What the street's queue sends in the parts of its stage. Each part's prior weighs as much as ten seconds."""

from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.discharge import STEADY_WEIGHT, Discharge
from controller.estimation.tallies import Tally
from tests.controller.hand_networks import green, street
from tests.controller.model.test_saturation import AT_FIRST, ON_YELLOW

QUEUED, OPEN, NONE = np.array([False, False, True, False]), np.ones(4), np.zeros(4, bool)
EARLY, LATE = green([0, 2], 4), green([0, 2], 5)
CHANGE = replace(green([1, 3], 1), green=np.zeros(2, bool))


def rates(*parts, faded=0.0, distrusted=NONE, weight=10.0):
    """Of the second light's street: by cycle of minimum greens, and by later second."""
    discharge = Discharge(street(2))
    discharge.expect(np.ones(4), np.zeros(4))
    for showing, vehicles in parts:
        discharge.record(showing, QUEUED, np.full(4, float(vehicles)), 30.0)
    discharge.forget(faded)
    return [own[2] for own in discharge.rates(OPEN, distrusted, weight)]


def test_unmeasured_a_queue_sends_what_the_model_does():
    assert rates() == pytest.approx([AT_FIRST + ON_YELLOW, 0.5])


def test_a_lane_is_expected_to_send_a_tenth_of_its_share_at_least():
    # Before the model has run, and so expects nothing.
    assert Discharge(street()).rates(np.array([1, 0.5]), NONE[:2])[1] == pytest.approx([0.05, 0.025])


def test_each_part_is_measured_by_itself():
    base = 5 * (6 + 10 * AT_FIRST / 5) / 40 + 4 * (1.5 + 10 * ON_YELLOW / 4) / 40
    assert rates((EARLY, 6), (LATE, 9), (CHANGE, 1.5)) == pytest.approx([base, 14 / 40])


def test_for_long_plans_the_model_weighs_as_a_hundred_seconds():
    assert rates((LATE, 9), weight=STEADY_WEIGHT)[1] == pytest.approx((9 + 50) / 130)


def test_measures_fade_in_ten_minutes():
    assert rates((LATE, 0), faded=600 * np.log(3)) == pytest.approx([AT_FIRST + ON_YELLOW, 0.25])


def test_a_red_a_light_that_is_not_ours_and_a_deaf_loop_tell_nothing():
    assert (
        rates((green([0, 3], 9), 0), (replace(LATE, ours=NONE[:2]), 0))
        == rates((LATE, 0), distrusted=QUEUED)
        == rates()
    )


def test_a_rate_fades_rests_on_twenty_seconds_at_least_and_is_never_negative():
    tally = Tally(3)
    tally.add(np.array([4.0, -4, 4]), 10.0, np.array([1, 1, 0.5]))
    assert tally.rate() == pytest.approx([0.2, 0, 0.1])
    tally.add(np.zeros(3), seconds := 300 * np.log(2))
    assert tally.rate()[0] == pytest.approx(2 / (5 + seconds))
