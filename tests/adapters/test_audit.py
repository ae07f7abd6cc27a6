"""Unsafe controllers drive real SUMO past the guard, and the audit must catch each in SUMO's log."""

import pytest

from adapters import audit, scenario, site
from adapters.connection import launch
from adapters.signals import Tenure
from adapters.stages import read_cycle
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
    config = variant(cross, tmp_path, logic("r0c0", FOUR_STAGES) + LOG)
    with launch(config, tmp_path / "sumo.log", "libsumo") as sumo:
        for seconds, state in intervals * 2:
            sumo.trafficlight.setRedYellowGreenState("r0c0", state)
            sumo.simulationStep(sumo.simulation.getTime() + seconds)
        end = sumo.simulation.getTime()
    found = site.read_site(scenario.load(config))
    cycle = read_cycle(found.programs["r0c0"]["own"], found.roads.junctions["r0c0"])
    faults = audit.audit(cycle, audit.read_log(tmp_path / "log.xml")["r0c0"], Tenure(0.0), end, 1.0)
    assert {fault.rule for fault in faults} == rules
