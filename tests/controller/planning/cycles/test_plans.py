"""Splits, cycles and offsets, against trying everything and against arithmetic."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest

from controller.planning.channel import Channel
from controller.planning.cycles.agreement import agree
from controller.planning.cycles.constant import in_proportion
from controller.planning.cycles.loads import Bounds, Loads, Sample, Streams, bounds_of, loads_of, streams_of
from controller.planning.cycles.periods import TimingPlan, divide, plan_for, transition
from controller.planning.cycles.profiles import Profiles
from controller.planning.cycles.splits import split
from controller.planning.cycles.timetable import Timetable, next_lengths
from controller.planning.cycles.waves import Wave, coordinate, nearer_way
from controller.planning.planner import Planner
from controller.solvers import make_solver
from tests.controller.hand_networks import crossroads, green, link_model, link_state, observed, street
from tests.controller.planning.cycles.hand_loads import parts


def textbook_cost(rate, green, cycle, harm=1, weight=1):
    """Webster's uniform delay, the Highway Capacity Manual's overflow over 900 s with k = 0.75, and 10 s a stop."""
    capacity, red = 0.5 * green / cycle, 1 - green / cycle
    x = rate / capacity
    stopped = red / (1 - min(1, x) * green / cycle)
    overflow = 225 * (x - 1 + ((x - 1) ** 2 + 6 / harm * x / (capacity * 900)) ** 0.5)
    return rate * (weight * stopped * (cycle * red / 2 + 10) + overflow * (harm + 10 / cycle))


@pytest.mark.parametrize("rates", [(0.02, 0.02), (0.1, 0.1), (0.25, 0.08), (0.05, 0.3)])
def test_a_split_is_the_best_of_all(rates):
    bounds, loads, _ = parts(rates)
    greens, costs = split(bounds, loads, np.array([[17], [40], [70], [109]]))
    for row, cycle in ((1, 40), (2, 70)):
        every = [
            textbook_cost(rates[0], g, cycle) + textbook_cost(rates[1], cycle - 8 - g, cycle)
            for g in range(max(5, cycle - 58), min(51, cycle - 12))
        ]
        assert costs[row, 0] == pytest.approx(min(every)) and greens[row].sum() == cycle - 8
    assert costs[[0, 3], 0].tolist() == [np.inf] * 2  # shorter than its minimum greens, and longer than its maximum


@pytest.mark.parametrize("seed", range(5))
def test_along_a_street_the_messages_find_the_best_choices(seed):
    chance = np.random.default_rng(seed)
    own, joint = list(chance.random((5, 4))), [(k, k + 1, chance.random((4, 4))) for k in range(4)]

    def cost(choices):
        return sum(own[k][c] for k, c in enumerate(choices)) + sum(t[choices[a], choices[b]] for a, b, t in joint)

    assert cost(agree(own, joint, np.zeros(5, int))) == pytest.approx(min(map(cost, product(range(4), repeat=5))))


def test_a_queue_on_a_short_road_between_lights_weighs_four_times_in_the_offset():
    def costs(short):
        network, rates = replace(street(2), spacing=np.full(4, 1.5 if short else 37.0)), np.array([0.2, 0.1] * 2)
        found = link_model(network, rates, drive_times=[1])
        profiles = Profiles(bounds_of(network), loads_of(network, found, rates), streams_of(network, found))
        pattern = profiles.pattern(np.full(2, 48), np.full(4, 20))
        return profiles.costs(pattern, pattern)

    assert costs(True) == pytest.approx(4 * costs(False)) and np.ptp(costs(False)) > 1


def test_a_queue_on_a_short_road_weighs_as_much_in_the_splits():
    bounds, loads, _ = parts((0.2, 0.1))
    loads.harm[0] = 12.0
    every = [textbook_cost(0.2, g, 60, harm=12, weight=4) + textbook_cost(0.1, 52 - g, 60) for g in range(5, 48)]
    assert split(bounds, loads, np.array([[60]]))[1][0, 0] == pytest.approx(min(every))


def test_a_green_wave_on_a_short_road_saves_no_more_than_its_light_costs_without_one():
    bounds, loads, streams = parts((0.15, 0.15, 0.15, 0.15))
    loads.harm[2], cycles = 15.0, np.full(2, 80)
    (greens,), (own,) = split(bounds, loads, cycles[None])
    pattern = (profiles := Profiles(bounds, loads, streams)).pattern(cycles, greens)
    assert own[1] / 4 < -profiles.costs(pattern, pattern).min() < own[1]


def test_a_one_way_street_gets_one_cycle_and_offsets_of_its_travel_time():
    wave = coordinate(*parts([0.2, 0.1] * 4, min_green=12.0))
    assert len(set(wave.cycles)) == 1
    assert nearer_way(np.diff(wave.offsets), wave.cycles[1:]) == pytest.approx([12] * 3, abs=3)


@pytest.mark.parametrize("travel_time", [10, 15])
def test_round_a_block_the_cycle_is_the_time_to_drive_round(travel_time):
    """Pair by pair, 52 s is best for both."""
    bounds, loads, _ = parts([0.15, 0.12] * 4, min_green=12.0)
    main = np.arange(0, 8, 2)
    block = Streams(main, np.roll(main, -1), np.ones(4), np.full(4, float(travel_time)))
    assert coordinate(bounds, loads, block).cycles == pytest.approx([4 * travel_time] * 4, abs=4)


def test_lights_keep_step_only_where_it_pays():
    rates = [0.03, 0.37, 0.03, 0.01]  # A trickle joins a busy junction to a quiet one.
    assert (cycles := coordinate(*parts(rates, 200.0)).cycles)[0] > 1.5 * cycles[1]
    rates = [0.2, 0.17, 0.2, 0.01]  # A main road does.
    assert (cycles := coordinate(*parts(rates)).cycles)[0] in (cycles[1], 2 * cycles[1])


def test_a_little_noise_changes_no_plan():
    wave = coordinate(*parts([0.2, 0.1] * 3))
    again = coordinate(*parts([0.21, 0.095, 0.19, 0.1, 0.2, 0.105]), wave)
    assert again.cycles.tolist() == wave.cycles.tolist()
    assert np.abs(nearer_way(again.offsets - wave.offsets, wave.cycles)).max() <= 1


def test_a_surge_lengthens_the_cycle_in_steps():
    waves, surge = [coordinate(*parts([0.12, 0.12]))], parts([0.23, 0.23])
    for _ in range(4):
        waves.append(coordinate(*surge, waves[-1]))
    cycles, (best,) = [wave.cycles[0] for wave in waves], coordinate(*surge).cycles
    assert (
        cycles == sorted(cycles) and cycles[1] < 1.5 * cycles[0] and best > 2 * cycles[0] and cycles[-1] > 0.65 * best
    )


def test_an_offset_moves_by_a_quarter_of_a_cycle_at_most():
    bounds, wave = bounds_of(street(3)), Wave(np.full(3, 60), np.array([0, 25, 50]))
    assert next_lengths(bounds, wave, np.full(3, 120)).tolist() == [60, 75, 50]


def test_periods_part_where_the_traffic_changes():
    _, loads, streams = parts([0.1, 0.1])
    rates = [(0.3, 0.1)] * 3 + [(0.1, 0.1)] * 4 + [(0.1, 0.3)] * 2
    samples = [Sample(300 * k, 300 * k + 300, loads._replace(rate=np.array(r)), streams) for k, r in enumerate(rates)]
    assert (divide(samples, 1), divide(samples, 3)) == ([], [900, 2100])


def test_the_papers_greens_share_a_constant_cycle_by_need():
    assert in_proportion(street(), np.array([30.0, 10.0]), np.ones(2), 68).tolist() == [45, 15]
    assert in_proportion(street(), np.array([30.0, 0.0]), np.ones(2), 48).tolist() == [35, 5]


def test_a_road_that_the_solve_holds_back_gets_less_green():
    def first_greens(talking):
        network, stuck = street(2), {"saturation_flow": [0.5, 0.5, 0, 0.5], "base_discharge": [2.5, 2.5, 0.1, 2.5]}
        model = link_model(network, [0.15, 0.15, 0.15, 0], drive_times=[9], **stuck)
        planner = Planner(make_solver("primal-dual"), lambda: np.zeros(4, bool))
        timetable = Timetable(network, planner, *[Channel(network, talking)] * 2)
        for now in range(0, 3000, 200):
            timetable.watch(seen := observed(model, link_state([0, 0, 25, 0]), green([0, 2], 0, now)))
            plan = timetable.plan(seen, np.ones(2, bool))
        return plan.greens[:2]

    alone, held = first_greens(talking=False), first_greens(talking=True)
    assert alone[0] == pytest.approx(alone[1], abs=1) and held[0] < 0.6 * held[1]


def platoon(counted, seconds=9.0):
    """From a street with 0.2 a second and a green of 20 s in 48, to a lane that counts so many."""
    return Profiles(*parts([0.2, 0.1, counted, 0.1], seconds)).pattern(np.full(2, 48), np.full(4, 20)).platoons[0]


def test_a_platoon_is_thinned_to_what_the_next_lane_counts_but_never_swollen():
    assert platoon(0.1) == pytest.approx(platoon(0.2) / 2) and platoon(0.4) == pytest.approx(platoon(0.2))
    # The queue leaves at 0.5 a second, and nobody in the red. Both are told less their mean.
    assert (platoon(0.2).min(), platoon(0.2).max()) == pytest.approx((-0.2, 0.3), abs=0.01)


def test_a_platoon_that_has_10_s_further_to_go_comes_so_much_later_and_flatter():
    near, far = (np.fft.fft(platoon(0.2, seconds))[1] for seconds in (9.0, 18.0))
    assert np.angle(near / far) * 48 / (2 * np.pi) == pytest.approx(10, abs=1) and abs(far) < abs(near)


def test_a_lane_that_two_stages_serve_and_one_whose_departures_cost_get_the_best_split_of_all():
    bounds, loads, _ = parts([0.2, 0.1])
    loads.flow[0, 1], loads.share[0, 1], loads.base[0], loads.penalty[1], loads.harm[1] = 0.1, 0.2, 3.0, 9.0, 3.0

    def cost(green):
        side = 52 - green
        return textbook_cost(0.2, green + 0.2 * side, 60) + textbook_cost(0.1, side, 60, harm=3) + 9 * 0.5 * side / 60

    (greens,), ((found,),) = split(bounds, loads, np.array([[60]]))
    assert (greens[0], found) == pytest.approx((min(range(5, 48), key=cost), min(map(cost, range(5, 48)))))


def test_each_cycle_is_split_as_if_alone_from_the_shortest_to_the_longest():
    bounds, loads, _ = parts([0.02, 0.02, 0.3, 0.1])
    cycles = np.repeat([[18], [30], [108], [45], [46], [90]], 2, axis=1)
    greens, costs = split(bounds, loads, cycles)
    assert costs == pytest.approx(np.vstack([split(bounds, loads, row[None])[1] for row in cycles]))
    assert greens[[0, 2]].tolist() == [[5] * 4, [50] * 4]
    limited = bounds._replace(shortest=np.full(2, 45), longest=np.full(2, 46))
    assert np.isfinite(split(limited, loads, cycles)[1][:, 1]).tolist() == [False] * 3 + [True] * 2 + [False]


def test_idle_stages_share_alike():
    assert split(*parts([0.0, 0.0])[:2], np.array([[48]]))[0].tolist() == [[20, 20]]


@pytest.mark.parametrize("rates", [(0.01, 0.01), (0.1, 0.05), (0.15, 0.12), (0.2, 0.17), (0.24, 0.2)])
def test_a_lone_light_takes_the_best_of_the_cycles_on_offer(rates):
    offered = [rung * octave for octave in (1, 2, 4) for rung in range(16, 32, 2) if 18 <= rung * octave <= 108]
    bounds, loads, streams = parts(rates)
    costs = split(bounds, loads, np.array(offered)[:, None])[1]
    assert np.ravel(coordinate(bounds, loads, streams)).tolist() == [offered[costs.argmin()], 0]


def test_a_light_may_run_its_shortest_cycle_although_that_is_not_on_offer():
    assert coordinate(*parts([0.01, 0.01], min_green=13.0)).cycles.tolist() == [34]


def test_a_fixed_cycle_is_kept_and_a_group_shares_one_that_suits_all():
    bounds, loads, streams = parts([0.01, 0.01, 0.2, 0.17, 0.01, 0.01], 500.0)
    streams = streams._replace(ratio=0 * streams.ratio)
    quiet, busy, _ = coordinate(bounds, loads, streams).cycles
    assert coordinate(bounds._replace(fixed=np.array([0, 33, 77])), loads, streams).cycles.tolist() == [quiet, 33, 77]
    first, second, third = coordinate(bounds._replace(group=np.array([1, 1, 0])), loads, streams).cycles
    assert third == quiet < first == second <= busy
    grouped = bounds._replace(group=np.array([2, 0, 2]), shortest=np.array([18, 18, 37]))
    assert coordinate(grouped, loads, streams).cycles.tolist() == [37, busy, 37]


def test_a_running_wave_keeps_its_place_in_time_and_a_light_that_is_out_of_step_joins_it():
    street_parts = parts([0.2, 0.1] * 3, min_green=12.0)
    wave = coordinate(*street_parts)
    later = (wave.offsets + 17) % wave.cycles
    assert coordinate(*street_parts, Wave(wave.cycles, later + 5 * wave.cycles)).offsets == pytest.approx(later, abs=1)
    astray = coordinate(*street_parts, Wave(wave.cycles, later + np.array([0, 0, 20])))
    assert nearer_way(astray.offsets - later, wave.cycles) == pytest.approx([0] * 3, abs=3)


def test_a_quiet_junction_runs_two_cycles_to_its_busy_neighbours_one():
    wave = coordinate(*parts([0.08, 0.33, 0.08, 0.04]))
    assert wave.cycles[0] == 2 * wave.cycles[1]


def test_the_nearer_way_round_a_cycle():
    assert nearer_way(np.array([29, 30, -30, -31, 125]), 60).tolist() == [29, -30, -30, 29, 5]


def test_an_offset_is_reached_by_whichever_way_the_limits_make_quicker():
    bounds = bounds_of(street(4))._replace(shortest=np.array([55, 55, 18, 18]), longest=np.array([108, 108, 62, 62]))
    wave = Wave(np.full(4, 60), np.array([44, 47, 7, 8]))
    assert next_lengths(bounds, wave, np.zeros(4, int)).tolist() == [75, 55, 62, 45]


@pytest.mark.parametrize("seed", range(10))
def test_round_a_block_no_light_can_gain_alone_and_the_choices_are_no_worse_than_at_the_start(seed):
    chance = np.random.default_rng(seed)
    own, joint = list(chance.random((4, 3))), [(k, (k + 1) % 4, 3 * chance.random((3, 3))) for k in range(4)]

    def cost(choices):
        return sum(own[k][c] for k, c in enumerate(choices)) + sum(t[choices[a], choices[b]] for a, b, t in joint)

    best, found = min(product(range(3), repeat=4), key=cost), agree(own, joint, np.zeros(4, int))
    assert agree(own, joint, np.array(best)).tolist() == list(best)
    assert all(cost(found) <= cost(np.where(np.arange(4) == k, c, found)) for k in range(4) for c in range(3))


def test_a_periods_plan_is_for_what_the_mean_vehicle_meets():
    bounds, loads, streams = parts([0.1] * 4)
    samples = [
        Sample(begin, end, loads._replace(rate=np.full(4, rate)), streams)
        for begin, end, rate in ((100, 400, 0.2), (400, 1000, 0.05), (1000, 9000, 0.0))
    ]
    plan = plan_for(bounds, samples)
    assert plan.loads.rate == pytest.approx([(60 * 0.2 + 30 * 0.05) / 90] * 4)
    assert (plan.greens.reshape(2, 2).sum(axis=1) + 8).tolist() == plan.cycles.tolist()
    assert nearer_way(np.diff(plan.offsets), plan.cycles[1]) == pytest.approx([12], abs=4)


def test_a_long_sample_counts_for_more_in_where_periods_part():
    _, loads, streams = parts([0.1, 0.1])

    def parting(*ends):
        rates = (loads._replace(rate=np.full(2, root**2)) for root in (0.1, 0.3, 0.52))
        return divide(
            [Sample(a, b, own, streams) for (a, b), own in zip(pairwise((500, *ends)), rates, strict=True)], 2
        )

    assert [parting(800, 1100, 1400), parting(1400, 1700, 2000)] == [[1100], [1400]]


@pytest.mark.parametrize(("limits", "cycles"), [((18, 108), [75, 66]), ((60, 60), [45, 45, 51])])
def test_a_light_changes_plan_at_the_end_of_a_cycle_and_reaches_its_new_offset_in_steps(limits, cycles):
    bounds, loads, _ = parts([0.1] * 4)
    bounds = bounds._replace(shortest=np.full(2, limits[0]), longest=np.full(2, limits[1]))
    old, new = (TimingPlan(np.full(2, cycle), np.array([0, at]), None, loads) for cycle, at in ((40, 30), (60, 11)))
    start, greens = transition(bounds, 1, old, new, 70.5)
    assert (start, [own.sum() + 8 for own in greens]) == (110, cycles)
    assert transition(bounds, 0, old, new, 120.0) == (120, [])


def test_lights_with_their_own_limits_are_split_together_as_each_is_alone():
    own = [([0.2, 0.05], {"min_green": 7.0, "max_green": 25.0}), ([0.05, 0.25], {"min_green": 9.0, "change": 6.0})]
    alone, cycles = [parts(rates, **timing)[:2] for rates, timing in own], np.array([[34], [50], [58]])
    bounds, loads = (
        kind._make(map(np.concatenate, zip(*each, strict=True)))
        for kind, each in zip((Bounds, Loads), zip(*alone, strict=True), strict=True)
    )
    firsts = np.array([0, 2, 4])
    together = split(bounds._replace(stages=firsts, cells=firsts), loads, cycles.repeat(2, axis=1))
    for found, *each in zip(together, *(split(*light, cycles) for light in alone), strict=True):
        assert found == pytest.approx(np.hstack(each))


@pytest.mark.parametrize("seed", range(6))
def test_three_stages_that_share_lanes_get_the_best_split_whatever_the_cycle_before(seed):
    chance, network = np.random.default_rng(seed), crossroads()
    rates, opens = chance.uniform(0.02, 0.15, 3), chance.uniform(0.2, 1)
    model = link_model(network, rates, saturation_flow=[opens / 2, 0.5, 0.5, 0.5], openness=[opens, 1, 1, 1])
    model.base_discharge[0] = 2.5 * (1 + opens)

    def cost(first, second):
        greens = opens * first + second, first, 48 - first - second
        return sum(textbook_cost(rate, green, 60) for rate, green in zip(rates, greens, strict=True))

    found = split(bounds_of(network), loads_of(network, model, rates), np.array([[30], [59], [60]]))[1][-1, 0]
    assert found == pytest.approx(min(cost(a, b) for a in range(5, 39) for b in range(5, 44 - a)), rel=1e-3)


def test_at_a_fixed_cycle_a_transition_may_run_five_seconds_over_it():
    bounds, loads, _ = parts([0.1] * 2)
    bounds = bounds._replace(shortest=np.array([60]), longest=np.array([60]))
    old, new = (TimingPlan(np.array([60]), np.array([at]), None, loads) for at in (0, 8))
    assert [own.sum() + 8 for own in transition(bounds, 0, old, new, 0.0)[1]] == [65, 63]


def test_a_periods_turning_ratios_are_those_of_the_mean_vehicle_too():
    bounds, loads, streams = parts([0.2, 0.1] * 2, min_green=12.0)
    quiet = Sample(0, 300, loads._replace(rate=loads.rate / 1e6), streams._replace(ratio=0 * streams.ratio))
    plan, alone = (plan_for(bounds, [*before, Sample(300, 600, loads, streams)]) for before in ([quiet], []))
    assert (plan.offsets.tolist(), plan.cycles.tolist()) == (alone.offsets.tolist(), alone.cycles.tolist())


@pytest.mark.parametrize("seed", range(20))
def test_on_a_grid_of_blocks_the_choices_come_near_the_best_of_all(seed):
    chance = np.random.default_rng(seed)
    pairs = (0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)
    own, joint = list(chance.random((6, 3))), [(a, b, chance.random((3, 3))) for a, b in pairs]

    def cost(choices):
        return sum(own[k][c] for k, c in enumerate(choices)) + sum(t[choices[a], choices[b]] for a, b, t in joint)

    assert cost(agree(own, joint, np.zeros(6, int))) <= 1.02 * min(map(cost, product(range(3), repeat=6)))
