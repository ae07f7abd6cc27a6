"""Single readings, where `test_from_readings` has whole runs."""

from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.estimator import Estimator
from controller.network import Readings
from tests.controller.hand_networks import crossroads, green, street


def read(estimator, time, vehicles=(), halted=(), counts=(), stage=0, sizes=(6, 6, 2), **shown):
    padded = (
        np.pad(np.array(own, dtype=float), (0, n - len(own)))
        for own, n in zip((vehicles, halted, counts), sizes, strict=True)
    )
    return estimator.observe(Readings(*padded, np.zeros(0, bool)), replace(green([stage], 9, time), **shown))


@pytest.mark.parametrize(("left", "openness"), [(0, 0.75**3), (0.6, 0.75 + 0.25 * 0.6)])
def test_a_stage_that_leaves_out_a_lanes_turn_opens_it_far_less_than_the_rests_share(left, openness):
    seen = read(Estimator(crossroads(left)), 0.0, sizes=(9, 9, 4), held=np.zeros(3, bool))
    assert seen.model.openness == pytest.approx([openness, 1, 1, 1])


def test_a_shared_zone_is_divided_by_its_lanes_rates():
    network = street()
    estimator = Estimator(replace(network, covers=replace(network.covers, zone=np.array([0, 1, 2, 3, 4, 2]))))
    read(estimator, 0.0, sizes=(5, 5, 2))
    read(estimator, 40.0, counts=(2.8, 0.8), sizes=(5, 5, 2))  # With 0.005 a second each, that is three to one.
    seen = read(estimator, 41.0, vehicles=(0, 0, 8), counts=(2.8, 0.8), sizes=(5, 5, 2))
    assert seen.state.volume == pytest.approx([6, 2]) and seen.model.storage == pytest.approx([12 + 13.5, 12 + 4.5])
    assert seen.model.memory == 40 + 20


@pytest.mark.parametrize(
    ("first", "then", "measured"),
    [
        (((1, 2), (1,)), ((1, 2), ()), True),
        (((1, 2), (0.4,)), ((1, 2), ()), False),  # Nobody stood,
        (((1, 2), (1,)), ((1, 1, 9), ()), False),  # under three are left near the line,
        (((1, 2), (1,)), ((0, 9), ()), False),  # or none at it.
    ],
)
def test_saturation_flow_is_measured_while_a_queue_that_has_stood_is_still_dense(first, then, measured):
    estimator = Estimator(street())
    read(estimator, 0.0, *first, stage=1)
    read(estimator, 1.0, *then)
    assert read(estimator, 11.0, counts=(1,)).model.saturation_flow[0] == pytest.approx(
        0.3 if measured else 0.5, abs=0.01
    )


def test_the_queue_that_stands_in_for_a_silent_zone_fills_it_when_one_stands_behind_and_clears_on_green():
    estimator = Estimator(street())
    read(estimator, 0.0)
    assert read(estimator, 300.0, counts=(30,)).doubts.blind.tolist() == [True, False]
    red = read(estimator, 301.0, (0, 1), (0, 1), (30,), stage=1).state
    assert (red.vehicles[0, 0], red.halted[0, 0]) == (4, 4)
    going = read(estimator, 306.0, counts=(30,)).state  # 0.1 a second come, and 0.5 leave.
    assert (going.vehicles[0, 0], going.halted[0, 0]) == pytest.approx((2, 0))
