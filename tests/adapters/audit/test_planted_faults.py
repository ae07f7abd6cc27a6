"""Any lawful log, of any kind of program, stops being lawful when one fault is planted in it."""

import random
from itertools import pairwise

import numpy as np
import pytest

import greensplit
from adapters.audit.log import Entry, read_log
from adapters.audit.monitor import Monitor
from adapters.audit.terms import Call, Tenure
from adapters.files import scenario
from adapters.sensing.roads import read_roads
from adapters.signals import lights
from adapters.signals.cabinet.calls import Calls
from adapters.signals.rules.cycle_clock import CycleClock
from tests.helpers import FOUR_STAGES, logic, variant
from tests.random_scenarios import KINDS, Hasty, Stubborn, random_scenario


def with_letter(state, link, letter):
    return state[:link] + letter + state[link + 1 :]


def spans(log, link, letters):
    """The first entry of each whole spell of these letters, and the entry after it."""
    inside = [state[link] in letters for _, state in log]
    starts = [k for k in range(1, len(log)) if inside[k] and not inside[k - 1]]
    return [(k, stop) for k in starts if (stop := next((j for j in range(k, len(log)) if not inside[j]), None))]


def shifted(log, first, seconds):
    return [*log[:first], *((time + seconds, state) for time, state in log[first:])]


def plant(log, junction, chance):
    """Yields a rule, and the log with that rule broken once. The random programs' yellows last 2 s or more."""
    link = chance.choice(junction.links).index
    yellows = [(a, b) for a, b in spans(log, link, "y") if log[a - 1][1][link] in "Gg"]
    if yellows:
        first, after = chance.choice(yellows)
        yield "yellow", [(t, with_letter(s, link, "r") if first <= k < after else s) for k, (t, s) in enumerate(log)]
        yield "yellow", shifted([*log[: first + 1], *log[after:]], first + 1, log[first][0] + 1 - log[after][0])
    if greens := [(a, b) for a, b in spans(log, link, "Gg") if "y" not in log[a][1] and log[b][0] - log[a][0] > 4]:
        first, after = chance.choice(greens)
        yield (
            "minimum green",
            shifted([*log[: first + 1], *log[after:]], first + 1, log[first][0] + 0.5 - log[after][0]),
        )
        if any(log[first][1][other.index] == "r" for other in junction.links):
            yield "maximum", shifted(log, first + 1, 420)
    steady = [k for k, (_, state) in enumerate(log) if k and "y" not in state and "G" in state]
    if steady:
        time, state = log[k := chance.choice(steady)]
        yield "conflict", [*log[:k], (time, "G" * len(state)), *log[k + 1 :]]
    for k, ((_, before), (time, state)) in enumerate(pairwise(log), 1):
        # Start the next green a second into the yellow of a link that it has priority over.
        ended = [i for i, j in junction.foes if before[i] == "y" and state[j] == "G" != before[j] and state[i] == "r"]
        if k > 1 and any(log[k - 2][1][i] == "G" for i in ended) and chance.random() < 0.3:
            early = "".join(now if now in "Gg" else then for then, now in zip(before, state, strict=True))
            yield "clearance", [*log[:k], (min(time, log[k - 1][0] + 1), early), *log[k:]]


@pytest.mark.parametrize("kind", ["", *KINDS])
def test_a_planted_fault_is_found(kind, tmp_path, seed=41):
    config, chance, planted = random_scenario(seed, tmp_path, kind), random.Random(seed), set()
    summary = greensplit.run(config, tmp_path / "run", controller="tests.random_scenarios:Erratic")
    loaded, logs = scenario.load(config), read_log(tmp_path / "run/sumo/signals.xml")
    junctions = read_roads(loaded.net).junctions
    monitor = Monitor(loaded, junctions, 2.0)

    def rules(light, log, calls=()):
        entries = [Entry(time, state, "online") for time, state in log]
        return {fault.rule for fault in monitor.audit(light, entries, log[-1][0] + 1, [Tenure(start)], calls)}

    for light in summary["controlled"]:
        # Until its first change SUMO may have timed it. A dark light has no rules to break.
        start = max(time for k, (time, state) in enumerate(logs[light]) if k < 4 or set(state) & set("oO")) + 1
        assert rules(light, logs[light]) == set()
        if set(logs[light][-1][1]) & set("oO"):
            continue
        head, tail = ([entry for entry in logs[light] if (entry[0] > start) == late] for late in (False, True))
        calls = [Call((link.index,), 0, 9999) for link in junctions[light].links]
        for rule, log in (each for _ in range(3) if len(tail) > 6 for each in plant(tail, junctions[light], chance)):
            found = rules(light, head + log, calls if rule == "maximum" else ())
            assert any(rule in name for name in found) or (rule == "clearance" and found), (light, rule, log)
            planted.add(rule)
    assert planted >= {"yellow", "minimum green", "maximum", "conflict"}


@pytest.mark.parametrize(
    ("fault", "controller", "rules", "rule"),
    [
        ((Calls, "barred", lambda *_: []), Hasty(), {"sequence": "ordered"}, "sequence"),
        ((lights, "_in_turn", lambda _, changes, __: changes), Hasty(), {"stage": {"1": {"recall": True}}}, "sequence"),
        ((CycleClock, "soonest", lambda *_: -np.inf), Hasty(), {"min_cycle": 70}, "minimum cycle"),
        ((CycleClock, "latest", lambda *_: np.full((4, 4), np.inf)), Stubborn(), {"max_cycle": 60}, "maximum cycle"),
    ],
)
def test_a_guard_that_forgets_a_users_rule_is_caught(fault, controller, rules, rule, cross, tmp_path, monkeypatch):
    config = variant(cross, tmp_path, logic("r0c0", FOUR_STAGES), end=500)
    monkeypatch.setattr(*fault)
    summary = greensplit.run(
        config, tmp_path / "run", controller=controller, config=rules, sumo_options=["--scale", "4"]
    )
    assert {each["rule"] for each in summary["first_faults"]} == {rule}
