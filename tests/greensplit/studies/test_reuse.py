"""A study follows a user's controller: its parameters, its code and its checkpoint."""

import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from adapters.files.scenario import load
from greensplit.studies.conduct import conduct
from greensplit.studies.study import plan_study
from greensplit.studies.workers import local_pool
from tests.helpers import ROOT, rows, variant

# Each shows one stage for ever, and has its own way to learn which.
MODULE = """
import ctypes, os, pathlib

STAGE = 0

def in_c(name):
    libc = ctypes.CDLL(None)
    libc.fopen.restype = ctypes.c_void_p
    stream = libc.fopen(name.encode(), b"r")
    return libc.fgetc(ctypes.c_void_p(stream)) - ord("0") if stream else 0

class Given:
    def __init__(self, stage=0):
        self.stage = stage
    def choose(self, light):
        return self.stage

class Lazy:
    def choose(self, light):
        with open("decisions.log", "a") as log:
            log.write("chosen")
        return int(pathlib.Path("lazy" + str(len(light.stages))).read_text())

class Latest(Given):
    def __init__(self):
        self.stage = int(max(pathlib.Path("saved").glob("*")).read_text())

class Native:
    def __init__(self, path):
        self.path = path
    def choose(self, light):
        return in_c(self.path)

class OnceTrained(Given):
    def __init__(self):
        self.stage = in_c("trained.onnx")

class Importing:
    def choose(self, light):
        import stage_helper
        return stage_helper.STAGE

class Global:
    def choose(self, light):
        return STAGE

class FromEnvironment(Given):
    def __init__(self):
        self.stage = int(os.environ.get("WANTED_STAGE", 0))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="It opens files through the C library.")
def test_a_run_is_reused_until_what_its_controller_depends_on_changes(cross, tmp_path, monkeypatch):
    scenario = load(variant(cross, tmp_path / "in", end=40))
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("ways.py").write_text(MODULE)
    Path("saved").mkdir()
    ways = import_module("ways")
    held = ways.Given()

    def train(stage):
        for name in ("lazy2", f"saved/epoch{stage}", "native", *["trained.onnx"] * stage):
            Path(name).write_text(str(stage))
        Path("stage_helper.py").write_text(f"STAGE = {stage}" + " " * stage)
        held.stage = ways.STAGE = stage
        if stage:
            monkeypatch.setenv("WANTED_STAGE", str(stage))

    def study(stage):
        named = {name: f"ways:{name}" for name in ("Lazy", "Latest", "OnceTrained", "Importing", "FromEnvironment")}
        objects = {"memory": held, "attribute": ways.Native("native"), "global": ways.Global()}
        controllers = named | objects | {"parameter": f"ways:Given(stage={stage})"}
        with local_pool(2) as pool:
            results = conduct(plan_study([scenario], controllers, 1, Path("study"), None), pool)
        assert [result.error for result in results if result.error] == []
        (delay,) = {result.summary["mean_delay"] for result in results}
        return delay, [result.controller for result in results if not result.reused]

    train(0)
    before, every = study(0)
    train(0)  # Files that are written again as they were make no difference, but in a folder that was searched.
    assert study(0) == (before, ["Latest"])
    train(1)
    after, again = study(1)
    assert after != before and again == every


SCRIPT = """
import sys
import numpy as np
import greensplit

class Counting:
    def __init__(self):
        self.weights, self.calls = np.array([0, 1]), 0
    def choose(self, light):
        self.calls += 1
        return int(self.weights[self.calls // 12 % 2])

if __name__ == "__main__":
    mine = Counting()
    rows = greensplit.compare(sys.argv[1], "study", controllers={"mine": mine}, seeds=[5, 3], mpi=True)
    assert mine.calls == 0 and [(row["seed"], row["status"]) for row in rows] == [(5, "ok"), (3, "ok")], rows
    if sys.argv[2:]:
        alone = greensplit.run(sys.argv[1], "run", controller=mine, seed=3)
        assert mine.calls > 0 and alone["mean_delay"] == rows[1]["mean_delay"]
"""


def test_an_object_from_a_script_is_copied_for_each_run_over_mpi_and_resumes_without(cross, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "script.py", variant(cross, tmp_path, end=60)]
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent)
    subprocess.run([mpiexec, "-n", "2", *command], cwd=tmp_path, check=True, timeout=200)
    made = {path: path.stat().st_mtime_ns for path in tmp_path.glob("study/runs/*/mine/*/summary.json")}
    (tmp_path / "script.py").write_text(f"# Edited, but for the controller.\n{SCRIPT}")
    subprocess.run([*command, "and alone"], cwd=tmp_path, check=True, timeout=200)
    assert len(made) == len(rows(tmp_path / "study/results.csv")) == 2
    assert made == {path: path.stat().st_mtime_ns for path in made}
    assert "Four minutes of seed 5" in (tmp_path / "study/report.html").read_text()
