"""What the street's queue sends in the parts of its stage. Each part's prior weighs as much as ten seconds."""

from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.discharge import Discharge
from controller.estimation.tallies import Tally
from tests.controller.hand_networks import green, street

QUEUED, OPEN, NONE = np.array([False, False, True, False]), np.ones(4), np.zeros(4, bool)
EARLY, LATE = green([0, 2], 4), green([0, 2], 5)
CHANGE = replace(green([1, 3], 1), green=np.zeros(2, bool))


def rates(*parts, faded=0.0, openness=OPEN, distrusted=NONE):
    """Of the second light's street: by cycle of minimum greens, and by later second."""
    discharge = Discharge(street(2))
    for showing, vehicles in parts:
        discharge.record(showing, QUEUED, np.full(4, float(vehicles)), 30.0)
    discharge.forget(faded)
    return [own[2] for own in discharge.rates(openness, distrusted)]


def test_unmeasured_a_queue_sends_four_fifths_at_first_and_half_in_the_change():
    assert rates() == pytest.approx([5 * 0.4 + 4 * 0.25, 0.5]) and rates(openness=OPEN / 2) == pytest.approx(
        [1.5, 0.25]
    )


def test_each_part_is_measured_by_itself():
    assert rates((EARLY, 6), (LATE, 9), (CHANGE, 1.5)) == pytest.approx([5 * 10 / 40 + 4 * 4 / 40, 14 / 40])


def test_measures_fade_in_ten_minutes():
    assert rates((LATE, 0), faded=600 * np.log(3)) == pytest.approx([3, 0.25])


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
