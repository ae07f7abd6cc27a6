"""Which SUMO runs. `.ci/run` also runs a few of the other tests on the oldest and the newest."""

import json
import os
import tomllib

import pytest

import greensplit
from adapters.process import install
from controller.errors import GreensplitError, GreensplitWarning
from tests.helpers import ROOT, assert_refused, cli


@pytest.mark.parametrize(
    ("text", "version"),
    [
        ("Eclipse SUMO sumo Version 1.21.0", "1.21.0"),
        ("Eclipse SUMO sumo v1_27_1+0412-abc", "1.27.1"),
        ("SUMO 1.28.0", "1.28.0"),
    ],
)
def test_versions_in_range(text, version):
    assert install.supported(text, "it") == version


@pytest.mark.parametrize("text", ["Eclipse SUMO sumo Version 1.20.0", "hello"])
def test_versions_out_of_range(text):
    with pytest.raises(GreensplitError, match=r"1\.21 to 1\.28.*pip install"):
        install.supported(text, "it")


@pytest.mark.parametrize("version", ["1.29.0", "2.1.0"])
def test_a_newer_version_is_warned_of(version):
    with pytest.warns(GreensplitWarning, match=f"SUMO {version} is newer.*pip install"):
        assert install.supported(f"SUMO {version}", "it") == version


def test_this_sumo_runs_with_one_line_of_warning_if_it_is_newer(cross, tmp_path):
    done = cli("compare", cross, "--controllers", "fixed,adaptive", "--seeds", 1, "--out", tmp_path, "--", "-e", 60)
    newer = tuple(map(int, install.version().split(".")[:2])) > install.NEWEST
    assert done.returncode == 0 and ["is newer" in line for line in done.stderr.splitlines()] == [True] * newer


def test_the_package_tells_its_version():
    assert greensplit.__version__ == tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]


def test_a_users_own_sumo_runs_over_traci(cross, tmp_path):
    own = tmp_path / "lab"
    (own / "bin").mkdir(parents=True)
    (own / "bin" / "sumo").symlink_to(install.binary("sumo"))
    run = ["run", cross, "--controller", "max-pressure", "--out", tmp_path / "run"]
    assert cli("--sumo", own, *run).returncode == 0
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert (summary["backend"], summary["inputs"]["versions"]["eclipse-sumo"]) == ("traci", install.version())
    assert_refused(cli("--sumo", own, *run, "--backend", "libsumo"), "--backend traci")
    assert_refused(cli("--sumo", tmp_path / "nowhere", *run), "no SUMO program", "nowhere")


def test_libsumo_as_traci_is_named(cross, tmp_path):
    done = cli("run", cross, "--backend", "traci", "--out", tmp_path, env=os.environ | {"LIBSUMO_AS_TRACI": "1"})
    assert_refused(done, "LIBSUMO_AS_TRACI")
