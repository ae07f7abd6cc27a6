"""One light of the hand-made street, with a loop over each stop line, one before it, and one further back."""

import numpy as np
import pytest

from controller.estimation.loops.virtual_zones import VirtualZones, Wiring
from controller.network import NEAR
from tests.controller.hand_networks import street, with_an_exit_link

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


class Street:
    """Lane 0's ADVANCE loop is 6 s before its line, and its road's START 16 s. Its exit link ends at the loop BEYOND.

    A loop is free for as long as it has counted nobody, unless it is `covered`.
    """

    def __init__(self, inlets=((0, 4, 1), (1, 6, 1), (2, 5, 1), (4, 0, 1)), heads=((0, 3), (1, 4), (2, 7), (4, 2))):
        stretch, loop, bias = np.array(inlets).T
        wiring = Wiring(
            np.array([12.0, 18, 12, 18, 20]),
            np.array([6.0, 10, 6, 10, 10]),
            *np.array(heads).T,
            stretch.astype(int),
            loop.astype(int),
            bias * 1.0,
        )
        self.zones, self.time = VirtualZones(with_an_exit_link(street()), wiring, 8), 0.0
        self.counts, self.idle = np.zeros(8), np.full(8, 99.0)

    def run(self, readings=1, passing=(), covered=(), seconds=1.0):
        for _ in range(readings):
            self.time, self.idle = self.time + seconds, self.idle + seconds
            self.counts, self.idle[list(passing)] = self.counts + np.isin(range(8), passing), 0.5
            self.idle[list(covered)] = 0
            self.last = self.zones.readings(self.time, self.counts, self.idle, np.zeros(0, bool))
        return self.last.vehicles[:3].round(2).tolist(), self.last.halted[:3].round(2).tolist()


OUT, LINE, ADVANCE, START, BEYOND, NONE = 0, 3, 4, 6, 2, [0, 0, 0]


def test_a_vehicle_passes_from_band_to_band():
    own = Street()
    assert own.run(passing=[START]) == own.run(9) == ([0, 0, 1], NONE)
    assert own.run(passing=[ADVANCE]) == own.run(3) == ([0, 1, 0], NONE)
    assert own.run() == ([0.56, 0.44, 0], NONE)  # The 4 s at the limit take 4.44.
    assert own.run(covered=[LINE]) == ([1, 0, 0], NONE) and own.run(2, covered=[LINE]) == ([1, 0, 0], [1, 0, 0])
    assert own.run(passing=[OUT], covered=[LINE, OUT]) == (NONE, NONE) and own.last.counts.tolist() == [1, 0]


def test_a_queue_fills_the_bands_from_the_line_and_moves_off_from_there():
    own = Street()
    own.run(7, passing=[ADVANCE], covered=[LINE])
    assert own.run(12, covered=[LINE]) == ([4, 3, 0], [4, 3, 0])
    assert own.run(passing=[OUT, LINE]) == ([4, 2, 0], [3, 2, 0])


def test_a_queue_that_stands_on_the_advance_loop_for_three_seconds_has_filled_the_road():
    own = Street()
    own.run(9, covered=[LINE])
    assert own.run(2, covered=[LINE, ADVANCE])[0][:2] == [1, 0]
    assert own.run(covered=[LINE, ADVANCE])[0] == pytest.approx([4, 5.6, 0], abs=0.1)  # four fifths of twelve
    assert Street().run(9, covered=[ADVANCE])[0][:2] == [0, 0]  # With nobody at the line, it has parked.


def test_a_count_that_is_taken_back_stays():
    own = Street()
    own.run(passing=[OUT])
    own.counts[OUT] = 0
    own.run()
    assert own.last.counts[0] == 1


def test_a_stop_line_loop_is_silent_once_eight_have_left_while_it_stayed_free():
    own = Street()
    own.run(7, passing=[OUT, ADVANCE])
    assert not own.last.doubted.any()
    own.run(passing=[OUT, ADVANCE])
    assert own.last.doubted.nonzero()[0].tolist() == [0] and own.last.vehicles[0] == 0
    own.run(passing=[LINE])
    assert not own.last.doubted.any()


@pytest.mark.parametrize(("vehicles", "pause", "stuck"), [(12, 3, True), (11, 3, False), (12, 2, False)])
def test_a_covered_loop_is_stuck_once_twelve_have_left_one_by_one(vehicles, pause, stuck):
    own = Street()
    for _ in range(vehicles):
        own.run(pause, covered=[LINE])
        own.run(passing=[OUT, ADVANCE], covered=[LINE])
    assert own.last.doubted[0] == stuck


