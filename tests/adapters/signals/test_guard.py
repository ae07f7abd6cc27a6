"""The guard's deadlines on paper, and the safety rules in SUMO's log when a controller asks for the worst."""

from itertools import pairwise

import numpy as np
import pytest

import greensplit
from adapters.signals.guard import Guard
from tests.adapters.signals.test_stages import light
from tests.helpers import EW, NS, logic, shown, variant

THREE = [("Grr", 20), ("yrr", 3), ("rGr", 20), ("ryr", 3), ("rrG", 20), ("rry", 3)]
FOES = [(0, 1), (0, 2), (1, 2)]


def test_deadlines_leave_time_to_reach_every_link():
    guard = Guard(light(THREE, FOES), 1.0, 1.0)
    # By way of stage 1, link 2 comes after 3 + 5 + 3 s. By way of stage 2, link 1 comes after 3 + 8 + 8 s.
    assert guard.deadlines(0).tolist() == [-np.inf, 120 - 11, 120 - 19]
    guard.leave(0, 1, 50.0)
    guard.leave(1, 0, 70.0)
    assert guard.deadlines(0).tolist() == [-np.inf, 120 - 11, 120 - 3]


def test_the_wait_counts_from_when_the_road_was_last_empty():
    guard = Guard(light(THREE, FOES), 1.0, 1.0)
    guard.notice(np.array([0.0, 100.0, 250.0]))  # Link 2 is then due by its longest red, at 300 s.
    assert guard.deadlines(0).tolist() == [-np.inf, 220 - 3, 220 - 19]


def test_take_over_counts_the_red_that_the_program_has_already_shown():
    guard = Guard(light(THREE, FOES), 1.0, 1.0)
    guard.take_over(0, since=1000.0, begin=0.0)  # Link 1 has been red for 26 s, and link 2 for 3 s.
    assert guard.deadlines(0)[1:].tolist() == [974 + 120 - 3, 974 + 120 - 19]


def test_the_outlook_has_the_deadlines_of_each_stage_that_might_come_next():
    outlook = Guard(light(THREE, FOES), 1.0, 1.0).outlook(0)
    assert outlook[0].tolist() == [-np.inf, 109, 101]
    assert outlook[1].tolist() == [101, -np.inf, 117]  # By then only link 2 is still waiting.


def test_times_round_up_to_the_step():
    assert Guard(light(THREE, FOES), 2.0, 2.0).deadlines(0)[1] == 120 - (4 + 6 + 4)


class Restless:
    def choose(self, light):
        return 1 - light.stage


class Stubborn:
    def choose(self, light):
        return 0


LIMITS = 'minDur="8" maxDur="25"'
PROGRAM = [(20, NS, LIMITS), (4, "yyyyrrrryyyyrrrr"), (2, "r" * 16), (1, "rrrruuuurrrruuuu")]
PROGRAM += [(20, EW, LIMITS), (3, "rrrryyyyrrrryyyy"), (1, "r" * 16), (2, "uuuurrrruuuurrrr")]


def log_of(controller, cross, folder, **options):
    config = variant(cross, folder, logic("r0c0", PROGRAM), **options)
    summary = greensplit.run(config, folder / "run", controller=f"{__name__}:{controller}")
    assert summary["audit_faults"] == 0
    return shown(folder / "run/sumo/signals.xml", "r0c0")


@pytest.mark.parametrize("step", [1, 0.25])
def test_a_restless_controller_gets_minimum_greens_and_every_clearance(step, cross, tmp_path):
    log = log_of("Restless", cross, tmp_path, step_length=step)
    assert [(length, state) for _, length, state in log[:16]] == 2 * [(min(d, 8), s) for d, s, *_ in PROGRAM]


def test_a_stubborn_controller_gets_the_maximum_green_while_others_wait(cross, tmp_path):
    assert {length for start, length, state in log_of("Stubborn", cross, tmp_path) if state == NS and start} == {25}


def test_an_empty_road_gets_its_green_every_five_minutes(cross, tmp_path):
    (tmp_path / "none.xml").write_text("<routes/>")
    log = log_of("Stubborn", cross, tmp_path, route_files="none.xml", end=700)
    greens = [(start, start + length) for start, length, state in log if state == EW]
    assert {start - ended for (_, ended), (start, _) in pairwise(greens)} == {300}
