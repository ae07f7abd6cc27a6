"""From readings to requests. A green lasts 5 to 50 s, a change 4 s, and the street has the first green."""

import pickle
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

from tests.controller.hand_networks import street
from tests.controller.rig import Rig, with_a_crossing


def settled(**choices):
    """Past its least green, with no traffic."""
    return Rig(**choices).run(10)


def first_end(rig, seconds=60):
    """From now, when the street's green ends."""
    now = rig.time
    return rig.run(seconds).greens[0][0][1] - now


def test_with_nobody_about_a_light_rests():
    assert Rig().run(200).greens == [[], []]


def test_a_stream_keeps_its_green_past_the_maximum_while_nobody_else_waits():
    rig = Rig().run(200, {0: 4})
    assert rig.greens == [[], []] and rig.delay(0) == 0


def test_a_vehicle_at_a_red_gets_the_green_at_once():
    rig = settled()
    rig.queue(1, 1)
    assert first_end(rig) <= 1 and rig.delay(1) <= 1 + 4


def test_a_vehicle_that_is_seen_coming_finds_a_green():
    rig = settled()
    rig.add(1)
    assert first_end(rig) <= 20 - 4 and rig.delay(1) == 0


def test_a_queue_is_served_to_its_end_before_one_other_vehicle():
    rig = Rig()
    rig.queue(0, 8)
    rig.queue(1, 1)
    assert 15 <= first_end(rig) <= 18 and rig.counts.tolist() == [8, 1]  # The eighth leaves at 14 s.


def test_a_long_queue_is_not_kept_waiting_for_one_straggler():
    rig = settled()
    rig.add(0, 10.0)
    rig.queue(1, 10)
    assert first_end(rig) <= 1  # Waiting would cost the ten 100 s; the one loses about 20.


def test_a_platoon_that_is_near_keeps_its_green():
    rig = settled()
    for place in (14, 16, 18, 20):
        rig.add(0, place)
    rig.run(11).queue(1, 1)  # The platoon is now 3 to 9 s away: it would lose about 45 s, to save 10.
    assert 9 <= first_end(rig) <= 13 and rig.delay(0) == 0


def test_a_platoon_that_is_far_leaves_time_for_the_side_road():
    rig = settled()
    for place in (15, 17, 19, 21):
        rig.add(0, place)
    rig.queue(1, 1)  # Its turn takes 4 + 5 + 4 s.
    assert first_end(rig) <= 1 and rig.delay(0) == 0


def test_a_green_that_nobody_can_use_is_given_up():
    rig = Rig()
    rig.shut = {0}
    rig.queue(0, 12)
    rig.queue(1, 2)
    assert first_end(rig) < 22 and rig.counts[1] == 2  # With the lane free, its queue would take so long.


def test_a_lone_vehicle_is_served_against_a_stream_that_never_ends():
    rig = Rig().run(60, {0: 2})
    rig.queue(1, 1)
    assert rig.run(60, {0: 2}).delay(1) <= 50 + 4


def test_a_pedestrian_calls_a_stage_but_waits_for_a_platoon():
    alone, behind = (settled(network=with_a_crossing(street())) for _ in range(2))
    for place in (14, 16, 18, 20):
        behind.add(0, place)
    alone.pressed[0] = behind.run(11).pressed[0] = True
    assert first_end(alone) <= 1 and first_end(behind) >= 9 and not behind.pressed[0]


@pytest.mark.parametrize(("cars", "stopped"), [(1, True), (40, False)])
def test_a_bus_with_priority_outweighs_a_queue(cars, stopped):
    rig = Rig(transit=True).run(100, {0: 4}).run(25)
    rig.queue(0, 18)
    rig.add(1, 15.0, cars)
    assert (rig.run(70).delay(1) > 2) == stopped


@pytest.mark.parametrize("controller", ["adaptive", "cycle"])
def test_greens_follow_the_demand_and_carry_it(controller):
    rig = Rig(controller).run(1500, {0: 4, 1: 12})  # They need a half and a sixth of the time.
    street_green, side_green = (np.mean(rig.lengths(stage, after=700)) for stage in range(2))
    assert 2 <= street_green / side_green <= 4.5
    assert rig.counts == pytest.approx([1500 / 4, 1500 / 12], abs=12)
    # Webster's cycle is (1.5 × 8 + 5) ÷ (1 − 2/3) = 51 s, in which arrivals this even wait 7 and 19 s.
    assert rig.delay(0, 700) < 9 and rig.delay(1, 700) < 22


