"""A city's rules, read back from SUMO's own log."""

import xml.etree.ElementTree as ET
from itertools import pairwise

import numpy as np
import pytest

import greensplit
from greensplit.commands.grid import make_grid
from greensplit.settings import read_settings
from tests.helpers import EIGHT_PHASES, FOUR_STAGES, ROOT, cli, logic, nema, shown, variant
from tests.random_scenarios import Erratic, Hasty, Stubborn, random_scenario

STAGES = [state for _, state in FOUR_STAGES if "y" not in state and "G" in state]
pytestmark = pytest.mark.filterwarnings("ignore::controller.errors.GreensplitWarning")


@pytest.fixture
def four(cross, tmp_path):
    return variant(cross, tmp_path, logic("r0c0", FOUR_STAGES))


def greens(config, rules, controller, *options):
    """(start, length, stage) of each, from a run with no audit fault."""
    summary = greensplit.run(config, config.parent / "run", controller=controller, config=rules, sumo_options=options)
    assert summary["first_faults"] == []
    log = shown(config.parent / "run/sumo/signals.xml", "r0c0")
    return [(start, length, STAGES.index(state)) for start, length, state in log if state in STAGES]


def cycles(found):
    return np.diff([new[0] for old, new in pairwise(found) if new[2] < old[2]])


def steps(found):
    return {(new[2] - old[2]) % 4 for old, new in pairwise(found)}


def test_in_order_a_called_stage_is_not_left_out_although_it_is_in_a_free_sequence(four):
    assert steps(greens(four, {}, Hasty(), "--scale", "4")[:8]) == {2}
    assert steps(greens(four, {"sequence": "ordered"}, Hasty(), "--scale", "4")[4:]) == {1}


def test_in_order_a_stage_that_nobody_calls_is_left_out_unless_all_are_served_or_it_is_on_recall(four):
    assert 2 in steps(greens(four, {"sequence": "ordered"}, "adaptive", "--scale", "0.5"))
    every = greens(four, {"sequence": "all"}, "adaptive", "--scale", "0.5")
    assert steps(every) == {1} and every == greens(four, {"skip_stages": False}, "adaptive", "--scale", "0.5")
    found = greens(four, {"sequence": "ordered", "stage": {"1": {"recall": True}}}, Hasty(), "--scale", "0")
    assert [stage for *_, stage in found[:6]] == [0, 1, 3, 1, 3, 1]  # It asks for 2 at first.


@pytest.mark.parametrize(
    "controller", [Stubborn(), Hasty(), "adaptive", "cycle", "paper", "fixed", "actuated", "webster"]
)
def test_every_controller_keeps_the_cycle_between_its_bounds(controller, four):
    lengths = cycles(greens(four, {"sequence": "all", "min_cycle": 55, "max_cycle": 64}, controller, "--scale", "2"))
    assert len(lengths) >= 3 and 55 <= lengths.min() <= lengths.max() <= 64


def test_with_nobody_to_serve_a_light_in_order_rests_beyond_its_longest_cycle(four):
    found = greens(four, {"sequence": "ordered", "max_cycle": 60}, Stubborn(), "--scale", "0", "--end", "400")
    assert found[0][1] > 200


@pytest.mark.parametrize("controller", [Stubborn(), Hasty(), "actuated", "fixed"])
def test_a_stage_has_limits_of_its_own(controller, four):
    rules = {"skip_stages": False, "light": {"r0c0": {"stage": {"1": {"min_green": 11}, "2": {"max_green": 9}}}}}
    found = greens(four, rules, controller, "--scale", "3")
    assert min(length for _, length, stage in found if stage == 1) >= 11
    assert max(length for _, length, stage in found if stage == 2) <= 9


@pytest.mark.parametrize("controller", [Stubborn(), Erratic(), "adaptive", "actuated"])
def test_a_nema_phase_has_limits_and_recall_of_its_own_within_the_cycle(controller, cross, tmp_path):
    config = variant(cross, tmp_path, nema("r0c0", EIGHT_PHASES), end=420)
    rules = {"sequence": "ordered", "max_cycle": 80, "phase": {"3": {"min_green": 9, "recall": True}}}
    greens(config, rules, controller, "--scale", "2")
    log = shown(tmp_path / "run/sumo/signals.xml", "r0c0")
    starts, ends = (
        [b[0] for a, b in pairwise(log) if (a[2][15] == "G", b[2][15] == "G") == way] for way in ((0, 1), (1, 0))
    )
    assert len(ends) >= 4 and min(end - start for start, end in zip(starts, ends, strict=False)) >= 9
    barriers = [
        b[0] for a, b in pairwise(log) if not {*a[2][:4], *a[2][8:12]} & {*"Gg"} and "G" in b[2][:4] + b[2][8:12]
    ]
    assert max(np.diff(barriers)) <= 80


@pytest.mark.parametrize("controller", [Erratic(), "actuated"])
def test_walks_get_their_time_and_slow_walkers_theirs(controller, tmp_path):
    config = make_grid(tmp_path, rows=1, cols=1, pedestrians=300, duration=200)
    net = ET.parse(tmp_path / "grid.net.xml")
    length = max(float(edge[0].get("length")) for edge in net.iter("edge") if edge.get("function") == "crossing")

    def shortest(rules):
        summary = greensplit.run(
            config, tmp_path / "run", controller=controller, config=rules, sumo_options=["-e", "200"]
        )
        assert summary["first_faults"] == []
        log = shown(tmp_path / "run/sumo/signals.xml", "r0c0")
        walks = [(start, seconds) for start, seconds, state in log if "G" in state[-4:]][1:]
        return min(seconds for _, seconds in walks), np.diff([start for start, _ in walks]).min()

    assert shortest({"walk": 22})[0] == 22
    assert length / 0.4 <= shortest({"walking_speed": 0.4})[1] < length / 0.4 + 10


