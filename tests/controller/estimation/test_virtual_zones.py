"""One light of the hand-made street, with a loop over each stop line, one before it, and one further back."""

import numpy as np
import pytest

from controller.estimation.loops.virtual_zones import VirtualZones, Wiring
from controller.network import NEAR
from tests.controller.hand_networks import street

NEAR_STRETCHES = np.array([0, 2])


@pytest.mark.parametrize(("headway", "trusted"), [(2, True), (10, False)])
def test_a_loop_that_stays_covered_is_stuck_under_single_vehicles_but_not_under_a_stream(headway, trusted):
    loops = NEAR_STRETCHES, np.array([2, 3]), NEAR_STRETCHES, np.array([4, 5])
    zones = VirtualZones(street(), Wiring(np.full(4, 10.0), np.full(4, 5.0), *loops, np.ones(2)), 6)
    for now in range(300):
        passed, idle = now // headway, now % headway + 0.5
        counts, free = np.array([passed, 0, 0, 0, passed, 0.0]), np.array([idle, 99, 0, 99, idle, 99])
        readings = zones.readings(float(now), counts, free, np.zeros(0, bool))
    assert (readings.vehicles[NEAR] > 0) == trusted
