"""What each cycle's solve is told, and what is made of its answer."""

from dataclasses import replace

import numpy as np
import pytest

from controller.model.problem import Turns
from controller.planning.channel import Channel
from controller.planning.cycles.timetable import Timetable
from controller.planning.cycles.waves import coordinate
from controller.planning.planner import Planner
from controller.solvers import make_solver
from tests.controller.hand_networks import green, link_model, link_state, observed, street, with_an_exit_link
from tests.controller.planning.cycles.hand_loads import parts


class Light:
    def __init__(self, network=None, rates=(0.1, 0.1), **model):
        self.network, self.time = network or street(), 0.0
        planner = Planner(make_solver("primal-dual"), lambda: np.zeros(len(self.network.cells), bool))
        self.timetable, self.model = (
            Timetable(self.network, planner, *[Channel(self.network)] * 2),
            link_model(self.network, rates, **model),
        )

    def watch(self, vehicles=0, halted=None, left=0.0, beyond=(), seconds=1):
        own = np.eye(len(self.network.cells))[0]
        state = replace(
            link_state(own * vehicles, None if halted is None else own * halted, beyond), departed=own * left
        )
        for _ in range(seconds):
            self.time += 1
            self.seen = observed(self.model, state, green(range(0, len(own), 2), 0, self.time))
            self.timetable.watch(self.seen)
        return self

    def plan(self, after=0.0, starting=True):
        self.time += after
        seen = replace(self.seen, showing=replace(self.seen.showing, time=self.time))
        self.timetable.watch(seen)
        return self.timetable.plan(seen, np.ones(len(self.network.lights.names), bool) & starting)


def test_a_cells_volume_is_the_least_queue_of_its_last_cycle():
    light = Light()
    light.watch(9).plan()
    assert light.watch(9).watch(8, 0, left=3).watch(12).plan(10).problem.cells.volume[0] == 6
    assert light.watch(12).watch(7, 0).plan(10).problem.cells.volume[0] == 7
    assert light.watch(12).watch(0).watch(12).plan(10).problem.cells.volume[0] == 0


def test_a_solve_serves_all_the_lights_that_start_within_ten_seconds():
    light = Light(street(2), [0.1] * 4, drive_times=[9]).watch()
    first, same, other = light.plan(), light.plan(9, [True, False]), light.plan(1, [False, True])
    assert first.solution is same.solution is not other.solution
    assert (
        same.greens[2:].tolist() == first.greens[2:].tolist() and other.greens[:2].tolist() == same.greens[:2].tolist()
    )


def test_the_first_plan_is_for_a_light_flow_on_every_lane_and_later_ones_for_the_traffic():
    light = Light(rates=(0.25, 0.05)).watch()
    (cycle,) = coordinate(*parts([0.05, 0.05])).cycles
    assert light.plan().greens == pytest.approx([(cycle - 8) / 2] * 2, abs=1)
    plans = [light.plan(120).greens for _ in range(20)]
    assert plans[0][0] > 1.5 * plans[0][1] and plans[-1][0] > 3 * plans[-1][1]


def test_an_overloaded_lane_gets_green_for_what_the_solve_had_to_leave_too():
    light = Light(rates=(0.45, 0.1)).watch()
    *_, plan = (light.plan(120) for _ in range(20))
    assert plan.left[0] > 5 and plan.greens[0] > 4 * plan.greens[1]


def used_to(vehicles):
    """So many are on their way to cell 0 as each cycle begins, for an hour. The next begins in a second."""
    light = Light(rates=(0.15, 0.15))
    while light.time < 3600:
        plan = light.watch(vehicles, halted=0).plan()
        light.time += plan.greens.sum() + 8 - 1
    return light, plan


