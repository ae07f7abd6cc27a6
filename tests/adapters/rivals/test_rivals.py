import xml.etree.ElementTree as ET
from itertools import groupby, product

import pytest

import greensplit
from adapters.files.scenario import load
from adapters.rivals.trials import SEEDS
from controller.policies.max_pressure import RULES, Pressure
from greensplit.runs.execution import execute
from greensplit.runs.job import Job
from tests.helpers import (
    EIGHT_PHASES,
    NS,
    TWO_STAGES,
    assert_refused,
    cli,
    logic,
    nema,
    plain_delay,
    shown,
    variant,
    waut,
)

LIMITED = [(d, state, *['minDur="5" maxDur="50"'] * (d > 3)) for d, state in TWO_STAGES]


def test_the_tuned_rival_has_the_best_setting_on_seeds_of_its_own(cross, tmp_path):
    def plain(setting, seed):
        parameters = dict(zip(("detector-gap", "max-gap"), setting, strict=True))
        config = variant(cross, tmp_path / "plain", logic("r0c0", LIMITED, kind="actuated", parameters=parameters))
        return plain_delay(config, tmp_path, "--seed", str(seed))

    config = variant(cross, tmp_path, logic("r0c0", LIMITED))
    summary = greensplit.run(config, tmp_path / "run", controller="actuated-tuned", seed=1)
    chosen = tuple(float(p.get("value")) for p in ET.parse(tmp_path / "run/sumo/programs.add.xml").iter("param"))[-2:]
    delays = {each: [plain(each, seed) for seed in SEEDS] for each in ((2, 3), (1, 3), (2, 2), (1, 2), (3, 2))}
    finalists = sorted(delays, key=delays.get)[:3]
    assert (chosen or (2, 3)) == min(finalists, key=lambda each: sum(delays[each]))
    assert summary["mean_delay"] == pytest.approx(plain(chosen or (2, 3), 1))


@pytest.mark.parametrize("cause", ["waut", "state"])
def test_the_tuned_rival_is_tuned_where_sumo_would_bring_back_the_users_program(cause, cross, tmp_path):
    poor = logic("r0c0", LIMITED, kind="actuated", parameters={"max-gap": 30})
    config = variant(cross, tmp_path, poor + waut("r0c0", "own", {1: "own"}) * (cause == "waut"), end=300)
    if cause == "state":
        plain_delay(config, tmp_path, "--save-state.times", "20", "--save-state.files", str(tmp_path / "state.xml"))
        config = variant(cross, tmp_path, poor, begin=20, end=300, load_state="state.xml")
    own, tuned = (greensplit.run(config, tmp_path / c, controller=c, seed=1) for c in ("actuated", "actuated-tuned"))
    assert tuned["mean_delay"] < 0.9 * own["mean_delay"]


@pytest.mark.parametrize("rival", ["actuated-tuned", "max-pressure-tuned"])
def test_a_damaged_plan_is_found_again_and_a_file_is_no_place_for_plans(rival, cross, tmp_path):
    run = "run", variant(cross, tmp_path, end=60), "--controller", rival, "--out", tmp_path / "run"
    assert cli(*run, "--plans", tmp_path / "plans").returncode == 0
    (kept,) = (tmp_path / "plans").iterdir()
    whole = kept.read_text()
    kept.write_text(whole[:30])
    assert cli(*run, "--plans", tmp_path / "plans").returncode == 0 and kept.read_text() == whole
    assert_refused(cli(*run, "--plans", kept), "Give --plans a folder")


@pytest.mark.parametrize("kind", ["static", "actuated"])
def test_the_usual_study_has_the_users_program_once(kind, cross, tmp_path):
    config = variant(cross, tmp_path, logic("r0c0", LIMITED, kind=kind, parameters={"max-gap": 1.5}), end=120)
    delays = {row["controller"]: row["mean_delay"] for row in greensplit.compare(config, tmp_path / "out", seeds=1)}
    own = ["native"] * (kind == "actuated")
    assert list(delays) == ["fixed", *own, "actuated", "actuated-tuned", "max-pressure-tuned", "adaptive"]
    assert delays[(own or ["fixed"])[0]] == pytest.approx(plain_delay(config, tmp_path, "--seed", "1"))
    assert len(list((tmp_path / "out/plans").iterdir())) == 2


