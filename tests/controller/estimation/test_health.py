"""Lane 0's three zones, read and checked every ten seconds."""

from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.health import Health, like_clockwork
from controller.network import Readings
from tests.controller.hand_networks import street


def checked(readings, network=None, doubted=None):
    """Each reading has the zones' vehicles, those halted, and the lane's new departures. Yields the health."""
    health, counted = Health(network or street(), 6), 0.0
    for number, (vehicles, halted, left) in enumerate(readings):
        counted, zones = counted + left, np.pad(np.array([vehicles, halted], dtype=float), ((0, 0), (0, 3)))
        health.update(10.0 * number, Readings(*zones, None, None, doubted=doubted), np.array([counted, 0]))
        yield health


def faulty_after(vehicles, left, zone, **given):
    """The zone holds one reading, all halted, while so many leave in one rush."""
    held = np.eye(3)[zone] * vehicles
    *_, health = checked([(held, held, 0), (held, held, 0), (held, held, left)], **given)
    return health.faulty_zones[zone]


@pytest.mark.parametrize(("zone", "vehicles", "proof"), [(0, 0, 12), (0, 1, 40), (1, 1, 100), (2, 1, 200)])
def test_a_zone_is_faulty_when_enough_leave_while_its_reading_stays(zone, vehicles, proof):
    assert [faulty_after(vehicles, left, zone) for left in (proof - 1, proof)] == [False, True]


def test_a_zone_that_traffic_can_cross_unseen_or_pass_by_may_stay_empty():
    covers = street().covers
    short, aside = replace(covers, storage=np.full(6, 1.4)), replace(covers, on_lane=covers.zone < 0)
    assert not any(faulty_after(0, 999, 0, network=replace(street(), covers=own)) for own in (short, aside))
    assert faulty_after(0, 12, 0, network=replace(street(), covers=replace(covers, storage=np.full(6, 1.5))))
    assert not faulty_after(0, 999, 2) and not faulty_after(0, 999, 0, doubted=np.zeros(6, bool))


@pytest.mark.parametrize(("came", "left", "faulty"), [(50, 100, True), (49, 100, False), (50, 99, False)])
def test_a_silent_middle_zone_needs_half_its_proof_seen_before_it(came, left, faulty):
    far, none = np.eye(3)[2], np.zeros(3)
    *_, health = checked([(20 * far, none, 0), (none, none, 0), ((came - 20) * far, none, left)])
    assert health.faulty_zones[1] == faulty and health.blind.tolist() == [True, False]


def test_nobody_drives_in_one_zone_for_over_two_and_a_half_minutes():
    moving, changed = ((0, 2, 0), (0, 1, 0), 0), ((0, 1, 0), (0, 0, 0), 0)
    found = [
        (own.faulty_zones[1], own.ever_faulty_zones[1], own.blind[0]) for own in checked([moving] * 17 + [changed])
    ]
    assert found[-3:] == [(False, False, False), (True, True, False), (False, True, False)]


def test_a_zone_may_hold_its_reading_under_a_steady_stream():
    *_, health = checked([((2, 0, 0), (0, 0, 0), 4)] * 30)
    assert not health.faulty_zones.any()
    # Counts of 2 and 6 have a variance of 4, like random ones with that mean. Those of 3 and 5 have 1.
    assert like_clockwork(np.array([[2, 2, 2, 4], [8, 8, 0, 16], [40, 34, 0, 72]])).tolist() == [
        False,
        True,
        False,
        False,
    ]


def test_a_loop_is_deaf_once_thirty_leave_uncounted_and_until_it_has_counted_a_third():
    def passing(vehicles, counted):
        return [((vehicles, 0, 0), (0, 0, 0), 0), ((0, 0, 0), (0, 0, 0), counted)]

    def deaf(*passages):
        *_, health = checked([reading for each in passages for reading in passing(*each)])
        assert health.seen_leaving[0] == sum(vehicles for vehicles, _ in passages)
        return health.uncounted[0]

    assert [deaf((29, 0)), deaf((30, 0)), deaf((35, 2)), deaf((0, 9), (30, 0))] == [False, True, False, True]
    assert [deaf((31, 0), (0, 10)), deaf((30, 0), (0, 10)), deaf((500, 0), (0, 29)), deaf((500, 0), (0, 30))] == [
        True,
        False,
    ] * 2
