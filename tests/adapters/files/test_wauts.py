"""Our reading of WAUTs against what plain SUMO does with them."""

import random

import libsumo
import pytest

import greensplit
from adapters.files import scenario
from adapters.files.wauts import read_wauts
from tests.helpers import FOUR_STAGES, TWO_STAGES, logic, shown, variant, waut

PROGRAMS = "".join(logic("r0c0", TWO_STAGES, name) for name in "abcds")


def table(switches, name="w", start="s", **attributes):
    more = " ".join(f'{key}="{value}"' for key, value in attributes.items())
    body = "".join(f'<wautSwitch time="{time}" to="{program}"/>' for time, program in switches)
    return (
        f'<WAUT id="{name}" startProg="{start}" {more}>{body}</WAUT><wautJunction wautID="{name}" junctionID="r0c0"/>'
    )


def both_readings(cross, folder, tables, **options):
    """The program in each step: as SUMO runs it, and as we read it."""
    config = variant(cross, folder, PROGRAMS + tables, route_files=None, end=None, no_warnings="true", **options)
    ours, theirs, times = read_wauts(scenario.load(config))["r0c0"], [], []
    libsumo.start(["sumo", "-c", str(config)])
    for _ in range(250):
        times.append(libsumo.simulation.getTime())
        libsumo.simulationStep()
        theirs.append(libsumo.trafficlight.getProgram("r0c0"))
    libsumo.close()
    return theirs, [ours.current(time) for time in times]


@pytest.mark.parametrize(
    ("tables", "begin", "expected"),
    [
        (table([(10, "a"), (30, "b")], refTime="0:00:05"), 0, {14: "s", 15: "a", 35: "b"}),
        (table([(10, "a"), (30, "b")], period=50), 0, {59: "b", 60: "a", 230: "b"}),
        (table([(10, "a"), (30, "b")], period=50), 120, {0: "b", 50: "b"}),  # It begins past its first lap.
        (table([(10, "a"), (30, "b")], period=50, refTime=30), 0, {0: "a", 10: "b", 90: "a", 249: "a"}),
        (table([(10, "a"), (40, "c"), (30, "b"), (60, "a")]), 0, {30: "a", 40: "c", 249: "c"}),
        (table([(10, "a"), (30, "b")]) + table([(20, "c")], "v", "d"), 0, {0: "d", 10: "a", 20: "c", 30: "b"}),
    ],
)
def test_worked_examples(tables, begin, expected, cross, tmp_path):
    theirs, ours = both_readings(cross, tmp_path, tables, begin=begin)
    assert ours == theirs and {step: ours[step] for step in expected} == expected


@pytest.mark.parametrize("seed", range(12))
def test_random_tables(seed, cross, tmp_path):
    chance = random.Random(seed)
    switches = [(chance.randrange(200) / 2, chance.choice("abcd")) for _ in range(chance.randint(1, 4))]
    switches = switches if chance.random() < 0.3 else sorted(switches)
    tables = table(switches, refTime=chance.choice([0, 0, 7, -20, 60]), period=chance.choice([0, 60, 110]))
    options = {"begin": chance.choice([0, 0, 14, 70]), "step_length": chance.choice([1, 0.5, 0.7, 2])}
    theirs, ours = both_readings(cross, tmp_path, tables, **options)
    assert ours == theirs


def test_a_light_follows_two_wauts_with_whole_yellows(cross, tmp_path):
    programs = logic("r0c0", FOUR_STAGES, "four") + logic("r0c0", TWO_STAGES, "two")
    tables = waut("r0c0", "four", {70: "two", 200: "two"}) + table([(131, "four")], "evening", "four")
    summary = greensplit.run(variant(cross, tmp_path, programs + tables), tmp_path / "run")
    yellows = [
        (time, length) for time, length, state in shown(tmp_path / "run/sumo/signals.xml", "r0c0") if "y" in state
    ]
    for start, stop, length in ((0, 66, 4), (90, 128, 3), (150, 196, 4), (220, 300, 3)):
        assert {own for time, own in yellows if start < time < stop} == {length}
    assert summary["audit_faults"] == 0