@pytest.mark.parametrize("rival", ["fixed", "actuated", "actuated-tuned", "delay-based", "webster"])
def test_no_rival_touches_a_light_that_is_left_alone(rival, pair, tmp_path):
    meter = [(10, NS, 'minDur="5" maxDur="40"'), TWO_STAGES[1], (20, "r" * 16, 'minDur="4" maxDur="20"')]
    log = '<timedEvent type="SaveTLSSwitchStates" source="r0c1" dest="log.xml"/>'
    config = variant(pair, tmp_path, logic("r0c1", meter, kind="actuated") + log, end=100)
    summary = greensplit.run(config, tmp_path / "run", controller=rival)
    assert list(summary["left_alone"]) == ["r0c1"] and len(shown(tmp_path / "log.xml", "r0c1")) > 5
    assert {entry.get("programID") for entry in ET.parse(tmp_path / "log.xml").getroot()} == {"own"}


def test_the_tuned_pressure_rival_has_the_best_setting_on_seeds_of_its_own(cross, tmp_path):
    config = variant(cross, tmp_path, end=150, queue_output="queues.xml", **{"save-state.times": 20})

    def delay(setting, seed):
        job = Job(load(config), tmp_path / "trial", "max-pressure-tuned", seed, isolate=True, pressure=setting)
        summary = execute(job)
        assert summary["audit_faults"] == 0
        return summary["mean_delay"]

    first = {Pressure(*each): delay(Pressure(*each), SEEDS[0]) for each in product(RULES, (0, 10, 15))}
    best = min(sorted(first, key=first.get)[:3], key=lambda each: first[each] + delay(each, SEEDS[1]))
    summary = greensplit.run(config, tmp_path / "run", controller="max-pressure-tuned", seed=1)
    assert (summary["pressure"], summary["mean_delay"]) == (best._asdict(), delay(best, 1))
    assert len(set(first.values())) > 10
    assert 'seed value="1"' in (tmp_path / "queues.xml").read_text()  # No trial has written over the user's output.


SHORT_AND_LONG = [(6 if state == NS else 45 if d > 3 else d, state) for d, state in TWO_STAGES]
ROOMY = nema(
    "r0c0", {number: (state, 4, 20 if number == 1 else 40, 3, 1) for number, (state, *_) in EIGHT_PHASES.items()}
)


@pytest.mark.parametrize("program", [logic("r0c0", SHORT_AND_LONG), ROOMY], ids=["static", "NEMA"])
@pytest.mark.parametrize("rival", ["fixed", "webster", "actuated", "actuated-tuned", "delay-based", "max-pressure"])
def test_the_green_limits_bind_every_rival(rival, program, cross, tmp_path):
    (tmp_path / "s.toml").write_text("min_green = 14\nmax_green = 18")
    busy = variant(cross, tmp_path, program, scale=1.5, end=240)
    greensplit.run(busy, tmp_path / "run", controller=rival, config=tmp_path / "s.toml")
    log = shown(tmp_path / "run/sumo/signals.xml", "r0c0")
    greens = [
        sum(length for _, length, _ in own)
        for link in (1, 5, 9, 13)
        for letter, own in [(k, list(own)) for k, own in groupby(log, lambda entry, link=link: entry[2][link])][1:-1]
        if letter == "G"
    ]
    # As in a cabinet, a NEMA phase runs on while the other ring serves a minimum. Only max-pressure sets them apart.
    longest = 2 * 18 if (program, rival) == (ROOMY, "max-pressure") else 18
    assert len(greens) > 3 and min(greens) >= 14 and max(greens) <= longest
