"""A bus on one lane, whose bands end 2, 6 and 16 s from the line. It counts for nine more cars."""

from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.approaches.transit import TransitPriority
from controller.network import Transit
from tests.controller.hand_networks import link_state

BOUNDS = np.array([[0.0], [2], [6], [16]])


def seen(priority, band, kind="coming", vehicles=(1, 1, 1), left=0.0, seconds=1.0):
    """Its weight, the vehicles ahead of it, and when it is due."""
    transit = Transit(*(9.0 * (name == kind) * np.eye(3)[:, [band]] for name in Transit._fields))
    state = replace(link_state([0]), vehicles=np.array(vehicles, dtype=float)[:, None], departed=np.array([left]))
    return [own[band, 0] for own in priority.update(state, transit, BOUNDS, seconds)]


def test_a_bus_drives_through_its_band_and_is_never_taken_to_be_beyond_it():
    priority = TransitPriority(1)
    assert [seen(priority, 2, seconds=4.0)[2] for _ in range(4)] == [16, 12, 8, 6]
    assert [seen(priority, 1)[::2] for _ in range(2)] == [[9, 6], [9, 5]]


def test_those_who_were_there_first_are_ahead_until_they_leave():
    priority = TransitPriority(1)
    assert seen(priority, 2, vehicles=(2, 3, 4))[1] == 8
    assert seen(priority, 2, vehicles=(2, 3, 9), left=1)[1] == 7
    assert seen(priority, 2, vehicles=(4, 6, 9))[1] == 10  # Others have cut in,
    assert seen(priority, 2, vehicles=(1, 0, 2))[1] == 2  # or turned off.


def test_a_stop_adds_what_is_left_of_the_usual_dwell_and_the_time_to_pull_away():
    priority = TransitPriority(1)
    assert seen(priority, 2, "before_stop")[2] == 16 + 15 + 8
    assert [seen(priority, 2, "dwelling", seconds=6.0)[2] for _ in range(5)] == [
        16 + stay + 8 for stay in (9, 3, 1, 1, 1)
    ]
    assert seen(priority, 2)[2] == 15
    assert seen(priority, 1, "before_stop")[2] == pytest.approx(6 + 20 + 8)  # a third of the way from 15 s to 30


def test_a_bus_that_counts_for_half_a_car_more_is_followed_too():
    priority, state, own = TransitPriority(1), link_state([1]), 0.5 * np.eye(3)[:, [2]]
    coming, dwelling = Transit(own, 0 * own, 0 * own), Transit(0 * own, 0 * own, own)
    found = [priority.update(state, each, BOUNDS, 0.5) for each in (coming, coming, dwelling, coming, dwelling)]
    assert [each.weight[2, 0] for each in found] == [0.5] * 5
    assert [each.due[2, 0] for each in found] == pytest.approx([16, 15.5, 15.5 + 22.5, 15, 15 + 15 - 14.5 / 3 + 7.5])
