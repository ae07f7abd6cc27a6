"""A street of two lights with cycles of 48 s, and greens of 20 s that pass half a vehicle a second."""

import numpy as np
import pytest

from controller.planning.cycles.loads import Streams
from controller.planning.cycles.profiles import Profiles
from controller.tuning import TUNING
from tests.controller.planning.cycles.hand_loads import parts

CYCLES, GREENS = np.full(2, 48), np.full(4, 20)


def street_of(rates, turns=((0, 2),), seconds=0.0):
    """Traffic takes so many seconds by each turn."""
    bounds, loads, _ = parts(rates)
    source, target = np.array(turns).T.copy()
    return Profiles(bounds, loads, Streams(source, target, np.ones(len(source)), np.full(len(source), seconds)))


def test_a_lane_can_pass_its_flow_from_a_second_into_its_green_and_in_all_what_was_measured():
    bounds, loads, streams = parts([0.2, 0.1] * 2)
    loads.flow[2, 1], loads.base[3] = 0.25, 4.5  # Cell 2 also goes at half the rate in the second stage.
    capacity = Profiles(bounds, loads, streams).pattern(CYCLES, np.array([20, 20, 30, 10])).capacity
    assert capacity[:2].round(6).tolist() == [[0] + [0.5] * 20 + [0] * 27, [0] * 25 + [0.5] * 20 + [0] * 3]
    assert capacity[2] / capacity[2, 1] == pytest.approx([0.5] + [1] * 30 + [0.5] * 17)
    assert capacity[2:].sum(axis=1) == pytest.approx([2.5 + 12.5 + 1.25, 4.5 + 2.5])


def test_a_platoon_is_the_queue_of_the_red_and_then_those_who_come():
    # 28 s of red gather 2.8, which take 7 s to leave at 0.4 a second more than come.
    platoon = street_of([0.1] * 4).pattern(CYCLES, GREENS).platoons[0] + 0.1
    assert platoon == pytest.approx([0] + [0.5] * 7 + [0.1] * 13 + [0] * 27)


def test_an_overloaded_lane_sends_all_but_a_twentieth_of_its_capacity():
    platoon = street_of([0.4] * 4).pattern(CYCLES, GREENS).platoons[0]
    assert -48 * platoon.min() == pytest.approx(0.95 * 10)


def test_a_platoon_disperses_by_robertsons_formula():
    sent, came = (street_of([0.1] * 4, seconds=own).pattern(CYCLES, GREENS).platoons[0] for own in (0.0, 25.0))
    # Its front takes 0.88 of the time, and each second a quarter of the difference is made up: 1/(1 + 0.12 × 25).
    assert came == pytest.approx(np.roll(sent, 22) / 4 + 3 / 4 * np.roll(came, 1), abs=1e-6)


def test_a_platoon_that_meets_a_red_pays_its_wait_and_its_stops():
    profiles = street_of([0.1] * 4)
    (costs,) = profiles.costs(*[profiles.pattern(CYCLES, GREENS)] * 2)
    # When the second green comes 20 to 28 s later, all 4.8 stop, and each second more costs each a second.
    assert costs[0] == pytest.approx(costs.min(), abs=0.05) and np.diff(costs[20:29]) == pytest.approx([4.8 / 48] * 8)
    arrivals = np.array([0.5] * 7 + [0.1] * 13)
    # In step, only those of the first second and half those of the next stop, as the lane starts from rest.
    waits = arrivals @ (20 - np.arange(20)) + sum(4.8 - 0.5 * np.arange(1, 10))
    assert costs[20] - costs[0] == pytest.approx((waits + (4.8 - 0.75) * TUNING.cycle_stop) / 48, abs=0.01)
    assert costs.sum() == pytest.approx(0)


def test_traffic_the_other_way_wants_the_opposite_shift():
    there, back = (street_of([0.1] * 4, [turn], 10.0) for turn in ((0, 2), (2, 0)))
    (there,), (back,) = (own.costs(*[own.pattern(CYCLES, GREENS)] * 2) for own in (there, back))
    assert back == pytest.approx(np.roll(there[::-1], 1))


def test_only_every_fourth_shift_need_be_tried():
    profiles = street_of([0.1] * 4)
    (every,), (some,) = (profiles.costs(*[profiles.pattern(CYCLES, GREENS)] * 2, stride) for stride in (1, 4))
    assert some[::4] == pytest.approx(every[::4] - every[::4].mean()) and np.count_nonzero(some) == 12


@pytest.mark.parametrize(
    ("cycles", "period"), [((48, 48), 48), ((24, 48), 48), ((48, 24), 48), ((48, 50), 0), ((20, 60), 0)]
)
def test_lights_keep_step_at_the_same_cycle_or_at_half(cycles, period):
    assert street_of([0.1] * 4).in_step(*[np.array(cycles)] * 2).tolist() == [period]


def test_a_platoon_that_finds_a_green_passes_on_unchanged_and_one_that_waits_leaves_as_a_queue():
    profiles = street_of([0.1] * 6, [(0, 2), (2, 4)])
    pattern = profiles.pattern(np.full(3, 48), np.full(6, 20))
    passing, waiting = (profiles.followed(pattern, np.array(offsets)).platoons for offsets in ((7, 6, 0), (7, 31, 0)))
    assert passing[1, 2:20] == pytest.approx(passing[0, 1:19])
    assert waiting[1] + 0.1 == pytest.approx([0] + [0.5] * 9 + [0.3] + [0] * 37)


def test_a_light_at_half_the_cycle_gets_the_mean_of_the_two_halves():
    profiles = street_of([0.1] * 6, [(0, 2), (2, 4)])
    pattern = profiles.pattern(np.array([48, 24, 24]), np.array([20, 20, 11, 5, 8, 8]))
    # Of half the platoon, the last 0.45 come on red. They leave with the first 0.25, and then it passes as it comes.
    sent = profiles.followed(pattern, np.zeros(3, int)).platoons[1, :24] + 0.1
    assert sent == pytest.approx([0, 0.5, 0.45] + [0.25] * 5 + [0.05] * 4 + [0] * 12)


def test_a_later_lights_capacity_goes_by_its_own_stages():
    bounds, loads, streams = parts([0.1] * 4)
    bounds.least[3], bounds.change[3], loads.flow[2, 1] = 9, 8, 0.5
    capacity = Profiles(bounds, loads, streams).pattern(CYCLES, np.array([20, 20, 20, 16])).capacity
    assert capacity[3] == pytest.approx([0] * 25 + [(2.5 + 3.5) / 16] * 16 + [0] * 7)
    assert capacity[2] == pytest.approx([(2.5 + 7.5 + 3.5) / 48] * 48)


def test_a_pair_at_two_cycles_is_costed_by_each_lights_own():
    profiles = street_of([0.1] * 4)
    long, short = profiles.pattern(CYCLES, GREENS), profiles.pattern(CYCLES // 2, np.full(4, 8))
    mixed = profiles.pattern(np.array([48, 24]), np.array([20, 20, 8, 8]))
    (costs,) = profiles.costs(long, short)
    assert costs == pytest.approx(profiles.costs(mixed, mixed)[0]) and costs[:24] == pytest.approx(costs[24:])
    assert np.ptp(costs) > 0.1


def test_a_lane_without_traffic_has_no_offset_to_prefer():
    profiles = street_of([0.1, 0.1, 0, 0.1])
    assert not profiles.costs(*[profiles.pattern(CYCLES, GREENS)] * 2).any()