def plan_cycles(run):
    found = [shown(run / "sumo/signals.xml", light) for light in ("r0c0", "r0c1")]
    return [set(np.diff([start for start, _, state in log if state == log[0][2]]).tolist()) for log in found]


@pytest.mark.parametrize("controller", ["cycle", "fixed"])
def test_a_plan_keeps_a_fixed_cycle(controller, pair, tmp_path):
    rules = {"cycle": 71, "light": {"r0c1": {"cycle": 53}}}
    assert greensplit.run(pair, tmp_path, controller=controller, config=rules)["first_faults"] == []
    assert plan_cycles(tmp_path) == [{71}, {53}]


@pytest.mark.parametrize(("group", "least"), [({}, 77), ({"cycle": 83}, 83)])
def test_an_exported_plan_has_one_cycle_in_a_group(group, least, pair, tmp_path):
    rules = {"group": {"main": {"lights": ["r0c0", "r0c1"], **group}}, "light": {"r0c1": {"min_cycle": 77}}}
    greensplit.run(pair, tmp_path / "run", config=rules)
    assert cli("export", tmp_path / "run", "--out", tmp_path / "plan.xml").returncode == 0
    one, other = (sum(float(p.get("duration")) for p in own) for own in ET.parse(tmp_path / "plan.xml").iter("tlLogic"))
    assert one == other >= least and one == group.get("cycle", one)


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        (
            {"min_green": 10, "max_cycle": 59},
            r"'r0c0'.*\(10 \+ 4\) \+ \(10 \+ 6\) \+ \(10 \+ 4\) \+ \(10 \+ 6\) = 60 s",
        ),
        ({"max_green": 10, "min_cycle": 61}, r"'r0c0'.*longest greens.* = 60 s"),
        ({"cycle": 39}, r"'r0c0'.* = 40 s"),
        ({"min_cycle": 130}, "'r0c0'.*over 120 s"),
        ({"min_cycle": 90, "light": {"r0c0": {"max_cycle": 80}}}, "'r0c0' is above max_cycle: 90 > 80"),
        ({"min_green": 7, "stage": {"1": {"max_green": 6}}}, "in stage 1 is above max_green: 7 > 6"),
        ({"sequence": "ordered", "skip_stages": False}, "contradicts"),
        ({"sequence": "fixed"}, "free, ordered, all"),
        ({"stage": {"4": {"recall": True}}}, "no stage 4.*stage.3"),
        ({"phase": {"2": {"recall": True}}}, "no phase 2"),
        ({"stage": {"first": {}}}, "under its number"),
        ({"group": {"a": {"lights": ["r0c0"]}, "b": {"lights": ["r0c0"]}}}, "in the groups 'a' and 'b'"),
        ({"group": {"a": {"lights": ["r0c9"]}}}, "no light 'r0c9'"),
        ({"group": {"a": {"lights": "r0c0"}}}, "needs its lights"),
        (
            {"group": {"a": {"lights": ["r0c0"], "cycle": 60}}, "light": {"r0c0": {"cycle": 70}}},
            "has 70, the group has 60",
        ),
    ],
)
def test_rules_that_contradict_each_other_are_refused_with_the_arithmetic(rules, words, four):
    with pytest.raises(greensplit.GreensplitError, match=words):
        greensplit.run(four, four.parent / "run", config=rules)


def test_a_group_whose_lights_can_share_no_cycle_is_refused(pair, tmp_path):
    own = {"r0c0": {"min_cycle": 80}, "r0c1": {"max_cycle": 70}}
    with pytest.raises(greensplit.GreensplitError, match="'r0c0' needs at least 80 s, and light 'r0c1' at most 70"):
        greensplit.run(pair, tmp_path, controller="cycle", config={"group": {"a": {"lights": [*own]}}, "light": own})


def test_recorded_rules_read_back_the_same():
    own = {"a": {"sequence": "all", "phase": {"2": {"recall": True, "max_green": 30}}}}
    rules = {"sequence": "ordered", "walk": 7, "light": own, "group": {"g": {"lights": ["a", "b"], "cycle": 90}}}
    assert read_settings(read_settings(rules).record()) == read_settings(rules)


def test_the_report_names_a_rival_that_cannot_keep_a_rule(cross, tmp_path):
    greensplit.compare(cross, tmp_path, controllers=["native", "fixed"], seeds=1, config=ROOT / "examples/agency.toml")
    page = (tmp_path / "report.html").read_text()
    assert "native cannot keep min_green, sequence, max_cycle, walk" in page and "fixed cannot" not in page


@pytest.mark.parametrize(("seed", "kind"), [(1, ""), (2, "limits"), (3, "nema")])
def test_random_programs_under_rules(seed, kind, tmp_path):
    rules = {"sequence": "ordered", "min_green": 6, "min_cycle": 30, "max_cycle": 160, "walk": 7}
    summary = greensplit.run(
        random_scenario(seed, tmp_path, kind), tmp_path / "run", controller=Erratic(), config=rules
    )
    assert summary["first_faults"] == [] and summary["controlled"]
