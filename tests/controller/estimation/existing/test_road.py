"""One lane with a loop three vehicles before its line."""

import numpy as np
import pytest

from controller.estimation.approaches.curves import usual_links
from controller.estimation.existing.road import POST, ROAD, follow
from controller.model.links import STATE


def queue_after_a_gap(yields):
    """Twelve are held behind the loop at a red. After 20 s of green it has been free for 5 s."""
    roads, posts, states, (vehicles, halted) = (
        np.zeros(1, ROAD),
        np.zeros(1, POST),
        np.zeros(1, STATE),
        np.zeros((2, 1, 3)),
    )
    roads["last"], roads["bands"], roads["storage"] = 1, (2, 6, 20), (3, 7, 20)
    posts["second"], posts["storage"], posts["halted"], posts["held"] = 4, 3, 1, 12
    for second in range(-10, 20):
        roads["green"], roads["opposing"], states["yields"] = second >= 0, 0.5, yields
        posts["halted"], posts["idle"] = second < 15, max(0, second - 14)
        follow(roads, posts, usual_links(1), states, np.zeros(1), vehicles, halted)
    return posts["held"][0]


def test_a_free_loop_shows_the_end_of_a_queue_only_on_a_lane_that_can_flow():
    assert queue_after_a_gap(yields=0.0) == 0
    assert queue_after_a_gap(yields=1.0) == pytest.approx(12)  # The loop may lie between two who wait for a gap.


class Road:
    """Its bands end after 2, 6 and 20 s, and hold 3, 7 and 20. Each post has its seconds and vehicles from the line."""

    def __init__(self, *posts, queue=0.0, due=None, whole=False):
        self.roads, self.posts, self.states = np.zeros(1, ROAD), np.zeros(len(posts), POST), np.zeros(1, STATE)
        self.road, self.state = self.roads[0], self.states[0]
        self.road.last, self.road.bands[:], self.road.storage[:] = len(posts), (2, 6, 20), (3, 7, 20)
        self.posts["second"], self.posts["storage"] = np.reshape(posts, (-1, 2)).T
        self.posts["idle"], self.posts["whole"][:1], self.state.queue = 99, whole, queue
        for second, vehicles in (due or {}).items():
            self.road.due[second] = vehicles

    def step(self, times=1, green=0.0, **shown):
        """The posts go on showing what they are told, but for those who `came`. Returns what left the line."""
        self.road.green, total = green, 0.0
        for name, values in ({"came": 0} | shown).items():
            self.posts[name] = values
        for _ in range(times):
            self.vehicles, self.halted = np.zeros((2, 3))
            sent = np.zeros(1)
            follow(self.roads, self.posts, usual_links(1), self.states, sent, self.vehicles[None], self.halted[None])
            total += sent[0]
        return total

    @property
    def due(self):
        return {second: round(vehicles, 6) for second, vehicles in enumerate(self.road.due) if vehicles}

    @property
    def held(self):
        return self.posts["held"].tolist()


def test_traffic_drives_through_the_bands_and_queues_at_a_red():
    road = Road(due={0: 1, 2: 2, 3: 4, 6: 8, 7: 16, 20: 32, 21: 64, 59: 0.5})
    road.step()
    assert (road.vehicles.tolist(), road.halted.tolist()) == ([1 + 2, 4 + 8, 16 + 32], [1, 0, 0])
    assert max(road.due) == 58


def test_a_queue_fills_the_bands_from_the_line_and_a_trace_is_none():
    long, trace = Road(queue=40), Road(queue=0.05)
    assert long.step() == trace.step() == 0
    assert long.vehicles.tolist() == long.halted.tolist() == [3, 7, 30] and not trace.vehicles.any()
    long.road.storage[:2] = 0.4
    long.step()
    assert long.halted == pytest.approx([1, 0.4, 38.6])


def test_on_a_green_one_more_begins_to_move_each_second():
    road = Road(queue=14)
    assert road.step(5, green=1.0) == pytest.approx(2.1)
    assert (*road.vehicles, *road.halted) == pytest.approx((3, 7, 1.9, 0, 5, 1.9))


def test_a_counted_vehicle_takes_the_place_of_those_forecast_for_the_next_seconds():
    road = Road((8, 12), due={8: 0.25, 9: 0.25, 10: 0.25, 11: 0.25})
    road.step(came=1, idle=0)
    assert road.due == {7: 1, 10: 0.25}
    road = Road((4, 5), (12, 20), due={9: 0.5, 11: 2})
    road.step(came=(1, 0), idle=0)
    assert road.due == {3: 1, 10: 1.5}


def test_one_who_is_late_at_the_nearer_loop_is_waited_for_until_that_shows_a_gap():
    road = Road((4, 5), (12, 20), due={4: 1, 6: 1, 12: 1})
    road.step(idle=2.9)
    assert road.held == [1, 0]  # Beyond the last loop it was only a guess.
    road.step(came=(1, 0))
    assert (road.held, road.due) == ([0, 0], {3: 1, 4: 1})
    road.step(idle=3)
    assert road.held == [0, 0]


def test_one_who_halts_on_a_loop_shows_a_queue_up_to_there_behind_which_the_forecast_gathers():
    road = Road((8, 12), due={8: 5, 9: 30})
    road.posts["length"] = 2
    assert road.step(halted=1, idle=0) == 0 and road.halted.sum() == pytest.approx(0.8 * 10 + 1 + 5)
    road.step()
    assert road.held == [30 - 12]


