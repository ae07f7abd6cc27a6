import xml.etree.ElementTree as ET

import pytest

import greensplit
from adapters.rivals.trials import SEEDS
from tests.helpers import NS, TWO_STAGES, assert_refused, cli, logic, plain_delay, shown, variant, waut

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


def test_a_damaged_plan_is_found_again_and_a_file_is_no_place_for_plans(cross, tmp_path):
    run = "run", variant(cross, tmp_path, end=60), "--controller", "actuated-tuned", "--out", tmp_path / "run"
    assert cli(*run, "--plans", tmp_path / "plans").returncode == 0
    (kept,) = (tmp_path / "plans").iterdir()
    whole = kept.read_text()
    kept.write_text(whole[:100])
    assert cli(*run, "--plans", tmp_path / "plans").returncode == 0 and kept.read_text() == whole
    assert_refused(cli(*run, "--plans", kept), "Give --plans a folder")


@pytest.mark.parametrize("kind", ["static", "actuated"])
def test_the_usual_study_has_the_users_program_once(kind, cross, tmp_path):
    config = variant(cross, tmp_path, logic("r0c0", LIMITED, kind=kind, parameters={"max-gap": 1.5}), end=120)
    delays = {row["controller"]: row["mean_delay"] for row in greensplit.compare(config, tmp_path / "out", seeds=1)}
    own = ["native"] * (kind == "actuated")
    assert list(delays) == ["fixed", *own, "actuated", "actuated-tuned", "adaptive"]
    assert delays[(own or ["fixed"])[0]] == pytest.approx(plain_delay(config, tmp_path, "--seed", "1"))
    assert len(list((tmp_path / "out/plans").iterdir())) == 1


@pytest.mark.parametrize("rival", ["fixed", "actuated", "actuated-tuned", "delay-based", "webster"])
def test_no_rival_touches_a_light_that_is_left_alone(rival, pair, tmp_path):
    meter = [(10, NS, 'minDur="5" maxDur="40"'), TWO_STAGES[1], (20, "r" * 16, 'minDur="4" maxDur="20"')]
    log = '<timedEvent type="SaveTLSSwitchStates" source="r0c1" dest="log.xml"/>'
    config = variant(pair, tmp_path, logic("r0c1", meter, kind="actuated") + log, end=100)
    summary = greensplit.run(config, tmp_path / "run", controller=rival)
    assert list(summary["left_alone"]) == ["r0c1"] and len(shown(tmp_path / "log.xml", "r0c1")) > 5
    assert {entry.get("programID") for entry in ET.parse(tmp_path / "log.xml").getroot()} == {"own"}
