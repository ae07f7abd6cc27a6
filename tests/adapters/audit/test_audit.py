"""Unsafe controllers drive real SUMO past the guard, and the audit must catch each in SUMO's log."""

import libsumo
import pytest

import greensplit
from adapters import site
from adapters.audit.checks import audit
from adapters.audit.log import read_log
from adapters.audit.terms import Tenure
from adapters.files import scenario
from adapters.process.connection import launch
from adapters.signals.stages import read_cycle
from adapters.signals.terms import terms_of
from tests.helpers import EW, FOUR_STAGES, NS, logic, variant

LOG = '<timedEvent type="SaveTLSSwitchStates" source="r0c0" dest="log.xml"/>'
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
        (swap(1, (4, "yyyyrrrrGGGgrrrr"), (4, "rrrrrrrryyyyrrrr")), {"yellow trap"}),
    ],
)
def test_each_breach_is_named(intervals, rules, cross, tmp_path):
    assert breaches(FOUR_STAGES, intervals, cross, tmp_path) == rules


def breaches(program, intervals, cross, tmp_path):
    config = variant(cross, tmp_path, logic("r0c0", program) + LOG)
    with launch(config, tmp_path / "sumo.log", "libsumo") as sumo:
        for seconds, state in intervals * 2:
            sumo.trafficlight.setRedYellowGreenState("r0c0", state)
            sumo.simulationStep(sumo.simulation.getTime() + seconds)
        end = sumo.simulation.getTime()
    found = site.read_site(scenario.load(config))
    cycle = read_cycle(found.programs["r0c0"]["own"], found.roads.junctions["r0c0"])
    faults = audit(terms_of(cycle, 1.0), read_log(tmp_path / "log.xml")["r0c0"], Tenure(0.0), end, 1.0)
    return {fault.rule for fault in faults}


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