def test_those_who_turn_out_to_be_still_there_are_taken_off_the_next_departures():
    road = Road((4, 5), whole=True)
    road.step(vehicles=2, halted=0)
    assert road.step(vehicles=1) == 0 and road.road.owed == 1
    assert road.step(vehicles=0) == 0 and road.road.owed == 0


def test_no_more_than_fit_before_a_loop_and_one_more_can_be_there():
    road = Road((4, 5), queue=9)
    assert road.step() == 3 and road.state.queue == 6


def test_an_area_that_is_empty_has_nobody_on_the_way_through_it_either():
    road = Road((4, 5), queue=1, due={1: 0.5, 3: 1}, whole=True)
    assert road.step(vehicles=0.25) == 2.25 and (road.state.queue, road.due) == (0, {2: 0.25})


def test_a_queue_over_the_outer_loop_stands_between_the_two():
    road = Road((4, 5), (12, 20), due={2: 1})
    road.step(halted=(0, 1))
    assert road.held == [0.8 * 20 + 1 - 1, 0] and road.posts["queued"].tolist() == [True, True]


@pytest.mark.parametrize(
    ("whole", "queue", "shown", "full"),
    [
        (True, 0, {"vehicles": 3.5, "halted": 1}, True),
        (True, 0, {"vehicles": 3.4, "halted": 1}, False),
        (True, 0, {"vehicles": 5, "halted": 0}, False),
        (False, 4.5, {}, True),  # At a red, a loop may lie between two who stand.
        (False, 4.4, {}, False),
    ],
)
def test_the_forecast_gathers_behind_a_detector_only_if_the_road_before_it_is_full(whole, queue, shown, full):
    road = Road((4, 5), queue=queue, due={4: 2}, whole=whole)
    road.step(**shown)
    assert road.held == [2 * full]


@pytest.mark.parametrize(("whole", "seconds"), [(False, 8), (True, 1)])
def test_a_free_loop_ends_a_queue_only_when_the_start_has_had_time_to_reach_it(whole, seconds):
    road = Road((4, 5), due={4: 2}, whole=whole)
    road.step(vehicles=5, halted=1)
    road.step(seconds - 1, green=1.0, vehicles=0, halted=0, idle=9)
    assert road.held == [2]
    road.step(green=1.0)
    assert road.held == [0]


@pytest.mark.parametrize(("storage", "more"), [(5, 1.5), (28.9, 1.1), (29, 0)])
def test_while_a_queues_stream_goes_on_more_are_expected_behind_it_if_there_is_road_for_them(storage, more):
    road = Road((4, storage))
    road.road.free = road.state.running = 99
    road.posts["queued"] = True
    road.step(green=1.0, idle=1)
    assert road.held == pytest.approx([more])


@pytest.mark.parametrize(("whole", "running", "blocked"), [(False, 7, False), (False, 8, True), (True, 0, True)])
def test_a_queue_stands_on_a_green_if_its_detector_still_shows_it_halted(whole, running, blocked):
    road = Road((4, 5), whole=whole)
    road.state.running = running
    road.step(green=1.0, vehicles=5, halted=1)
    assert road.halted.sum() == (5 if blocked else 0)


def test_those_in_an_area_where_nobody_halts_are_moving_even_at_a_red():
    road = Road((4, 5), whole=True)
    road.step(vehicles=2)
    assert (road.vehicles[0], road.halted[0]) == (2, 0)


@pytest.mark.parametrize(("yields", "opposing", "free"), [(0.4, 0.2, 0), (0.4, 0.18, 2), (0.29, 9, 2)])
def test_a_lane_runs_freely_unless_three_tenths_of_it_meet_opposing_traffic(yields, opposing, free):
    road = Road()
    road.state.yields, road.road.opposing, road.state.running = yields, opposing, 9
    road.step(2, green=1.0)
    assert road.road.free == free
    road.step()
    assert road.road.free == 0


def test_nobody_is_held_behind_a_detector_at_the_roads_start_and_no_count_leaves_a_debt():
    road = Road((4, 30), due={4: 2})
    road.step(halted=1)
    assert road.held == [0]
    road = Road((4, 5))
    road.step(came=3, halted=1)
    assert road.held == [0]


def test_a_queue_is_not_taken_to_go_on_before_it_has_begun_to_move_there():
    road = Road((4, 5))
    road.step(halted=1)
    assert road.held == [0]


def test_the_detector_at_the_line_tells_whether_a_queue_moves_whatever_those_behind_show():
    road = Road((4, 5), (12, 20), whole=True)
    road.step(vehicles=(4, 0), halted=(0, 1))
    assert road.halted[0] == 0 and road.halted.sum() == pytest.approx(17 - 4)
    road.step(green=1.0, vehicles=(4, 0), halted=(1, 0), idle=0)
    assert road.halted[0] == 3


def test_those_who_do_not_fit_between_two_loops_are_taken_off_those_held_there():
    road = Road((4, 5), (12, 8), due={7: 12})
    road.step(idle=0)
    assert road.held == [0, 0] and road.posts["queued"].tolist() == [False, True]
