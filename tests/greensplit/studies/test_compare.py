import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import greensplit
from greensplit.report.figures import throughput_points
from greensplit.report.statistics import estimate, paired
from tests.helpers import COMMAND, assert_refused, cli, rows, variant

STUDY = ["--controllers", "fixed,adaptive", "--seeds", "3"]


@pytest.fixture(scope="module")
def whole(pair, tmp_path_factory):
    out = tmp_path_factory.mktemp("study")
    done = cli("compare", pair, *STUDY, "--out", out)
    assert done.returncode == 0, done.stderr
    return out


def test_intervals_match_scipy():
    a, b = np.random.default_rng(1).normal([[50], [48]], 3, (2, 7))
    ours = paired(dict(enumerate(a)), dict(enumerate(b)) | {99: 0.0})
    assert (ours.mean - ours.margin, ours.mean + ours.margin) == pytest.approx(
        stats.ttest_rel(a, b).confidence_interval()
    )
    assert estimate([1.0, 2.0, 3.0]).margin == pytest.approx(4.302653 / 3**0.5)
    assert not estimate([5.0]).clear


def test_the_report_holds_the_runs_figures(whole):
    table, page = rows(whole / "results.csv"), (whole / "report.html").read_text()
    fixed, ours = np.reshape([float(row["mean_delay"]) for row in table], (2, 3))
    (delay,) = [row for row in rows(whole / "differences.csv") if row["measure"] == "mean_delay"]
    expected = stats.ttest_rel(ours, fixed).confidence_interval()
    assert (float(delay["ci_low"]), float(delay["ci_high"])) == pytest.approx(expected)
    assert f"adaptive has a mean delay of {ours.mean():.1f} s: {fixed.mean() - ours.mean():.1f} s" in page
    markup = re.sub(r"<script>.*?</script>", "", page, flags=re.DOTALL)
    assert markup.count('src="data:image/png') == markup.count("src=") == 6
    assert set(re.findall(r'href="?([^"#]*)', markup)) == {"", "replay.html"}
    assert len(list((whole / "figures").glob("*.pdf"))) == 6


def test_throughput_is_the_trips_ended_in_each_whole_period():
    times = np.arange(100.0, 400.0, 10.0)
    inside, arrived = np.where(times < 220, 30, 90), np.minimum(times, 220) / 2
    assert throughput_points(times, inside, arrived).tolist() == [[30, 90], [1800, 0]]
    assert throughput_points(times[:5], inside[:5], arrived[:5]).size == 0


def test_a_killed_study_resumes_to_the_same_figures(pair, whole, tmp_path):
    with subprocess.Popen([*COMMAND, "compare", pair, *STUDY, "--out", tmp_path]) as study:
        while not (list(tmp_path.glob("runs/*/*/*/summary.json")) and list(tmp_path.glob("runs/*/*/*/.partial*"))):
            assert study.poll() is None
            time.sleep(0.01)
        study.kill()
    assert "Reused 0" not in cli("compare", pair, *STUDY, "--out", tmp_path).stdout
    assert rows(tmp_path / "results.csv") == rows(whole / "results.csv")


def test_mpi_gives_the_same_figures(pair, whole, tmp_path):
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent)
    subprocess.run([mpiexec, "-n", "3", *COMMAND, "compare", pair, *STUDY, "--out", tmp_path], check=True, timeout=200)
    assert rows(tmp_path / "results.csv") == rows(whole / "results.csv")


def test_a_launcher_that_does_not_tell_its_size_runs_one_study(cross, tmp_path):
    """With -pmi-port there is no PMI_SIZE, as under Slurm with PMIx."""
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent), "-pmi-port", "-n", "2"
    study = "compare", cross, "--controllers", "fixed", "--seeds", "1", "--out", tmp_path
    printed = subprocess.check_output([*mpiexec, *COMMAND, *study], text=True, timeout=200)
    assert printed.count("The report is") == 1


@pytest.mark.parametrize("tasks", ["1", "4"])
def test_slurm_with_an_mpi_that_cannot_see_the_other_tasks(tasks, cross, tmp_path):
    study = "compare", cross, "--controllers", "fixed", "--seeds", "1", "--out", tmp_path, "--", "-e", 20
    done = cli(*study, env=os.environ | {"SLURM_STEP_NUM_TASKS": tasks})
    if tasks == "1":
        assert done.returncode == 0
    else:
        assert_refused(done, "each would run the whole study", "srun --mpi")


def test_only_new_or_changed_runs_are_run(cross, tmp_path):
    sign = '<variableSpeedSign id="v" lanes="west0_r0c0_0" file="steps.xml"/>'
    config = variant(cross, tmp_path, sign, end=60)
    (tmp_path / "steps.xml").write_text('<vss><step time="0" speed="13"/></vss>')
    (tmp_path / "s.toml").write_text("max_green = 20")

    def reused(*more):
        printed = cli("compare", config, "--controllers", "fixed", "--out", tmp_path / "out", "--seeds", *more).stdout
        return printed.split("Reused ")[1].split(" runs")[0]

    assert [reused(1), reused(2)] == ["0 of 1", "1 of 2"]
    (tmp_path / "steps.xml").write_text('<vss><step time="0" speed="1"/></vss>')
    assert [reused(1), reused(1, "--config", tmp_path / "s.toml")] == ["0 of 1", "0 of 1"]


def test_a_controller_shows_no_difference_from_itself(cross, tmp_path):
    greensplit.compare(cross, tmp_path, controllers=["adaptive", "adaptive"], seeds=2)
    assert {(row["difference"], row["judgement"]) for row in rows(tmp_path / "differences.csv")} == {
        ("0.0", "no clear difference")
    }


def test_a_crash_is_shown_and_the_rest_go_on(cross, tmp_path):
    (tmp_path / "mine.py").write_text("import os\nclass A:\n    def choose(self, light):\n        os.abort()\n")
    done = cli("compare", cross, "--controllers", "mine:A,fixed", "--seeds", 1, "--out", "out", cwd=tmp_path)
    assert_refused(done, "1 of 2 runs failed", "SIGABRT")
    assert [(row["status"], bool(row["mean_delay"])) for row in rows(tmp_path / "out/results.csv")] == [
        ("failed", False),
        ("ok", True),
    ]
    assert "SIGABRT" in (tmp_path / "out/report.html").read_text()


def test_runs_share_no_output_and_names_stay_text(cross, tmp_path):
    own = '<edgeData id="mine" file="edges.xml"/>'
    config = variant(
        cross, tmp_path / "in", own, name="=<b>$x_{$.sumocfg", fcd_output="cars.xml", tripinfo="t.xml", end=90
    )
    done = cli(
        "compare", config, "--controllers", "fixed,cycle", "--seeds", 1, "--emissions", "--out", tmp_path / "out"
    )
    assert done.returncode == 0, done.stderr
    assert len(list(config.parent.iterdir())) == 2
    for run in tmp_path.glob("out/runs/*/*/seed-1"):
        assert {path.name for path in (run / "sumo/outputs").iterdir()} == {"edges.xml", "cars.xml", "t.xml"}
        assert json.loads((run / "summary.json").read_text())["co2_kg"] > 1
    assert [row["scenario"] for row in rows(tmp_path / "out/results.csv")] == ["'=<b>$x_{$"] * 2
    assert "<b>" not in (tmp_path / "out/report.html").read_text()
