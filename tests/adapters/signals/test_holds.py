"""Signal groups that are kept red within a stage: on paper, and in SUMO's log when a controller asks for the worst."""

import random
from dataclasses import replace
from itertools import pairwise

import libsumo
import numpy as np
import pytest

import greensplit
from adapters.signals.cabinet.gate import Gate
from adapters.signals.guard import Guard
from adapters.signals.holds import signal_groups
from greensplit.runs.loop import Loop
from tests.adapters.signals.test_guard import PROGRAM
from tests.adapters.signals.test_stages import light
from tests.greensplit import test_guest
from tests.greensplit.test_plugin import advance
from tests.helpers import EIGHT_PHASES, EW, FOUR_STAGES, NS, faults, log_request, logic, nema, rows, shown, variant
from tests.random_scenarios import KINDS, Erratic, random_scenario

# Link 1 is a turn that yields to link 0.
PHASES = [("Ggr", 20), ("yyr", 3), ("rrr", 2), ("rrG", 20), ("rry", 3), ("uur", 1)]
FOES = [(0, 1), (0, 2), (1, 2)]


def gate_of(wanted, phases=PHASES):
    gate = Gate(guard := Guard(light(phases, FOES), 1.0, 1.0))
    gate.wanted = frozenset(wanted)
    return gate, guard


def through(gate, guard, start, goal, now):
    change = gate.through(start, goal, guard.leave(start, goal, now), now + guard.least_turn(start, goal))
    return [interval.state for interval in change]


def test_a_link_that_never_stops_is_in_no_group():
    phases = [("GrG", 20), ("yrG", 3), ("rGG", 20), ("ryG", 3)]
    assert signal_groups(light(phases, [(0, 1)]).cycle) == [{0}, {1}]


def test_a_held_group_gets_neither_its_red_yellow_nor_its_yellow():
    gate, guard = gate_of({0})
    through(gate, guard, 0, 1, 10)
    assert through(gate, guard, 1, 0, 30) == ["rry", "rur"]
    assert gate.green(0, 34, 5)[0].state == "rgr"
    assert through(gate, guard, 0, 1, 50) == ["ryr", "rrr"] and not gate.held


@pytest.mark.parametrize(("now", "held"), [(100, {0}), (101, set())])
def test_a_group_is_held_only_if_its_next_green_comes_within_the_limit(now, held):
    gate, guard = gate_of({0})
    through(gate, guard, 0, 1, 4)  # It is due at 124 s.
    through(gate, guard, 1, 0, now)  # It would start again after 4 + 5 + 5 + 5 + 4 s, with a second in hand.
    assert gate.held == held


@pytest.mark.parametrize(("wanted", "state"), [({0}, "ygr"), ({0, 1}, "yyr"), ({1}, "Ggr")])
def test_a_yielding_turn_ends_early_only_with_the_flow_that_it_crosses(wanted, state):
    gate, _ = gate_of(wanted)
    gate.end_early(0, 10, latest=50)
    assert gate.green(0, 10, 5)[0].state == state


def test_no_group_ends_early_if_its_yellow_would_outlast_the_stage():
    assert [gate_of({0})[0].end_early(0, 10, latest) for latest in (12, 13)] == [False, True]


def holding(monkeypatch, choose):
    plain = Loop.act

    def act(loop, seen, request):
        plain(loop, seen, replace(request, hold=choose(loop.network, seen)))

    monkeypatch.setattr(Loop, "act", act)


