import json
import os
import subprocess
import sys
from importlib.util import find_spec

import pytest

import greensplit
from tests.helpers import ROOT, cli, rows, shown


def example(name, *arguments, cwd=None):
    command = [sys.executable, ROOT / "examples" / name, *arguments]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=240, cwd=cwd, env=os.environ | {"PYTHONPATH": str(ROOT)}
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_own_loop_gives_the_same_with_traci_and_libsumo(pair):
    first, second = (example("own_loop.py", pair, backend).splitlines() for backend in ("traci", "libsumo"))
    (line,) = [line for line in first if "vehicles arrived" in line]
    assert any(line.split("\r")[-1].split(")")[-1].strip() in other for other in second)
    assert "programs ['0']" in line


def test_second_client_controls_and_hands_back(pair):
    printed = example("second_client.py", pair)
    greens = json.loads(printed.partition("greens of ")[2].partition(" steps")[0])
    assert max(greens[:3]) < 35 and greens[-2] == 42 and "Handed the lights back" in printed


def test_an_ambulance_passes_borrowed_lights_without_standing(pair):
    printed = example("preemption.py", pair, "west0_r0c0", "r0c1_east0")
    assert "Passed r0c0, having stood for 0 s" in printed and "Passed r0c1, having stood for 0 s" in printed
    assert "afterwards: 0" in printed


def test_own_controller_is_compared_by_name(pair, tmp_path):
    controllers = "fixed,longest_queue:LongestQueue"
    done = cli("compare", pair, "--controllers", controllers, "--seeds", 1, "--out", tmp_path, cwd=ROOT / "examples")
    assert done.returncode == 0, done.stderr
    fixed, own = rows(tmp_path / "results.csv")
    assert float(own["mean_delay"]) < float(fixed["mean_delay"])
    assert own["audit_faults"] == "0"


def test_ours_runs_beside_an_agent_of_sumo_rl(pair, tmp_path):
    files = pair.with_name("grid.net.xml"), pair.with_name("grid.rou.xml")
    printed = example("beside_sumo_rl.py", pair, *files, "r0c0", cwd=tmp_path)
    assert printed.count("left alone {'r0c0': 'not chosen in the settings'}") == 2


@pytest.mark.skipif(not find_spec("stable_baselines3"), reason="PyTorch is no dependency of ours")
def test_a_policy_is_trained_and_compared(tmp_path):
    example("train.py", "512", cwd=tmp_path)
    results = rows(tmp_path / "out/trained/results.csv")
    assert [row["audit_faults"] for row in results if row["controller"] == "ppo"] == ["0"] * 3


def test_settings_reach_the_signals(pair, tmp_path):
    summary = greensplit.run(pair, tmp_path, config=ROOT / "examples/settings.toml")
    assert summary["left_alone"] == {"r0c1": "not chosen in the settings"}
    greens = [length for _, length, state in shown(tmp_path / "sumo/signals.xml", "r0c0") if "y" not in state]
    assert min(greens) == pytest.approx(10)
