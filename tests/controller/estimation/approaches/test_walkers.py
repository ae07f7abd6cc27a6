"""One crossing, which has its walk in stage 1."""

import numpy as np
import pytest

from controller.estimation.approaches.walkers import Walkers
from controller.network import Readings
from tests.controller.hand_networks import green, street
from tests.controller.rig import with_a_crossing


def kerbs(*readings, seconds=10.0):
    """Each reading is the stage, whether the button is pressed, and the people counted."""
    walkers = Walkers(with_a_crossing(street()))
    for stage, pressed, people in readings:
        counted = None if people is None else np.array([float(people)])
        yield walkers.update(
            Readings(None, None, None, np.array([pressed]), people=counted), green([stage], 3), seconds
        )[0]


def test_people_are_counted_and_the_first_ones_wait_ends_with_the_walk():
    found = list(kerbs((0, True, 0), (0, True, 3), (0, True, 6), (1, False, 9), seconds=2.0))
    assert [kerb.wait for kerb in found] == [2, 4, 6, 0]
    # Six have come in what counts as 20 s. In a walk, 1.5 a second leave, whoever else passes by.
    assert [kerb.people for kerb in found] == pytest.approx([1, 3, 6, 6 + 2 * (0.3 - 1.5)], abs=0.01)


def test_in_a_walk_no_more_wait_than_are_counted():
    assert [kerb.people for kerb in kerbs((0, True, 30), (1, False, 2), (1, False, 2))] == pytest.approx(
        [30, 2, 1.9], abs=0.3
    )


def test_their_rate_is_of_the_red_alone_after_its_first_reading():
    cycle = (1, False, 9), (0, True, 5), (0, True, 7), (0, True, 6), (0, True, 7)
    assert list(kerbs(*cycle * 9))[-1].rate == pytest.approx(3 / 30, rel=0.01)


def test_a_button_alone_tells_the_rate_from_the_time_until_it_is_pressed():
    cycle = (1, False, None), *[(0, False, None)] * 4, *[(0, True, None)] * 5
    *_, kerb = kerbs(*cycle * 9)
    assert (kerb.people, kerb.wait, kerb.rate) == pytest.approx((1, 50, 1 / 40), rel=0.02)
