"""NEMA controllers: the stages on paper, and each phase's own times in SUMO's log."""

from itertools import groupby, pairwise, product

import numpy as np
import pytest

import greensplit
from adapters.files import scenario
from adapters.signals.rules.limits import Limits
from adapters.site import read_site
from controller.network import Request
from greensplit.runs.catalogue import PROGRAMMED
from greensplit.runs.loop import Loop
from tests.helpers import EIGHT_PHASES, EW, NS, nema, shown, variant


def prepared(cross, folder, skipping=True, **parameters):
    site = read_site(scenario.load(variant(cross, folder, nema("r0c0", EIGHT_PHASES, **parameters))))
    return site.repertoires({"r0c0": Limits()}, skipping)["r0c0"].prepared("own")


def pair_of(state):
    """The phases whose links all have their best letter in this state."""

    def full(own):
        return all(now == "G" for letter, now in zip(own, state, strict=True) if letter == "G")

    return tuple(number for number, (own, *_) in EIGHT_PHASES.items() if full(own))


def ways(light):
    pairs = [pair_of(stage.state) for stage in light.stages]
    return {pairs[k]: {pairs[goal]: change for goal, change in own.items()} for k, own in enumerate(light.changes)}


def test_stages_are_a_phase_of_each_ring_on_one_side_of_the_barrier(cross, tmp_path):
    assert set(ways(prepared(cross, tmp_path))) == {(1, 5), (2, 5), (1, 6), (2, 6), (3, 7), (4, 7), (3, 8), (4, 8)}
    assert list(ways(prepared(cross, tmp_path, skipping=False))) == [(1, 5), (2, 6), (3, 7), (4, 8)]


def test_no_ring_passes_a_phase_on_recall_or_traps_a_turn(cross, tmp_path):
    recalled, free = ways(prepared(cross, tmp_path)), ways(prepared(cross, tmp_path, minRecall=""))
    assert (4, 8) not in recalled[1, 5] and (4, 8) in free[1, 5] and (4, 8) in recalled[2, 6]
    assert (2, 5) not in free[2, 6]  # Phase 6's yielding turn would end while 2 ran on.


def test_each_phase_keeps_its_own_yellow_and_red_and_right_turns_go_on_red(cross, tmp_path):
    change = ways(prepared(cross, tmp_path))[2, 6][4, 8]
    assert [(i.state, i.duration) for i in change] == [("yyyysrrryyyysrrr", 4), ("rrrrsrrrrrrrsrrr", 2)]
    change = ways(prepared(cross, tmp_path))[2, 5][2, 6]
    assert [(i.state, i.duration) for i in change] == [("GGGysrrrsrrrsrrr", 3), ("GGGrsrrrsrrrsrrr", 1)]


def spells(log, link):
    runs = [list(own) for green, own in groupby(log, lambda entry: entry[2][link] == "G") if green]
    return [sum(length for _, length, _ in own) for own in runs[1:-1]]


@pytest.mark.parametrize("controller", ["adaptive", "cycle", "paper", "max-pressure", *PROGRAMMED])
def test_every_controller_runs_a_nema_light(controller, cross, tmp_path):
    config = variant(cross, tmp_path, nema("r0c0", EIGHT_PHASES, maxRecall="4"), end=400)
    summary = greensplit.run(config, tmp_path / "run", controller=controller)
    assert (summary["controlled"], summary["first_faults"]) == (["r0c0"], [])
    log = shown(tmp_path / "run/sumo/signals.xml", "r0c0")
    assert set(spells(log, 5)) == {25} or controller in ("native", "actuated")  # Phase 4 is recalled to its maximum.
    assert min(spells(log, 9)) >= 12 and max(spells(log, 9)) <= 40 and summary["arrivals"] > 60


def left_turns(log):
    """When the protected greens of phases 1 and 5 end, and those of 2 and 6 begin."""

    def first(link, letter, since):
        return next(time for time, _, state in log if state[link] == letter and time >= since)

    start = next(time for time, _, state in log if pair_of(state) == (1, 5))
    return [first(link, letter, start) - start for link, letter in ((11, "y"), (3, "y"), (1, "G"), (9, "G"))]


