"""Two lights, and one loop: twelve vehicles before the first line of the street. Three vehicles pass it, at a red."""

from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.existing.entries import ExitPosts
from controller.estimation.existing.filling import Filling, Posts, Signs
from tests.controller.hand_networks import crossroads, green, street

ZERO, ONE, NONE = np.zeros(1, np.int64), np.ones(1), np.zeros(0, np.int64)


@pytest.fixture(scope="module")
def readings():
    """By second. The street gets its first green at 40 s, and its second light stays red."""
    posts = Posts(ZERO, ZERO, 12 * ONE, 0 * ONE, ONE < 0, ONE, ZERO, ZERO, ONE)
    filling, found = Filling(street(2), posts, ExitPosts(NONE, NONE, np.zeros(0))), []
    for now in range(101):
        passed = [time for time in (2, 6, 10) if time <= now]
        signs = Signs(len(passed) * ONE, (now - max(passed, default=-99)) * ONE, 0 * ONE, 0 * ONE)
        showing = green([1, 3], now, now) if now < 40 else green([0, 3], now - 40, now)
        found.append(filling.readings(showing, signs, np.zeros(0, bool)))
    return found


def test_those_who_were_counted_queue_at_the_red(readings):
    assert readings[11].halted[0] < 2  # The last two are still on their way.
    assert readings[39].halted[:2] == pytest.approx([3, 0]) and readings[39].counts[0] == 0


def test_they_leave_on_the_green_and_no_more_than_they(readings):
    assert 0 < readings[43].counts[0] < 2
    assert readings[50].counts[0] == readings[100].counts[0] == pytest.approx(3) and readings[50].halted[0] == 0


def test_they_are_expected_at_the_next_light_22_s_on_although_it_has_no_detector(readings):
    street_zones = slice(6, 9)
    assert readings[56].vehicles[street_zones].sum() == pytest.approx(3, abs=0.3) and readings[56].halted[6] == 0
    assert readings[80].halted[street_zones] == pytest.approx([3, 0, 0])


def test_a_side_road_that_nothing_counts_is_taken_to_fill_its_programs_green(readings):
    assert readings[100].counts[3] - readings[40].counts[3] == pytest.approx(0.5 * 26)


NO_EXITS, NOBODY = ExitPosts(NONE, NONE, np.zeros(0)), np.zeros(0, bool)


def posts_on(cell, storage=12.0, length=0.0, whole=False, share=1.0):
    return Posts(ZERO + cell, ZERO, storage * ONE, length * ONE, whole == ONE, share * ONE, ZERO, ZERO, share * ONE)


def run(network, posts, seconds, shown, signs=lambda now: (0, 99, 0, 0), step=1, exits=NO_EXITS):
    """`shown` gives the stages at a time, and what else differs from a green of ours."""
    filling, found = Filling(network, posts, exits), []
    for now in np.arange(0, seconds, step):
        stages, other = shown(now)
        showing = replace(green(stages, now, now), **{"held": np.zeros(len(network.cells), bool)} | other)
        found.append(filling.readings(showing, Signs(*np.array(signs(now), dtype=float)[:, None]), NOBODY))
    return found


def red(now):
    return [1, 3], {}


def first(found, test):
    return next(number for number, each in enumerate(found) if test(each))


@pytest.mark.parametrize(("storage", "seconds"), [(12, 9), (24, 16), (200, 54)])
def test_a_counted_vehicle_halts_after_its_drive_to_the_line_and_two_seconds_of_braking(storage, seconds):
    # Thirty vehicles' lengths take 16 s at the limit, and 17.8 s as people drive.
    found = run(street(2), posts_on(0, storage), 60, red, lambda now: (1, now, 0, 0))
    assert first(found, lambda each: each.halted[0] > 0.5) == seconds
    assert first(found, lambda each: each.vehicles[0] > 0.5) == seconds - 2
    assert first(found, lambda each: each.vehicles[1] > 0.5) == seconds - 7


def test_a_lane_has_its_share_of_what_stands_on_an_area():
    found = run(street(2), posts_on(0, whole=True, share=0.5), 3, red, lambda now: (0, 0, 6, 6))
    assert found[-1].halted[:3].tolist() == [3, 0, 0] and not found[-1].doubted.any()


