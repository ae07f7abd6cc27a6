"""One lane between two loops, which holds ten vehicles and takes 5 s to drive."""

import numpy as np
import pytest

from controller.estimation.loops.stretches import Stretches


def test_a_standing_queue_grows_by_the_traffic_that_passes_no_loop_until_a_gap_ends_it():
    one, none = np.ones(1), np.zeros(1)
    lane = Stretches(10 * one, 5 * one, one, np.zeros(1, int))
    lane.unseen = 0.1 * one
    for _ in range(30):
        lane.update(none, none, idle=none, least=one, full=none > 0, seconds=1.0)
    assert lane.vehicles == pytest.approx([1 + 30 * 0.1])
    lane.update(none, one, idle=4 * one, least=none, full=none > 0, seconds=1.0)
    assert lane.vehicles == pytest.approx([0])


class Lanes:
    def __init__(self, count=1, wide=1.0, seconds=1.0):
        self.ones, self.seconds = np.ones(count), seconds
        self.stretches = Stretches(10 * self.ones, 5 * self.ones, wide * self.ones, np.zeros(count, int))

    def step(self, times=1, came=0, left=0, idle=0, least=0, full=False):
        """Returns the first lane's vehicles, and those halted."""
        for _ in range(times):
            self.stretches.update(
                *(self.ones * own for own in (came, left, idle, least)), self.ones * full > 0, self.seconds
            )
        return self.stretches.vehicles[0], self.stretches.halted[0]


def test_vehicles_are_counted_in_and_out_and_one_more_than_fits_may_be_there():
    lane = Lanes()
    assert [lane.step(3, came=1, idle=1)[0], lane.step(left=1)[0], lane.step(20, came=1, idle=1)[0]] == [3, 2, 11]


def test_after_a_gap_only_those_are_left_who_came_in_the_last_eight_and_a_half_seconds():
    lane = Lanes()
    assert [lane.step(30, came=0.2, idle=3)[0], lane.step(came=0.2, idle=3.1)[0]] == pytest.approx([6, 8.5 * 0.2])
    assert Lanes(seconds=0.5).step(60, came=0.1, idle=9)[0] == pytest.approx(8.5 * 0.2)


def test_a_vehicle_on_the_loop_counts_and_a_queue_over_the_start_fills_four_fifths():
    assert Lanes().step(least=1) == Lanes().step(came=1, least=1) == (1, 0) and Lanes().step(full=True)[0] == 8


def test_one_who_leaves_an_empty_lane_has_come_from_those_beside_it():
    road = Lanes(3)
    road.step(came=[0, 3, 1], idle=1)
    road.step(left=[1, 0, 0], idle=1)
    assert road.stretches.vehicles == pytest.approx([0, 2.25, 0.75])


def test_a_queue_stands_once_its_first_has_for_two_and_a_half_seconds():
    lane = Lanes(seconds=0.5)
    assert [lane.step(4, least=1)[1], lane.step(least=1)[1], lane.step(left=1, least=1)[1]] == [0, 1, 0]


def test_a_vehicle_halts_when_it_has_driven_to_the_back_of_the_queue_and_slowed_down():
    lane = Lanes()
    lane.step(came=4)
    assert lane.step(20) == (4, 4)
    assert [lane.step(came=t == 0)[1] for t in range(6)] == pytest.approx([4] * 5 + [5])  # 0.6 × 5 s, and 2


@pytest.mark.parametrize(("wide", "halted"), [(1, 5.5), (2, 3.5)])
def test_a_queue_moves_off_at_one_vehicle_a_second_and_lane(wide, halted):
    lane = Lanes(wide=wide, seconds=2.0)
    lane.step(came=8)
    lane.step(10)
    assert lane.step(left=0.5) == (7.5, halted)


def test_arrivals_are_remembered_for_nearly_a_minute():
    lane = Lanes()
    lane.step(200, came=1)
    assert [lane.stretches.since(np.array([ago]), 1.0)[0] for ago in (0, 2.25, 99)] == [0, 2.25, 58]


def test_one_who_leaves_an_empty_lane_leaves_no_debt_that_the_next_would_pay():
    lane = Lanes()
    assert lane.step(left=1, came=2, idle=1)[0] == 2
    road = Lanes(2)
    road.step(came=[1, 0], idle=1)
    assert road.step(left=[0, 3], came=[2, 0], idle=1)[0] == 2


def test_unseen_traffic_comes_at_its_rate_whatever_the_step():
    lane = Lanes(seconds=0.5)
    lane.stretches.unseen = 0.2 * lane.ones
    assert lane.step(20, idle=1)[0] == pytest.approx(2)