def test_a_plan_has_a_longer_cycle_for_more_traffic():
    def cycle(headway):
        rig = Rig("cycle").run(1500, {0: headway, 1: headway})
        return rig.lengths(0)[-1] + rig.lengths(1)[-1] + 8

    # A green of (C − 8) ÷ 2 s passes (C − 6) ÷ 4 vehicles. That is one in 4.5 s only from C = 54 s.
    assert cycle(30) <= 30 and cycle(4.5) >= 54


def delay_further_on(controller):
    rig = Rig(controller, street(3, min_green=15.0)).run(1200, {0: 7, 1: 8, 3: 11, 5: 13})
    return rig.delay(2, 600) + rig.delay(4, 600)


@pytest.mark.parametrize(("talking", "alone"), [("look-ahead", "local"), ("cycle", "local-cycle")])
def test_neighbours_that_talk_make_a_wave(talking, alone):
    assert delay_further_on(talking) < 0.7 * delay_further_on(alone)


def test_the_look_ahead_makes_a_wave():
    # Out of step, a red of 23 s in a cycle of 38 s would cost 23² ÷ (2 × 38) = 7 s at each of the two lights.
    assert delay_further_on("look-ahead") < 1


def test_a_light_keeps_its_green_for_a_platoon_that_only_its_neighbour_can_see():
    def platoons_delay(controller):
        rig = Rig(controller, street(2, min_green=25.0, max_green=600.0)).run(300, {0: 30}).run(60)
        rig.queue(0, 12)
        rig.run(3).queue(3, 1)
        return rig.run(120).delay(2, 360)

    # A change now brings the street's green back after 4 + 25 + 4 s, and the platoon comes after 20 s.
    assert platoons_delay("look-ahead") < 1 and platoons_delay("local") > 13


def test_the_paper_keeps_its_cycle_and_shares_it_by_demand():
    rig = Rig("paper").run(900, {0: 5, 1: 10})
    assert set(np.diff([start for start, _ in rig.greens[0]])) == {90}
    assert rig.lengths(0)[-1] > 1.3 * rig.lengths(1)[-1]


def test_a_solve_is_told_the_traffic_that_is_there():
    rig = Rig().run(900, {0: 10})
    plan = rig.plans[-1]
    assert plan.solution.status == "optimal" and plan.problem.cells.inflow == pytest.approx([6, 0], abs=0.3)
    assert plan.flows == pytest.approx([6 + plan.problem.cells.volume[0], 0], abs=0.5)


def test_later_readings_do_not_change_an_observation():
    rig = Rig(network=with_a_crossing(street(2)), transit=True)
    rig.add(0, cars=9)
    seen = rig.run(61, {0: 3, 1: 7, 3: 5}).seen
    before, rig.pressed[0] = pickle.dumps(deepcopy(seen)), True
    rig.add(0, cars=9)
    rig.run(100, {0: 9, 1: 2})
    assert pickle.dumps(deepcopy(seen)) == before


def test_a_crowd_that_is_counted_does_not_wait_for_a_platoon():
    rig = settled(network=with_a_crossing(street()))
    for place in (14, 16, 18, 20):
        rig.add(0, place)
    rig.run(11).pressed[0], rig.people = True, np.array([25.0])
    assert first_end(rig) <= 1  # Waiting would cost them over 200 s, to save the platoon about 45.


def test_a_queue_goes_on_beyond_the_zones_of_an_entry_road():
    rig = Rig(network=street(max_green=400.0)).run(600, {0: 5})
    rig.shut = {0}
    assert 45 <= rig.run(260, {0: 5}).estimates.whole_queue[0] <= 55  # The zones hold 32 of the 50.
    rig.shut = set()
    assert rig.run(200).estimates.whole_queue[0] == 0


def test_a_parked_vehicle_does_not_keep_that_queue_alive():
    def parked(readings):
        one = np.arange(6) == 2
        return replace(readings, vehicles=readings.vehicles + one, halted=readings.halted + one)

    rig = Rig(network=street(max_green=400.0)).run(600, {0: 5})
    rig.shut = {0}
    rig.run(260, {0: 5}).tamper, rig.shut = parked, set()
    assert rig.run(200).estimates.whole_queue[0] == 0


def test_a_light_sends_little_more_than_the_next_road_has_room_for():
    def sent_on(controller):
        network = street(2)
        rig = Rig(controller, replace(network, spacing=np.where(network.at_edge, np.inf, 6.0)))
        rig.shut = {2}
        return rig.run(300, {0: 5, 1: 3}).counts[0]

    assert sent_on("look-ahead") < 0.7 * sent_on("local")