@pytest.mark.parametrize(("vehicles", "change"), [(12, 1), (6, 0), (0, -1)])
def test_a_cycle_is_split_for_those_who_are_there_beyond_the_usual(vehicles, change):
    light, usual = used_to(6)
    greens = light.watch(vehicles, halted=0).plan().greens
    assert usual.greens[0] == pytest.approx(usual.greens[1], abs=1)
    assert greens.sum() == usual.greens.sum() and np.sign(greens[0] - usual.greens[0]) == change


@pytest.mark.parametrize("vehicles", [12, 5, 0])
def test_the_surplus_is_spread_over_the_cycle_and_a_lane_keeps_a_quarter_of_its_rate(vehicles):
    light, usual = used_to(6)
    cycle = usual.greens.sum() + 8
    rates = light.timetable._this_cycle(light.watch(vehicles, halted=0).seen, np.full(2, 0.04), np.ones(2, bool))
    # The usual 6 is a mean over five minutes, which this cycle joins.
    assert rates == pytest.approx([max(0.01, 0.04 + (vehicles - 6) * 300 / (300 + cycle) / cycle), 0.04], abs=1e-3)


def with_a_queue_beyond(queue, seconds, blocks):
    turns = Turns(np.array([0]), np.array([2]), *3 * [np.ones(1)])
    light = Light(with_an_exit_link(street(), blocks=blocks), (0.2, 0.2, 0.2), turns=turns).watch(beyond=[0])
    for _ in range(9):
        light.plan(200)
    return light.watch(beyond=[queue], seconds=seconds).plan()


@pytest.mark.parametrize(("seconds", "heeded"), [(80, False), (86, True)])
def test_an_exit_link_that_blocks_no_junction_counts_only_when_its_queue_has_long_been_half_crowded(seconds, heeded):
    cells = with_a_queue_beyond(9, seconds, blocks=False).problem.cells  # Half of 9 is reached after 120·ln 2 s.
    assert (cells.volume[2], cells.demand[2]) == ((9, 60) if heeded else (0, 600))


def test_a_queue_that_can_gridlock_a_junction_takes_green_from_its_feeder_as_it_lasts():
    free, brief, lasting = (with_a_queue_beyond(12, seconds, blocks=True).greens for seconds in (1, 20, 300))
    assert free[0] / free[1] > brief[0] / brief[1] > lasting[0] / lasting[1] and lasting[0] < 0.7 * lasting[1]


def test_cycles_are_reviewed_after_a_quarter_of_the_time_so_far_between_twenty_seconds_and_two_minutes():
    light, waves = Light(), {}
    light.time = 999.0
    light.watch()
    for _ in range(200):
        light.plan()
        waves.setdefault(id(wave := light.timetable._wave), (light.time - 1000, wave))
        light.time += 5
    times = [time for time, _ in waves.values()]
    assert times == [0, 20, 40, 60, 80, 100, 125, 160, 200, 250, 315, 395, 495, 615, 735, 855, 975]


def test_the_first_guess_at_the_flows_fades_as_the_square_of_the_time():
    light = Light(rates=(0.25, 0.01))
    light.time = 999.0
    plan = light.watch().plan()
    for seconds, doubt in ((120, 1 / 4), (360, 1 / 16)):
        rates = light.timetable._loads(plan, 1000.0 + seconds).rate
        assert rates == pytest.approx(np.array([0.25, 0.01]) * (1 - doubt) + 0.05 * doubt, abs=0.002)


def test_a_light_that_keeps_to_its_plans_keeps_its_offset():
    light = Light(street(2), [0.2, 0.1] * 2, drive_times=[9]).watch()
    starts, found = np.full(2, light.time), []
    while light.time < 3000:
        starting = starts == starts.min()
        plan = light.plan(starts.min() - light.time, starting)
        cycles = light.network.lights.cycle(plan.greens)
        found += [(starts - plan.offsets)[starting] % cycles[starting]]
        starts += cycles * starting
    assert not np.concatenate(found[-10:]).any()


def test_one_vehicle_at_the_line_is_a_queue():
    light = Light()
    light.watch(1).plan()
    assert light.watch(1).plan(10).problem.cells.volume[0] == 1