def holding_at_random(monkeypatch):
    """Returns a list that gains, at each second, whether any road is held."""
    ever = []

    def choose(network, seen):
        ever.append(seen.showing.held.any())
        chance = random.Random(int(seen.time // 17))
        return np.array([chance.random() < 0.5 for _ in range(network.cell_road.max() + 1)])[network.cell_road]

    holding(monkeypatch, choose)
    return ever


def test_a_road_that_is_always_held_is_served_within_two_minutes(cross, tmp_path, monkeypatch):
    holding(monkeypatch, lambda network, _: network.cell_road == network.cell_road[0])
    config = variant(cross, tmp_path, logic("r0c0", PROGRAM), end=600)
    summary = greensplit.run(config, tmp_path / "run", controller="tests.adapters.signals.test_guard:Restless")
    assert summary["audit_faults"] == 0
    log = shown(tmp_path / "run/sumo/signals.xml", "r0c0")
    greens = [[(t, t + length) for t, length, state in log if state[link] in "Gg"] for link in range(0, 16, 4)]
    held, *others = sorted(greens, key=len)
    assert {length for (start, end) in held if (length := end - start)} == {8}
    assert all(100 < start - ended <= 120 for (_, ended), (start, _) in pairwise(held[1:])) and len(held) > 3
    assert min(map(len, others)) > 3 * len(held)
    spells, ((road, seconds),) = rows(tmp_path / "run/held.csv"), summary["held_seconds"].items()
    assert {spell["road"] for spell in spells} == {road}
    assert seconds == sum(float(spell["end"]) - float(spell["start"]) for spell in spells) > 200


def test_a_held_stage_may_look_like_a_short_phase_of_the_program(cross, tmp_path, monkeypatch):
    north = NS[:4] + "r" * 12
    program = [(20, NS), (3, "GGGgrrrryyyyrrrr"), (2, north, 'minDur="2" maxDur="2"'), (3, "y" * 4 + "r" * 12)]
    program += [(20, EW), (3, "rrrryyyyrrrryyyy")]
    holding(monkeypatch, lambda network, _: np.char.startswith(network.cells, "south"))
    summary = greensplit.run(variant(cross, tmp_path, logic("r0c0", program)), tmp_path / "run", controller="cycle")
    assert max(length for _, length, state in shown(tmp_path / "run/sumo/signals.xml", "r0c0") if state == north) > 5
    assert summary["first_faults"] == []


@pytest.mark.parametrize(("kind", "seed"), [*(("", seed) for seed in range(3)), *((kind, 5) for kind in KINDS)])
@pytest.mark.parametrize("controller", ["tests.random_scenarios:Erratic", "cycle"])
def test_any_holds_on_any_program_are_safe(kind, seed, controller, tmp_path, monkeypatch):
    ever = holding_at_random(monkeypatch)
    summary = greensplit.run(random_scenario(seed, tmp_path, kind), tmp_path / "run", controller=controller)
    assert summary["first_faults"] == [] and any(ever)


@pytest.mark.parametrize("stop", range(40, 130, 13))
@pytest.mark.parametrize("program", [logic("r0c0", FOUR_STAGES), nema("r0c0", EIGHT_PHASES)], ids=["fixed", "nema"])
def test_a_light_is_handed_back_safely_from_any_hold(program, stop, cross, tmp_path, monkeypatch):
    ever, config = holding_at_random(monkeypatch), variant(cross, tmp_path, program + log_request("r0c0"))
    plugin = greensplit.Plugin(config, controller=Erratic())
    libsumo.start(plugin.command())
    try:
        plugin.attach(libsumo)
        advance(libsumo, plugin, stop)
        plugin.detach()
        advance(libsumo, plugin, stop + 200)
        assert libsumo.trafficlight.getProgram("r0c0") == "own" and any(ever)
    finally:
        libsumo.close()
    assert faults(config, stop + 200, [(0, stop)]) == []


@pytest.mark.parametrize("controller", [Erratic(), "cycle"])
def test_a_state_saved_in_a_hold_goes_on_safely_in_plain_sumo(controller, cross, tmp_path, monkeypatch):
    ever = holding_at_random(monkeypatch)
    test_guest.test_a_state_saved_at_any_moment_goes_on_safely_in_plain_sumo(controller, cross, tmp_path)
    assert any(ever)
