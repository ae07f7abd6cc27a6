"""Bad input and failures: a message with the cause, no traceback, no stray process and no partial result."""

import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import greensplit
from adapters.process import install
from tests.helpers import COMMAND, GAME, ROOT, assert_refused, cli, variant


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"net_file": "gone.xml"}, ["gone.xml", "No such file"]),
        ({"net_file": "cut.xml"}, ["cut.xml", "malformed"]),
        ({"route_files": "lost.xml"}, ["SUMO stopped", "nowhere"]),
        ({"mesosim": "true"}, ["mesosim"]),
        ({"no_such_option": 1}, ["no-such-option", "variant.sumocfg"]),
        ({"end": "soon"}, ["soon"]),
        ({"fcd_output": "nowhere/cars.xml"}, ["nowhere/cars.xml"]),
        ({"tripinfo_output": "nowhere/trips.xml"}, ["nowhere/trips.xml"]),
        ({"route_files": "unrecorded.xml"}, ["no trip record"]),
    ],
)
@pytest.mark.parametrize("backend", ["traci", "libsumo"])
def test_bad_scenarios(options, words, backend, cross, tmp_path):
    (tmp_path / "cut.xml").write_text((cross.parent / "grid.net.xml").read_text()[:5000])
    kind = '<vType id="t"><param key="has.tripinfo.device" value="false"/></vType>'
    trip = '<trip id="a" type="t" depart="1" from="west0_r0c0" to="r0c0_east0"/>'
    (tmp_path / "unrecorded.xml").write_text(f"<routes>{kind}{trip}</routes>")
    (tmp_path / "lost.xml").write_text('<routes><trip id="a" depart="9" from="nowhere" to="x"/></routes>')
    assert_refused(
        cli("run", variant(cross, tmp_path, **options), "--backend", backend, "--out", tmp_path / "run"), *words
    )
    assert not (tmp_path / "run").exists()


def test_a_new_run_removes_only_the_last_runs_files(cross, tmp_path):
    assert cli("run", cross, "--dump-problem", 1, "--out", tmp_path).returncode == 0
    (tmp_path / "sumo/evening.rou.xml").write_text("mine")
    greensplit.run(cross, tmp_path, controller="fixed")
    assert (tmp_path / "sumo/evening.rou.xml").read_text() == "mine"
    assert not (tmp_path / "problem-1.json").exists()


def test_nothing_to_control(tmp_path):
    install.execute("netgenerate", ["--grid", "--grid.number", "2", "-o", "net.xml"], tmp_path)
    (tmp_path / "x.sumocfg").write_text('<configuration><net-file value="net.xml"/></configuration>')
    assert_refused(cli("run", tmp_path / "x.sumocfg", cwd=tmp_path), "no traffic lights")


@pytest.mark.parametrize(("name", "cause"), [("DRT", "tls.all-off"), ("ramp", "fewer than two stages")])
def test_lights_with_no_choice_to_make_run_with_a_warning(name, cause, tmp_path):
    (row,) = greensplit.compare(
        GAME / f"{name}.sumocfg", tmp_path, controllers=["adaptive"], seeds=1, sumo_options=["-e", "9"]
    )
    assert row["status"] == "ok"
    assert cause in (tmp_path / "report.html").read_text()


def test_wrong_names_get_the_nearest(cross, tmp_path):
    assert_refused(cli("run", cross, "--controller", "adaptve", cwd=tmp_path), "'adaptive'?")
    assert_refused(cli("run", cross, "--lights", "r0c9", cwd=tmp_path), "'r0c0'?")
    assert_refused(cli("run", cross.parent / "grid.net.xml", cwd=tmp_path), ".sumocfg")
    assert_refused(cli("export", tmp_path), "not a finished run")


def test_a_failing_controller_is_named_with_its_line(cross, tmp_path):
    (tmp_path / "mine.py").write_text("class A:\n    def choose(self, light):\n        return 1 / 0\n")
    assert_refused(cli("run", cross, "--controller", "mine:A", cwd=tmp_path), "ZeroDivisionError", "mine.py:3")


def test_a_shadowing_module_is_explained(tmp_path):
    (tmp_path / "controller.py").touch()
    command, path = [sys.executable, "-c", "import greensplit"], {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | path, capture_output=True, text=True)
    assert "controller.py shadows greensplit's own" in done.stderr


@pytest.mark.parametrize(
    ("victim", "sent", "word"), [("us", signal.SIGINT, "Interrupted"), ("sumo", signal.SIGKILL, "SUMO stopped")]
)
def test_a_stopped_run_keeps_the_earlier_result(victim, sent, word, cross, tmp_path):
    greensplit.run(cross, tmp_path, controller="fixed")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    command = [*COMMAND, "run", cross, "--backend", "traci", "--out", tmp_path, "--", "--end", "1e7"]

    def interruptible():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # A background job starts with it ignored.

    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=interruptible) as run:
        while not any(path.stat().st_size for path in tmp_path.glob(".partial*/cycles.csv")):
            assert run.poll() is None
            time.sleep(0.05)
        (sumo,) = Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text().split()
        os.kill(run.pid if victim == "us" else int(sumo), sent)
        printed = run.communicate(timeout=30)[1]
    assert_refused(subprocess.CompletedProcess(command, run.returncode, "", printed), word)
    assert not Path(f"/proc/{sumo}").exists()
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


@pytest.mark.parametrize("backend", ["traci", "libsumo"])
def test_running_out_of_space(backend, cross, tmp_path):
    def cramped():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    done = cli("run", cross, "--backend", backend, "--out", tmp_path / "run", preexec_fn=cramped)
    assert_refused(done, "space")
    assert not (tmp_path / "run").exists()
