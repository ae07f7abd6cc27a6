"""What imperfect detectors report, against what the settings promise."""

import numpy as np
import pytest

from adapters.sensing.readers.imperfect import Imperfect
from controller.equipment import Sensors
from controller.network import Readings

ZONES = 4000


def reading(vehicles, halted=0.0, counts=0.0):
    return Readings(*(np.full(ZONES, float(each)) for each in (vehicles, halted, counts)), np.zeros(0, bool))


def test_noise_multiplies_each_zone_by_a_normal_factor():
    told = Imperfect(Sensors(noise=0.2), 1).zones(reading(10, 5, 7))
    assert (told.vehicles.mean(), told.vehicles.std()) == pytest.approx((10, 2), abs=0.1)
    assert told.halted == pytest.approx(told.vehicles / 2) and set(told.counts) == {7}


def test_no_reading_is_below_nothing():
    assert Imperfect(Sensors(noise=3), 1).zones(reading(4)).vehicles.min() == 0


def test_a_share_of_vehicles_is_missed_by_zones_and_by_loops():
    told = Imperfect(Sensors(miss=0.7), 1).zones(reading(10, 4, 20))
    assert (told.vehicles.mean(), told.halted.mean(), told.counts.mean()) == pytest.approx((3, 1.2, 6), abs=0.1)
    assert told.vehicles.var() == pytest.approx(10 * 0.7 * 0.3, abs=0.15) and (told.halted <= told.vehicles).all()


def test_a_vehicle_stays_unseen_while_it_waits_and_the_next_is_a_new_chance():
    detectors = Imperfect(Sensors(miss=0.5), 1)
    first, still, _, second = (detectors.zones(reading(n, n)).vehicles for n in (1, 1, 0, 1))
    assert (first == still).all() and (first == second).mean() == pytest.approx(0.5, abs=0.03)


def test_a_loop_that_misses_a_vehicle_stays_free():
    detectors = Imperfect(Sensors(miss=0.5), 1)
    detectors.loops(10.0, np.zeros(ZONES), np.full(ZONES, 4.0))
    counts, idle = detectors.loops(11.0, np.ones(ZONES), np.zeros(ZONES))
    assert set(zip(counts, idle, strict=True)) == {(0, 5), (1, 0)}


def test_readings_come_late_by_the_delay():
    detectors = Imperfect(Sensors(delay=2.5), 1)
    assert [detectors.late(t, reading(t)).vehicles[0] for t in range(7)] == [0, 0, 0, 0, 1, 2, 3]


def test_the_seed_fixes_the_errors():
    a, b, c = (Imperfect(Sensors(0.5, 0.5), seed).zones(reading(5)).vehicles.tolist() for seed in (1, 1, 2))
    assert a == b != c