def test_an_exit_link_is_told_every_tenth_reading_and_its_queue_every_second():
    own, told = Street(), []
    for number in range(21):
        own.run(passing=[OUT] * (number < 3) + [BEYOND] * (number == 3), covered=[BEYOND] * (number > 3))
        told.append(own.last)
    assert [k for k, each in enumerate(told) if each.exit_links] == [0, 10, 20]
    assert [k for k, each in enumerate(told) if each.exit_link_queues is not None] == list(range(0, 21, 2))
    assert np.ravel([*vars(own.last.exit_links).values(), own.last.exit_link_queues]) == pytest.approx(
        [2, 2, 1, 2], abs=0.3
    )


def test_one_loops_traffic_is_shared_among_its_lanes_as_they_have_sent_it_on():
    own = Street(inlets=((0, 4, 1), (2, 4, 1)))
    for vehicle in range(400):
        own.run(4, seconds=3.0)
        own.run(passing=[ADVANCE])
        found = own.last.vehicles.reshape(2, 3).sum(axis=1)
        own.run(passing=[int(vehicle % 4 == 0)])
    assert found / found.sum() == pytest.approx([0.75, 0.25], abs=0.02)


def test_one_on_a_loop_before_two_lanes_is_shared_by_their_traffic():
    own = Street(heads=((0, 3), (2, 3)))
    own.run(10, passing=[1, 5, LINE])
    own.run(20)
    own.run(covered=[LINE])
    assert own.last.vehicles[[0, 3]] == pytest.approx([1 / 12, 11 / 12], abs=0.01)


def test_traffic_that_leaves_without_having_passed_a_loop_goes_on_joining_the_queue():
    own = Street()
    for _ in range(54):
        own.run(9)
        own.run(passing=[OUT, LINE])
    rate = 0.1 * (seen := 1800 * (1 - np.exp(-540 / 1800))) / (seen + 60)
    assert sum(own.run(30, covered=[LINE])[0]) == pytest.approx(1 + 30 * rate, abs=0.15)


UNSEEN = 1 / 60  # vehicles a second that are at first taken to enter a stretch that no loop feeds


def test_a_loop_that_serves_a_near_stretch_and_an_upstream_one_sends_all_its_traffic_to_each():
    # Loop 4 is lane 0's advance loop, and also where lane 1's road begins, and the exit link's.
    own = Street(inlets=((0, 4, 1), (3, 4, 1), (4, 4, 1)))
    own.run(passing=[ADVANCE])
    assert own.last.vehicles == pytest.approx([0, 1, UNSEEN, 0, 0, 1])
    assert own.last.exit_links.vehicles.tolist() == [1]


def test_a_loop_before_two_lanes_is_first_shared_by_how_likely_each_is():
    own = Street(inlets=((0, 4, 1), (2, 4, 0.25), (2, 5, 1), (0, 5, 0.25)))
    own.run(passing=[ADVANCE])
    assert own.last.vehicles[[1, 4]] == pytest.approx([0.8, 0.2])


def test_a_loops_traffic_is_scaled_down_to_what_reaches_the_line():
    own = Street(inlets=((0, 4, 1),))
    for vehicle in range(40):
        own.run(passing=[ADVANCE], seconds=1e-3)
        own.run(passing=[OUT] * (vehicle % 4 == 0), seconds=1e-3)
    own.run(11, seconds=9.0)  # The rest have turned off.
    kept = np.exp(-90 / 1800) ** 2
    assert own.run(passing=[ADVANCE])[0][1] == pytest.approx((10 * kept + 1) / (40 * kept + 1), rel=0.02)


def test_a_loop_that_lanes_share_shows_nobody_on_a_stretch_further_back():
    own = Street(heads=((0, 3), (3, 3), (4, 7)))
    own.run(covered=[LINE, 7])
    assert own.last.vehicles == pytest.approx([1, 0, 0, 0, 0, UNSEEN])
    assert own.last.exit_links.vehicles.tolist() == [1]


def test_one_vehicle_over_two_loops_of_a_lane_is_one():
    own = Street(heads=((0, 3), (0, 7)))
    assert own.run(covered=[LINE, 7])[0] == [1, 0, 0]


def test_a_stream_over_the_advance_loop_is_no_standing_queue():
    own = Street()
    own.run(9, covered=[LINE])
    assert sum(own.run(4, passing=[ADVANCE], covered=[LINE, ADVANCE])[0]) == pytest.approx(5, abs=0.1)


@pytest.mark.parametrize("step", [0.5, 2])
def test_unseen_traffic_is_measured_at_the_same_rate_whatever_the_step(step):
    own = Street()
    for _ in range(15):
        own.run(int(20 / step) - 1, seconds=step)
        own.run(passing=[OUT, LINE], seconds=step)
    rate = 0.05 * (seen := 1800 * (1 - np.exp(-300 / 1800))) / (seen + 60)
    assert sum(own.run(int(20 / step), covered=[LINE], seconds=step)[0]) == pytest.approx(1 + 20 * rate, abs=0.06)
