"""A built wheel holds all that the commands need, outside the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile

from tests.helpers import ROOT


def test_the_wheel_works_by_itself(tmp_path):
    source = shutil.copytree(
        ROOT, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "out", "build", "*.egg-info")
    )
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    for arguments in ("grid 1 1 --duration 60 --out g", "compare g/grid.sumocfg --controllers adaptive --seeds 1"):
        command = [sys.executable, "-m", "greensplit", *arguments.split()]
        subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path / "site")}, check=True)
    assert "adaptive has a mean delay" in (tmp_path / "out/compare/report.html").read_text()
