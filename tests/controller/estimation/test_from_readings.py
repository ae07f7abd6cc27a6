"""From readings to estimates, under a fixed plan. The answers are worked out from the rig's traffic."""

from dataclasses import replace

import numpy as np
import pytest

from tests.controller.hand_networks import street
from tests.controller.rig import Rig

EVEN = (26, 26)  # a cycle of 60 s


def test_the_rig_lets_a_queue_leave_at_one_vehicle_in_two_seconds():
    rig = Rig(EVEN)
    rig.queue(0, 6)
    assert [time for time, _ in rig.run(20).passed[0]] == [0, 2, 4, 6, 8, 10]


def test_a_lane_has_what_its_zones_hold():
    rig = Rig(EVEN)
    rig.queue(1, 7)
    rig.add(1, 15.0)
    rig.add(1, 30.0)  # beyond the zones
    found = rig.run(3).estimates
    assert (found.volume.tolist(), found.queue.tolist(), found.storage.tolist()) == ([0, 8], [0, 7], [30, 30])


def test_the_arrival_rate_is_the_demand_even_where_the_green_cannot_carry_it():
    found = Rig((46, 6)).run(300, {0: 5, 1: 10}).estimates  # The side road passes 3 of its 6 a minute.
    assert found.arrival_rate == pytest.approx([1 / 5, 1 / 10], rel=0.06)


def test_one_early_vehicle_makes_no_rush():
    rig = Rig(EVEN)
    rig.add(1, 17.0)
    assert rig.run(11).estimates.arrival_rate[1] == pytest.approx(1 / 20)  # as if it had taken 20 s


def test_a_rate_forgets_with_a_memory_of_five_minutes():
    rig = Rig(EVEN).run(1500, {0: 5})
    assert rig.run(301).estimates.arrival_rate[0] == pytest.approx(0.2 / np.e, rel=0.06)


@pytest.mark.parametrize("onward", [1.0, 0.5])
def test_what_the_last_light_sends_is_told_from_what_joins_on_the_way(onward):
    rig = Rig(EVEN, street(2), onward).run(1500, {0: 10, 1: 10})
    assert rig.estimates.ratio == pytest.approx([onward], abs=0.04)
    assert rig.estimates.inflow(100)[0] == pytest.approx([10, 10, 0, 0], abs=0.7)


def test_traffic_that_joins_between_two_lights_is_inflow():
    rig = Rig(EVEN, street(2)).run(1500, {0: 20, 2: 10})
    assert rig.estimates.inflow(100)[0] == pytest.approx([5, 0, 10, 0], abs=0.7)


def test_inflow_lies_within_two_standard_deviations_of_a_poisson_count():
    mean, low, high = (bound[0] for bound in Rig(EVEN).run(1800, {0: 5}).estimates.inflow(80))
    # 16 are expected. The rate rests on about 320 s, so the variance is a quarter more than the count's own.
    spread = 2 * (16.25 * 1.25) ** 0.5
    assert (mean, low, high) == pytest.approx((16, 16 - spread, 16 + spread), abs=0.4)


def test_saturation_flow_is_what_a_standing_queue_passes():
    rig = Rig(EVEN)
    rig.shut = {1}
    rig.queue(1, 20)
    found = rig.run(900, {0: 3}).estimates
    # Ten leave in the 21 s after the least green. The other lane stands for those, and ten minutes are remembered.
    stood = 21 * 10 * (1 - np.exp(-900 / 600))
    assert found.saturation_flow == pytest.approx([10 / 21, 0.5 * 100 / (100 + stood)], rel=0.05)


def test_for_the_next_minute_a_lane_that_never_moves_keeps_a_tenth_of_the_usual_as_it_may_clear():
    rig = Rig(EVEN)
    rig.shut = {1}
    rig.queue(1, 20)
    assert rig.run(900, {0: 3}).estimates.hindered_flow == pytest.approx([10 / 21, 0.05], rel=0.05)


def test_light_traffic_says_nothing_of_saturation_flow():
    assert Rig(EVEN).run(900, {0: 31, 1: 47}).estimates.saturation_flow == pytest.approx([0.5, 0.5])


def reading(zone, vehicles):
    def tamper(readings):
        readings.vehicles[zone] = readings.halted[zone] = vehicles
        return readings

    return tamper


def test_sound_detectors_are_never_doubted():
    rig = Rig(EVEN)
    for headways in ({0: 4, 1: 50}, {0: 2, 1: 2}, {}):
        for _ in range(8):
            assert (found := rig.run(50, headways).estimates).faulty_zones == found.uncounted == []


def test_a_silent_stop_line_zone_is_noticed_after_twelve_vehicles_and_trusted_when_it_speaks():
    rig = Rig(EVEN)
    rig.tamper = reading(0, 0)
    while not rig.run(1, {0: 13}).estimates.faulty_zones:
        assert rig.time < 400
    assert rig.estimates.faulty_zones == [0] and rig.counts[0] in (12, 13, 14)
    rig.tamper = lambda readings: readings
    assert rig.run(60, {0: 13}).estimates.faulty_zones == []


def test_a_stuck_zone_is_noticed_and_left_out():
    rig = Rig(EVEN)
    rig.tamper = reading(2, 9)
    chance = np.random.default_rng(1)
    while rig.counts[0] < 215:
        rig.run(1, {0: 1} if chance.random() < 0.15 else {})
    found = rig.run(120).estimates
    assert found.faulty_zones == [2] and found.volume[0] == 0


def test_a_queue_is_modelled_where_the_stop_line_zone_is_silent():
    rig = Rig(EVEN)
    rig.tamper = reading(0, 0)
    rig.run(600 + 26, {0: 10})
    # It has been red for 24 s, at one vehicle in 10 s.
    assert rig.run(24, {0: 10}).estimates.queue[0] == pytest.approx(2.4, abs=0.4)
    assert rig.run(30, {0: 10}).estimates.queue[0] == 0


def test_a_deaf_loop_is_noticed_and_the_zones_give_the_rate():
    rig = Rig(EVEN)
    rig.tamper = lambda readings: replace(readings, counts=readings.counts * [0, 1])
    found = rig.run(1800, {0: 13, 1: 13}).estimates
    assert found.uncounted == [0] and found.arrival_rate[0] == pytest.approx(1 / 13, rel=0.25)