@pytest.mark.parametrize(("second_ring", "times"), [(6, [4, 6, 8, 10]), (9, [4, 9, 8, 13])])
def test_a_ring_ends_its_phase_while_the_other_clears_or_just_after(second_ring, times, cross, tmp_path, monkeypatch):
    pairs, began = [pair_of(stage.state) for stage in prepared(cross, tmp_path).stages], []

    def decide(_, seen):
        pair, now = pairs[seen.showing.stage[0]], seen.time
        if pair == (1, 5) and seen.showing.green[0]:
            began.append(now)
        goal = {(1, 5): (2, 5), (2, 5): (2, 6), (2, 6): (4, 8)}.get(pair, (1, 5))
        leave = pair != (2, 5) or now >= began[0] + second_ring
        return Request(np.array([leave]), np.array([each == goal for each in pairs], dtype=float))

    monkeypatch.setattr(Loop, "decide", decide)
    summary = greensplit.run(variant(cross, tmp_path, nema("r0c0", EIGHT_PHASES), end=90), tmp_path / "run")
    assert (left_turns(shown(tmp_path / "run/sumo/signals.xml", "r0c0")), summary["first_faults"]) == (times, [])


@pytest.mark.parametrize("rules", [{}, {"sequence": "ordered", "min_green": 7, "max_cycle": 120, "min_cycle": 50}])
@pytest.mark.parametrize("eager", [0.1, 0.8])
def test_any_request_at_any_moment_keeps_each_phases_times(eager, rules, cross, tmp_path, monkeypatch):
    chance, short = np.random.default_rng(1), {n: (EIGHT_PHASES[n][0], 5, 8, 3 + n % 3, n % 2) for n in (1, 3, 5, 7)}
    monkeypatch.setattr(Loop, "decide", lambda *_: Request(chance.random(1) < eager, chance.random(8)))
    config = variant(cross, tmp_path, nema("r0c0", EIGHT_PHASES | short, minRecall="1,2,5,6"), end=900)
    assert greensplit.run(config, tmp_path / "run", config=rules)["first_faults"] == []
    log = shown(tmp_path / "run/sumo/signals.xml", "r0c0")
    ends = [[b[0] for a, b in pairwise(log) if a[2][link] + b[2][link] == "Gy"] for link in (3, 11)]
    assert any(0 < abs(a - b) < 4 for a, b in product(*ends))


FOUR = {2: ("GGGg" + "r" * 12, 5, 20, 3, 1), 6: ("r" * 8 + "GGGgrrrr", 5, 20, 3, 1)}
FOUR |= {4: ("rrrrGGGg" + "r" * 8, 5, 20, 3, 1), 8: ("r" * 12 + "GGGg", 5, 20, 3, 1)}


def under_sumo_and_ours(cross, folder, program):
    """Each one's summary, and signal log."""
    config = variant(cross, folder, program, end=200)
    for name in ("native", "adaptive"):
        summary = greensplit.run(config, folder / name, controller=name)
        assert (summary["controlled"], summary["first_faults"]) == (["r0c0"], [])
        yield summary, shown(folder / name / "sumo/signals.xml", "r0c0")


@pytest.mark.parametrize("yellow", ["", 'yellow="0"'])
def test_a_phase_with_no_yellow_shows_one_step_of_it(yellow, cross, tmp_path):
    for _, log in under_sumo_and_ours(cross, tmp_path, nema("r0c0", FOUR).replace('yellow="3"', yellow)):
        assert {length for _, length, state in log if "y" in state} == {1}
        assert not any("Gr" in "".join(state[link] for *_, state in log) for link in range(16))


@pytest.mark.parametrize(("old", "new"), [("0,2,0,4", "0 2 0 4"), ('name="2"', 'name="02 north"')])
def test_lists_and_names_are_read_as_sumo_does(old, new, cross, tmp_path):
    for _, log in under_sumo_and_ours(cross, tmp_path, nema("r0c0", FOUR).replace(old, new)):
        assert {state for *_, state in log if "G" in state} == {NS, EW}


def test_a_phase_with_no_maximum_may_outlast_its_duration(cross, tmp_path):
    program = nema("r0c0", FOUR).replace('maxDur="20"', "").replace('"99"', '"6"').replace('vehext="2"', 'vehext="4"')
    for _, log in under_sumo_and_ours(cross, tmp_path, program):
        assert max(spells(log, 1)) > 8


@pytest.mark.parametrize("spelling", ["on", "X", "t", "Yes", "1", "off", "-", "f"])
def test_coordination_is_noticed_in_every_spelling(spelling, cross, tmp_path):
    rings = nema("r0c0", FOUR, **{"coordinate-mode": spelling, "total-cycle-length": 48})
    (_, log), (summary, _) = under_sumo_and_ours(cross, tmp_path, rings)
    keeps_its_cycle = len({time % 48 for time, _, state in log if state[1] == "y"}) == 1
    assert keeps_its_cycle == (spelling not in ("off", "-", "f")) == ("r0c0" in summary["notices"])
