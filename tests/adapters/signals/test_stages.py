"""Stages and changes, against answers worked out on paper."""

import pytest

from adapters.sensing.roads import Crossing, Junction, Link
from adapters.signals.lights import ONE_STAGE, prepare
from adapters.signals.programs import Phase, Program
from adapters.signals.rules.limits import Limits


def light(phases, foes, walks=(), turns=(), kind="static", parameters=None, skipping=True, **limits):
    size = len(phases[0][0])
    junction = Junction(
        [Link(f"in{i}_0", f"out{i}_0", "", "r" if i in turns else "s", "J", i) for i in range(size) if i not in walks],
        [Crossing(f"c{i}", (), i, 12.0) for i in walks],
        {pair for a, b in foes for pair in ((a, b), (b, a))},
    )
    program = Program("J", "0", kind, tuple(Phase(*phase) for phase in phases), parameters=parameters or {})
    return prepare(program, junction, Limits(**limits), skipping)


def stages(found):
    return [(stage.state, stage.minimum, stage.maximum, stage.change_time) for stage in found.stages]


def change(found, start, goal):
    return [(interval.state, interval.duration) for interval in found.changes[start][goal]]


def test_a_green_in_pieces_is_one_stage_even_across_the_cycles_end():
    phases = [("Gr", 2), ("Gr", 1), ("yr", 3), ("rr", 2), ("rG", 3), ("ry", 3), ("Gr", 60)]
    assert stages(light(phases, [(0, 1)])) == [("Gr", 5, 63, 5), ("rG", 3, 50, 3)]


def test_stated_limits_add_up_and_settings_only_tighten_them():
    phases = [("Gr", 10, 6, 15), ("Gr", 10, 10, 10), ("yr", 3), ("rG", 20, 8, 30), ("ry", 3)]
    assert stages(light(phases, [(0, 1)], min_green=2, max_green=99)) == [("Gr", 16, 25, 3), ("rG", 8, 30, 3)]
    assert stages(light(phases, [(0, 1)], min_green=12, max_green=20)) == [("Gr", 16, 20, 3), ("rG", 12, 20, 3)]


def test_a_pedestrian_clearance_is_no_stage_and_survives_a_skip():
    phases = [("GrrG", 30), ("Grrr", 6), ("yrrr", 3), ("rGrr", 20), ("ryrr", 3), ("rrGr", 20), ("rryr", 3)]
    found = light(phases, [(0, 1), (0, 2), (1, 2), (3, 1), (3, 2)], walks=[3])
    assert [stage.state for stage in found.stages] == ["GrrG", "rGrr", "rrGr"]
    assert change(found, 0, 2) == [("Grrr", 6), ("yrrr", 3)]


def test_a_clearance_that_runs_under_a_released_turn_keeps_its_time():
    phases = [("GrrG", 25), ("GGrr", 18), ("yyrr", 3), ("rrGr", 20), ("rryr", 3)]
    found = light(phases, [(0, 2), (1, 2), (3, 1), (3, 2)], walks=[3], turns=[1])
    assert stages(found)[1] == ("GGrr", 18, 50, 3)
    assert change(found, 0, 2) == [("Grrr", 18), ("yrrr", 3)]


@pytest.mark.parametrize("all_red", [("rrg", 12), ("rrG", 12), ("rrg", 3, 2, 4)])
def test_an_all_red_is_no_stage_though_a_free_turn_runs_through_it(all_red):
    found = light([("Grg", 30), ("yrg", 3), all_red, ("rGg", 30), ("ryg", 3), all_red], [(0, 1)])
    assert stages(found) == [("Grg", 5, 50, 3 + all_red[1]), ("rGg", 5, 50, 3 + all_red[1])]


def test_a_skip_keeps_the_yellow_the_all_red_and_the_red_yellow():
    phases = [("Grr", 20), ("Yrr", 4), ("rrr", 2), ("rur", 1), ("rGr", 20), ("ryr", 3), ("rru", 1), ("rrG", 9)]
    found = light([*phases, ("rry", 3), ("urr", 1)], [(0, 1), (0, 2), (1, 2)])
    assert change(found, 0, 2) == [("Yrr", 4), ("rrr", 2), ("rru", 1)]


def test_a_skip_stops_the_opposing_flow_rather_than_trap_a_turn():
    # Link 1 turns across link 2. Straight from the first stage to the third, 2 would run on.
    phases = [("GgGr", 30), ("yyyr", 3), ("rrrG", 20), ("rrry", 3), ("rrGr", 10)]
    found = light(phases, [(1, 2), (0, 3), (1, 3), (2, 3)])
    assert change(found, 0, 2) == [("yyyr", 3)]


