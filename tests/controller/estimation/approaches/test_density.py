"""The zones end 2, 6 and 16 s from the stop line, at the speed limit."""

from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.approaches.density import Approaches
from tests.controller.hand_networks import link_state, street


def seen(distance, left=False):
    vehicles = np.zeros((3, 2))
    vehicles[:, 0] = np.histogram([distance], [0, 2, 6, 16])[0]
    return replace(link_state([0, 0]), vehicles=vehicles, departed=np.array([1.0 * left, 0.0]))


def drive(approaches, cruise_speed, phase=0.5):
    """One vehicle, from out of range. Yields the seconds that it still needs, and the forecast."""
    for distance in np.arange(16 - phase * cruise_speed, -cruise_speed, -cruise_speed):
        approaches.update(now := seen(distance, distance < 0), 1.0)
        yield distance / cruise_speed, approaches.arrivals(now, 40)[0]


@pytest.mark.parametrize("cruise_speed", [0.9, 0.6])
def test_a_vehicle_is_forecast_to_the_second_once_the_cruise_speed_is_measured(cruise_speed):
    approaches = Approaches(street())
    for phase in np.random.default_rng(1).random(60):
        list(drive(approaches, cruise_speed, phase))
    approaches.refresh(0.0)
    assert approaches.cruise_speed[0] == pytest.approx(cruise_speed, rel=0.15)
    *coming, (_, after) = drive(approaches, cruise_speed)
    for seconds, forecast in coming:
        assert forecast.sum() == pytest.approx(1, abs=0.001)
        assert forecast @ (np.arange(40) + 0.5) == pytest.approx(seconds, rel=0.15, abs=1)
    assert after.sum() == pytest.approx(0)


def test_an_arrival_is_less_certain_the_further_off_it_is():
    *coming, _ = (np.flatnonzero(forecast > 0.01) for _, forecast in drive(Approaches(street()), 0.9))
    assert np.ptp(coming[0]) == pytest.approx(2 * 0.24 * 16 / 0.9, abs=1.5) and np.ptp(coming[-1]) <= 2


def test_a_queue_is_still_one_after_it_starts_to_move():
    approaches = Approaches(street())
    approaches.update(link_state([3, 0]), 1.0)
    approaches.update(moving := replace(link_state([2, 0], [0, 0]), departed=np.array([1.0, 0])), 1.0)
    assert approaches.queue.tolist() == [2, 0] and approaches.arrivals(moving, 40).sum() == pytest.approx(0)


def after(*readings, seconds=1.0, cruise_speed=1.0):
    """Each reading is lane 0's vehicles by band, then its halted ones and its departures, if any."""
    approaches = Approaches(street())
    approaches.cruise_speed[:] = cruise_speed
    for reading in readings:
        counts, halted, left = (*reading, *[(0, 0, 0), 0][len(reading) - 1 :])
        by_band = (np.outer(own, [1.0, 0]) for own in (counts, halted))
        state = replace(link_state([0, 0]), **dict(zip(("vehicles", "halted"), by_band, strict=True)))
        approaches.update(state := replace(state, departed=np.array([left, 0.0])), seconds)
    return approaches, approaches.arrivals(state, 40)[0]


def forecast(*places):
    """Of one vehicle that is at any of these places: half keep the pace, and a quarter each are 24% off it."""
    seconds = np.outer(places, [0.76, 1, 1, 1.24]).astype(int).ravel()
    return np.bincount(seconds, minlength=40) / len(seconds)


FAR, MID, NEAR, NOBODY = [(0, 0, 1)], [(0, 1, 0)], [(1, 0, 0)], [(0, 0, 0)]


@pytest.mark.parametrize(
    ("readings", "places"),
    [
        ([FAR], (15.5, 16)),  # It came in during the last second,
        ([FAR] * 4, (12.5, 13)),  # and drives on.
        ([FAR] * 10 + [MID], (5.5, 6)),
        ([FAR] * 3 + [MID], (5.5, 6)),  # It is early,
        ([FAR] * 13, (6.5,)),  # or late.
        ([FAR] * 10 + [MID] * 2 + [NEAR], (1.5, 2)),
        ([FAR] * 10 + [MID] * 6, (2.5,)),
        ([MID], np.arange(2.5, 6.1, 0.5)),  # It has changed lane, anywhere in the zone.
    ],
)
def test_a_vehicle_is_placed_by_the_zones_that_it_passes(readings, places):
    assert after(*readings)[1] == pytest.approx(forecast(*places))


def test_between_rarer_readings_a_vehicle_comes_further():
    assert after(FAR, FAR, seconds=2.0)[1] == pytest.approx(forecast(12.5, 13, 13.5, 14))


def test_a_slow_vehicle_moves_by_parts_of_a_bin():
    found = after(FAR, FAR, cruise_speed=0.625)[1]  # It came 0.625 s further, from the last half second.
    assert found == pytest.approx(0.75 * forecast(15.5 / 0.625) + 0.25 * forecast(15 / 0.625))


def test_only_those_at_the_far_end_have_come_into_range():
    assert [after(*readings)[0].entered[0] for readings in ([FAR], [FAR, FAR], [MID], [FAR, [(0, 0, 3)]])] == [
        1,
        0,
        0,
        2,
    ]


