"""Unsafe controllers drive real SUMO past the guard, and the audit must catch each in SUMO's log."""

import libsumo
import pytest

import greensplit
from adapters.audit.terms import Call
from adapters.process.connection import launch
from tests.helpers import EIGHT_PHASES, EW, FOUR_STAGES, NS, faults, log_request, logic, nema, variant, waut

EVERYBODY = [Call((link,), 0, 9999) for link in range(16)]
RED, NS_ENDS, EW_ENDS = "r" * 16, "yyyyrrrryyyyrrrr", "rrrryyyyrrrryyyy"
SAFE = [(10, NS), (4, NS_ENDS), (2, RED), (10, EW), (4, EW_ENDS), (2, RED)]


def swap(place, *intervals):
    return [*SAFE[:place], *intervals, *SAFE[place + 1 :]]


@pytest.mark.parametrize(
    ("intervals", "rules"),
    [
        (SAFE, set()),
        (swap(0, (10, "GGGGrrrrGGGGrrrr")), {"conflict"}),
        (swap(1, (4, RED)), {"yellow"}),
        (swap(1, (3, NS_ENDS), (1, RED)), {"yellow"}),
        (swap(2), {"clearance"}),
        (swap(0, (4, NS)), {"minimum green"}),
        (swap(0, (60, NS)), {"maximum green"}),
        (swap(2, (115, RED)), {"maximum wait"}),
        (swap(0, (10, "GGGgsrrrGGGgrrrr")), {"conflict"}),
        (swap(3, (1, "rrrrGrrrrrrrrrrr"), (4, "rrrryrrrrrrrrrrr"), (10, EW)), {"minimum green"}),
        (swap(0, (6, "rrrGrrrrrrrGrrrr"), (10, NS)), {"yellow"}),
        (swap(1, (4, "yyyyrrrrGGGgrrrr"), (4, "rrrrrrrryyyyrrrr")), {"yellow trap"}),
        ([(10, "GGGgrrrrrrrrrrrr"), (4, "yyyyrrrrrrrrrrrr"), *SAFE[2:]], set()),
        ([(70, "GGGgrrrrrrrrrrrr"), (4, "yyyyrrrrrrrrrrrr"), *SAFE[2:]], {"maximum green", "maximum wait"}),
        ([(60, "GGGgrrrrrrrrrrrr"), (4, "yyyyrrrrrrrrrrrr"), *SAFE[2:]], {"maximum green", "maximum wait"}),
        (swap(0, (10, "GGGgrrrrrrrrrrrr"), (10, NS)), {"late start"}),
    ],
)
def test_each_breach_is_named(intervals, rules, cross, tmp_path):
    assert breaches(FOUR_STAGES, intervals, cross, tmp_path) == rules


def breaches(program, intervals, cross, tmp_path, calls=EVERYBODY):
    config = variant(
        cross, tmp_path, (program if isinstance(program, str) else logic("r0c0", program)) + log_request("r0c0")
    )
    with launch(config, tmp_path / "sumo.log", "libsumo") as sumo:
        for seconds, state in intervals * 2:
            sumo.trafficlight.setRedYellowGreenState("r0c0", state)
            sumo.simulationStep(sumo.simulation.getTime() + seconds)
        end = sumo.simulation.getTime()
    return {fault.rule for fault in faults(config, end, [(0,)], calls=calls)}


@pytest.mark.parametrize(("red", "rules"), [(200, set()), (300, {"longest red"})])
def test_an_empty_road_may_wait_five_minutes(red, rules, cross, tmp_path):
    assert breaches(FOUR_STAGES, swap(0, (red, NS)), cross, tmp_path, calls=[]) == rules


@pytest.mark.parametrize(
    ("green", "rules"), [(19, {"minimum green"}), (20, set()), (30, set()), (45, {"maximum green"})]
)
def test_limits_on_a_link(green, rules, cross, tmp_path):
    program = logic("r0c0", SAFE, kind="actuated", parameters={"linkMinDur:5": 20, "linkMaxDur:6": 30})
    assert breaches(program, swap(3, (green, EW)), cross, tmp_path) == rules


MAIN, SIDE = "GGGgsrrrGGGgsrrr", "srrrGGGgsrrrGGGg"
RINGS = [(12, MAIN), (4, "yyyysrrryyyysrrr"), (2, RED), (8, SIDE), (4, "srrryyyysrrryyyy"), (1, RED)]


@pytest.mark.parametrize(
    ("place", "instead", "rules"),
    [
        (0, [(12, MAIN)], set()),
        (0, [(4, "GGGGsrrrsrrrsrrr"), (3, "GGGysrrrsrrrsrrr"), (1, "GGGrsrrrsrrrsrrr"), (12, MAIN)], set()),
        (0, [(11, MAIN)], {"minimum green"}),  # enough for phase 2, not for 6
        (0, [(12, "GGGgsrrrsrrrGGGg"), (4, "GGGgsrrrsrrryyyy"), (1, "GGGgsrrrsrrrsrrr"), (12, MAIN)], {"conflict"}),
        (2, [(1, RED)], {"clearance"}),
        (3, [(45, SIDE)], {"maximum green"}),
    ],
)
def test_rings_and_barriers(place, instead, rules, cross, tmp_path):
    found = breaches(nema("r0c0", EIGHT_PHASES), [*RINGS[:place], *instead, *RINGS[place + 1 :]], cross, tmp_path)
    assert rules <= found and bool(rules) == bool(found)


@pytest.mark.parametrize(("switch", "rules"), [(9000, set()), (20, {"conflict"})])
def test_the_night_program_is_unlawful_by_day(switch, rules, cross, tmp_path):
    day = [
        (10, "GGGgrrrrrrrrrrrr"),
        (4, "yyyyrrrrrrrrrrrr"),
        (10, "rrrrrrrrGGGgrrrr"),
        (4, "rrrrrrrryyyyrrrr"),
        *SAFE[2:],
    ]
    programs = logic("r0c0", SAFE, "night") + logic("r0c0", day, "day") + waut("r0c0", "night", {switch: "day"})
    assert breaches(programs, SAFE * 3, cross, tmp_path) == rules


@pytest.mark.parametrize(
    ("lead", "rules"),
    [
        ([(2, "rrrruuuurrrruuuu")], set()),
        ([(1, RED), (1, "rrrruuuurrrruuuu")], {"red-yellow"}),
        ([(2, RED)], {"red-yellow"}),
    ],
)
def test_red_yellow_keeps_its_time(lead, rules, cross, tmp_path):
    assert breaches(swap(2, (2, "rrrruuuurrrruuuu")), swap(2, *lead), cross, tmp_path) == rules


class Saboteur:
    """Goes behind the guard's back, once."""

    def choose(self, light):
        if light.time == 2:
            libsumo.trafficlight.setRedYellowGreenState(light.id, "G" * 16)
        return light.stage


def test_a_run_reports_what_the_audit_finds(cross, tmp_path):
    summary = greensplit.run(cross, tmp_path, controller=f"{__name__}:Saboteur", backend="libsumo")
    assert summary["audit_faults"] > 0
    assert ("r0c0", 2.0, "conflict") in {(f["light"], f["time"], f["rule"]) for f in summary["first_faults"]}
