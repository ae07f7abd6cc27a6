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
    model = read(estimator, 11.0, counts=(1,)).model
    expected = [(1 + weight * 0.5) / (10 + weight) if measured else 0.5 for weight in (100, 10)]
    assert [model.saturation_flow[0], model.hindered[1][0]] == pytest.approx(expected, abs=0.002)


def test_the_queue_that_stands_in_for_a_silent_zone_fills_it_when_one_stands_behind_and_clears_on_green():
    estimator = Estimator(street())
    read(estimator, 0.0)
    assert read(estimator, 300.0, counts=(30,)).doubts.blind.tolist() == [True, False]
    red = read(estimator, 301.0, (0, 1), (0, 1), (30,), stage=1).state
    assert (red.vehicles[0, 0], red.halted[0, 0]) == (4, 4)
    going = read(estimator, 306.0, counts=(30,)).state  # 0.1 a second come, and 0.5 leave.
    assert (going.vehicles[0, 0], going.halted[0, 0]) == pytest.approx((2, 0))


def test_rates_and_shares_go_by_what_is_new_since_the_last_refresh():
    estimator, given = Estimator(crossroads()), {"sizes": (9, 9, 4), "held": np.zeros(3, bool)}
    read(estimator, 1000.0, (2,), counts=(30, 0), **given)
    model = read(estimator, 1050.0, (5,), counts=(30, 2), **given).model
    assert model.arrival_rate[0] == pytest.approx((2 + 3) / 50) and model.approach is None
    assert model.lane_shares[:2] == pytest.approx([1.5 / 4, 2.5 / 4])


def with_zones_of(*storage):
    network = street()
    return Estimator(replace(network, covers=replace(network.covers, storage=np.tile(storage, 2))))


@pytest.mark.parametrize(("behind", "measured"), [(1.0, True), (0.9, False)])
def test_on_a_short_road_a_queue_is_dense_if_it_fills_a_third_of_the_two_nearer_zones(behind, measured):
    estimator = with_zones_of(2.0, 4.0, 50.0)
    read(estimator, 0.0, (1, behind), (1,))
    assert (read(estimator, 10.0, counts=(1,)).model.saturation_flow[0] < 0.5) == measured


def test_a_road_holds_one_vehicle_at_least_and_the_first_rates_rest_on_twenty_seconds():
    model = read(with_zones_of(0.2, 0.2, 0.2), 0.0).model
    assert (model.storage.tolist(), model.memory) == ([1, 1], 20)


def test_a_silent_zone_is_never_taken_to_hold_more_than_four():
    estimator = Estimator(street())
    read(estimator, 0.0)
    read(estimator, 300.0, counts=(30,))
    assert read(estimator, 305.0, counts=(30,), stage=1).state.vehicles[0].tolist() == pytest.approx([0.5, 0])
    assert read(estimator, 500.0, counts=(30,), stage=1).state.vehicles[0].tolist() == [4, 0]