def test_a_vehicle_that_turns_off_is_forgotten():
    assert after([(0, 0, 2)], FAR)[1] == pytest.approx(forecast(14.5, 15))
    assert not after(FAR, NOBODY)[1].any()


def test_a_tail_that_is_still_in_the_zone_is_no_other_vehicle():
    assert after(NEAR, [(1, 0, 0), (0, 0, 0), 1])[1].sum() == 0
    assert after(*[FAR] * 10, *[MID] * 4, [(1, 1, 0)])[1] == pytest.approx(forecast(1.5, 2))


def test_one_that_is_nearly_due_is_early_although_another_has_come_in_behind():
    assert after(*[FAR] * 9, [(0, 1, 1)])[1] == pytest.approx(forecast(5.5, 6) + forecast(15.5, 16))


def test_one_who_stands_apart_may_come_at_any_time():
    approaches, due = after([(0, 1, 1), (0, 0, 1)])
    assert approaches.queue[0] == 0 and due[12:] == pytest.approx([1 / 28] * 28) and due.sum() == pytest.approx(2)


@pytest.mark.parametrize(
    ("then", "queue"),
    [
        ([], 6),
        ([[(2, 3, 4), (0, 0, 0), 1]], 5),
        ([[(1, 3, 4), (0, 0, 0)]], 5),  # One has left uncounted.
        ([[(2, 5, 4), (0, 5, 2)]], 7),  # It grows at its back while its front moves.
        ([[(2, 1, 1), (0, 0, 0)]], 4),
        ([[(0, 3, 4), (0, 0, 0), 2]], 4),
        ([[(0, 3, 4), (0, 0, 0), 2], [(0, 3, 4), (0, 3, 1)]], 0),  # Nobody is at the line for two readings.
    ],
)
def test_the_queue_is_those_who_have_stopped_less_those_who_have_left(then, queue):
    assert after([(2, 3, 4), (2, 3, 1)], *then)[0].queue[0] == pytest.approx(queue)


def test_the_cruise_speed_is_the_middle_zones_length_over_the_time_spent_in_it():
    def measured(seconds, vehicles, faded=0.0, halted=0):
        passage = [[(0, 1, 0), (0, halted, 0)]] * seconds + [NEAR, [(0, 0, 0), (0, 0, 0), 1]]
        (approaches := after(*passage * vehicles)[0]).refresh(faded)
        return approaches.cruise_speed[0]

    # Before any is seen, 20 s at 0.9 of the limit are assumed.
    assert [measured(8, 5), measured(8, 10, 1800 * np.log(2))] == pytest.approx([(20 + 18) / (40 + 20)] * 2)
    assert [measured(40, 9), measured(1, 20), measured(8, 1, halted=1)] == pytest.approx([0.4, 1.3, 22 / 20])


def test_the_bands_end_where_the_zones_do_at_the_cruise_speed():
    approaches = Approaches(street())
    assert approaches.bounds[:, 0] == pytest.approx(np.array([0, 2, 6, 16]) / 0.9)
    assert approaches.detection_range == pytest.approx([16 / 0.9] * 2)
    covers = replace(street().covers, reach=np.array([0.1, 0.1, 3, 20, 30, 50]))
    bounds = 0.9 * Approaches(replace(street(), covers=covers)).bounds.T
    assert bounds == pytest.approx(np.array([[0, 0.5, 0.5, 3], [0, 8, 16, 32]]))


def test_those_who_stand_further_back_are_a_queue_only_behind_one_at_the_line():
    assert [after([(1, 3, 0), (standing, 3, 0)])[0].queue[0] for standing in (0, 1)] == [0, 4]
    assert after([(1, 0, 0), (1, 0, 0)], [(1, 2, 0), (0, 2, 0)])[0].queue[0] == 2  # It had one, which now moves.


def test_whoever_is_due_beyond_the_forecast_comes_in_its_last_second():
    assert after(FAR, cruise_speed=0.25)[1] == pytest.approx(np.eye(40)[-1])


def test_rarer_readings_measure_the_same_cruise_speed():
    passage = [MID] * 4 + [NEAR, [(0, 0, 0), (0, 0, 0), 1]]
    (approaches := after(*passage * 5, seconds=2.0)[0]).refresh(0.0)
    assert approaches.cruise_speed[0] == pytest.approx((20 + 18) / (40 + 20))


@pytest.mark.parametrize(("seconds", "early"), [(9, 1), (8, 0.5), (7, 0)])
def test_a_vehicle_may_be_a_second_and_a_half_early_although_its_zone_is_as_full_as_before(seconds, early):
    assert after(*[FAR] * seconds, [(0, 1, 1)])[0].entered[0] == early


def test_one_who_has_left_the_far_zone_for_the_middle_one_is_the_first_of_those_there():
    assert after(FAR, FAR, [(0, 0, 2)], [(0, 1, 1)])[1] == pytest.approx(forecast(5.5, 6) + forecast(14.5, 15))


def test_a_vehicle_that_reaches_the_line_waits_there_until_it_is_counted_out():
    assert after(*[FAR] * 10, *[MID] * 4, *[NEAR] * 5, cruise_speed=0.8)[1] == pytest.approx(forecast(0.5 / 0.8))