def test_a_protected_turn_ends_through_its_yellow_before_it_yields():
    phases = [("GgGr", 30), ("Ggyr", 3), ("GGrr", 6), ("yyrr", 3), ("rrrG", 20), ("rrry", 3)]
    assert change(light(phases, [(1, 2), (0, 3), (1, 3), (2, 3)]), 1, 0) == [("Gyrr", 3)]


def test_a_link_green_only_between_stages_rules_out_skips():
    phases = [("Grrr", 20), ("yrrG", 3), ("rGrr", 20), ("ryrr", 3), ("rrGr", 20), ("rryr", 3)]
    assert [list(ways) for ways in light(phases, [(0, 1), (1, 2), (0, 2)]).changes] == [[1], [2], [0]]


def test_a_road_whose_green_is_all_in_short_pieces_gets_a_stage():
    phases = [("Grrr", 20), ("yrrr", 3), ("rGrr", 2), ("rGGr", 4), ("rGGu", 1), ("ryyG", 2), ("rrrG", 20), ("rrry", 3)]
    found = light(phases, [(0, 1), (0, 2), (0, 3)])
    assert stages(found)[1] == ("rGGr", 4, 50, 3)
    assert [list(ways) for ways in found.changes] == [[1], [2], [0]]


def test_next_decides_the_order_and_only_actuated_programs_branch():
    phases = [("Grr", 20), ("yrr", 3, None, None, (4, 2)), ("rGr", 20), ("ryr", 3, None, None, (0,))]
    phases += [("rrG", 20), ("rry", 3)]
    assert [stage.state for stage in light(phases, []).stages] == ["Grr", "rrG"]
    assert [stage.state for stage in light(phases, [], kind="actuated").stages] == ["Grr", "rrG", "Grr", "rGr"]


def test_a_stage_may_only_protect_a_turn():
    phases = [("GGg", 30), ("yGg", 3), ("rGG", 15), ("rGg", 3)]
    assert stages(light(phases, [(0, 2)])) == [("GGg", 5, 50, 3), ("rGG", 5, 50, 3)]


@pytest.mark.parametrize(("kind", "seconds"), [("actuated", 4), ("static", 10)])
def test_a_clearance_with_limits_lasts_as_long_as_sumo_would_run_it(kind, seconds):
    phases = [("Gr", 30), ("yr", 5, 3, 5), ("rr", 5, 1, 8), ("rG", 30), ("ry", 3)]
    assert stages(light(phases, [(0, 1)], kind=kind))[0][3] == seconds


def test_limits_on_a_link_become_those_of_its_stages():
    # Link 0 is green through two stages and the 3 s between them; link 2 in one stage.
    phases = [("GGr", 20, 5, 30), ("Gyr", 3), ("Grr", 20, 5, 30), ("yrr", 3), ("rrG", 20, 5, 30), ("rry", 3)]
    limits = {"linkMinDur:0": "20", "linkMaxDur:0": "40", "linkMinDur:2": "12", "linkMaxDur:2": "18"}
    first, second, third = stages(light(phases, [(0, 2), (1, 2)], kind="actuated", parameters=limits, skipping=False))
    assert (first[1] + 3 + second[1], first[2] + 3 + second[2]) == pytest.approx((20, 40))
    assert third == ("rrG", 12, 18, 3)


def test_a_light_that_keeps_its_order_may_leave_out_a_walk():
    phases = [("Grr", 20), ("yrr", 3), ("rrG", 8), ("rrr", 6), ("rGr", 20), ("ryr", 3)]
    found = light(phases, [(0, 1), (0, 2), (1, 2)], walks=[2], skipping=False)
    assert [sorted(ways) for ways in found.changes] == [[1, 2], [2], [0]]


@pytest.mark.parametrize(
    ("phases", "kind", "reason"),
    [
        ([("Gr", 20), ("rG", 20)], "NEMA", "ring1"),
        ([("Gr", 20), ("rG", 20)], "swarm", "type 'swarm'"),
        ([("Gr", 20), ("rG", 20, 5, 30, (), "", {"earlyTarget": "tram"})], "actuated", "switching rules"),
        ([("oO", 20)], "static", "switched off"),
        ([("G", 20), ("y", 3), ("r", 20)], "static", ONE_STAGE),
    ],
)
def test_lights_left_alone_have_a_reason(phases, kind, reason):
    assert reason in light(phases, [], kind=kind)