@pytest.mark.parametrize("step", [0.5, 1, 2])
def test_the_model_keeps_its_seconds_whatever_the_step(step):
    found = run(street(2), posts_on(0), 40.1, red, lambda now: (4 * (now >= 2), max(0, now - 2), 0, 0), step)
    assert found[-1].halted[0] == 4
    # The side road is timed for 26 s in 60 of half a vehicle a second, which reach the line from the 18th second.
    assert found[-1].counts[1] == pytest.approx(23 * 13 / 60)


def test_traffic_that_nothing_counts_is_what_its_stages_pass_of_it():
    found = run(crossroads(0), posts_on(2), 19, lambda now: ([2], {"previous": ZERO}))[-1]
    # A lane whose quarter has a red gets 9/16 of that stage's 16 s, and all of its own.
    assert found.halted[[0, 3]] == pytest.approx([0.5 * 25 / 60, 0.5 * 16 / 60])


def test_a_turn_at_a_red_blocks_its_lane_until_its_arrow():
    found = run(crossroads(0), posts_on(2), 140, lambda now: ([int(now >= 100)], {}))
    assert found[99].counts[:2] == pytest.approx([3, 0], abs=0.01)
    assert (found[139].counts - found[110].counts)[:2] == pytest.approx(29 * 0.5 * np.array([0.75, 0.25]))


def test_a_yielding_turn_is_held_up_by_the_oncoming_flow_alone():
    def sent(oncoming):
        found = run(crossroads(), posts_on(1, 1.0), 200, lambda now: ([0], {}), lambda now: (oncoming * now, 1, 0, 0))
        return found[-1].counts[:2].sum()

    # One in four turns: three pass, and the fourth waits in the junction.
    assert [sent(0), sent(0.5)] == pytest.approx([182 * 16 / 60, 4], abs=0.05)


@pytest.mark.parametrize(
    ("other", "goes"),
    [
        ({}, False),
        ({"ours": np.zeros(2, bool)}, True),  # What another program shows is not known.
        ({"green": np.zeros(2, bool), "elapsed": np.full(2, 1.9)}, True),  # It runs on while people clear,
        ({"green": np.zeros(2, bool), "elapsed": np.full(2, 2.0)}, False),
        ({"stage": np.array([1, 3]), "held": np.ones(4, bool)}, False),
    ],
)
def test_a_queue_leaves_only_while_it_may(other, goes):
    network = street(2)
    network = replace(network, lights=replace(network.lights, run_on=np.full(4, 2.0)))
    assert (run(network, posts_on(0), 25, lambda now: ([0, 2], other))[-1].counts[1] > 0) == goes


def test_each_green_starts_from_rest():
    found = run(street(2), posts_on(0), 105, lambda now: ([int(now < 30 or now >= 100), 3], {}))
    assert np.diff([each.counts[1] for each in found[99:]]) == pytest.approx([0, 0.6, 0.3, 0.3, 0.45])


def test_a_platoon_spreads_by_an_eighth_of_its_drive(readings):
    # The queue's first left in the 41st second. 22.2 s ± 2.7 later it stands at the next line.
    assert first(readings, lambda each: each.halted[6] > 0) == 41 + 20 + 1
    assert readings[62].halted[6] == pytest.approx(0.6 / 5)


@pytest.mark.parametrize(("headway", "ahead"), [(10, 0.1), (2, 0.5)])
def test_the_traffic_beyond_a_loop_is_scaled_to_its_count(headway, ahead):
    def signs(now):
        return now // headway, 1, 0, 0

    found = run(street(2), posts_on(2, 1.0), 1500, lambda now: ([0, 2], {}), signs)
    # The first light sends 13 a minute. At most half as much again is theirs, and the rest comes from outside.
    assert np.mean([each.vehicles[8] for each in found[-100:]]) == pytest.approx(11 * ahead, rel=0.03)


def test_an_inferred_queue_stays_within_its_road():
    exits = ExitPosts(ZERO, ZERO, ONE)
    guessed, inferred = (run(street(2), posts_on(3), 400, red, exits=own)[-1] for own in (NO_EXITS, exits))
    assert guessed.halted[:3].sum() > 80 and inferred.halted[:3].sum() == pytest.approx(30, abs=0.1)
