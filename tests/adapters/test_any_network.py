"""Seeded random networks and programs, and the real ones that ship with SUMO: no crash and no unsafe signal."""

import json
import xml.etree.ElementTree as ET

import pytest

import greensplit
from adapters.files import scenario
from greensplit.report import inspection
from greensplit.settings import Settings
from tests.helpers import GAME, TWO_STAGES, logic, shown, variant, waut
from tests.random_scenarios import KINDS, random_scenario

CONTROLLERS = ["adaptive", "tests.random_scenarios:Erratic", "cycle", "max-pressure"]


def check_random(seed, folder):
    summary = greensplit.run(random_scenario(seed, folder), folder / "run", controller=CONTROLLERS[seed % 4])
    assert summary["first_faults"] == []
    assert summary["controlled"]
    assert all("fewer than two stages" in reason for reason in summary["left_alone"].values())
    # Apart from the audit: whatever was green together is green together somewhere in the light's program.
    programs = {e.get("id"): e for name in ("net.xml", "own.add.xml") for e in ET.parse(folder / name).iter("tlLogic")}
    seen = set()
    for light in summary["controlled"]:
        phases = [phase.get("state") for phase in programs[light].iter("phase")]
        states = {state for *_, state in shown(folder / "run/sumo/signals.xml", light)}
        seen |= states
        for state in states:
            assert any(
                all(s not in "Gg" or p in ("G", s) for s, p in zip(state, phase, strict=True)) for phase in phases
            )
    assert any("y" in state for state in seen)


@pytest.mark.parametrize("seed", [*range(8), 16, 31, 130])
def test_random_networks_and_programs(seed, tmp_path):
    check_random(seed, tmp_path)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_random_programs_of_every_kind_under_ours_and_under_sumo(kind, seed, tmp_path):
    config = random_scenario(seed, tmp_path, kind)
    for controller in (CONTROLLERS[seed % 4], ("native", "actuated", "fixed")[seed % 3]):
        summary = greensplit.run(config, tmp_path / "run", controller=controller)
        assert summary["first_faults"] == [] and summary["controlled"]
        assert all("two stages" in reason or "switched off" in reason for reason in summary["left_alone"].values())


@pytest.mark.parametrize(
    "name", ["A10KW", "bs3Dosm", "corridor", "cross", "cross_demo", "fkk_in", "fokr_bs_demo", "grid6", "square"]
)
def test_scenarios_shipped_with_sumo(name, tmp_path):
    end = 54060 if name == "fokr_bs_demo" else 150
    (row,) = greensplit.compare(
        GAME / f"{name}.sumocfg", tmp_path, controllers=["adaptive"], seeds=1, sumo_options=["--end", str(end)]
    )
    assert (row["status"], row["audit_faults"]) == ("ok", 0), row


def test_a_city_with_trams_crossings_and_rail_signals(tmp_path):
    options = ["--tls.all-off", "false", "--end", "200", "--step-length", "1"]
    greensplit.compare(GAME / "DRT.sumocfg", tmp_path, controllers=[CONTROLLERS[1]], seeds=1, sumo_options=options)
    summary = json.loads(next(tmp_path.glob("runs/*/*/*/summary.json")).read_text())
    assert summary["first_faults"] == []
    assert len(summary["controlled"]) > 10
    assert {"a rail signal", "a level crossing, which its trains switch"} <= set(summary["left_alone"].values())


def test_the_files_foresee_the_lights_that_sumo_starts(pair, tmp_path, monkeypatch):
    night = (
        logic("r0c0", TWO_STAGES, "day") + logic("r0c0", TWO_STAGES[:2], "night") + waut("r0c0", "day", {9000: "night"})
    )
    config = scenario.load(variant(pair, tmp_path, night + logic("r0c1", TWO_STAGES[:2])))
    asked = list(inspection.describe(inspection.inspect_scenario(config, Settings())))
    monkeypatch.setattr(inspection, "_MOST_LANES", 0)
    assert list(inspection.describe(inspection.inspect_scenario(config, Settings()))) == asked
    assert "program 'day'" in asked[0] and any(line.startswith("r0c1: left alone") for line in asked)
