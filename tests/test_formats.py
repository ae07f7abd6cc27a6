"""Files stored in each released format still open. The samples in `formats/` are never edited."""

import json
import shutil
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest

import greensplit
from adapters.files.scenario import load
from greensplit.settings import read_settings
from greensplit.studies.conduct import conduct
from greensplit.studies.study import plan_study
from greensplit.studies.workers import local_pool
from tests.helpers import cli, rows

SAMPLES = Path(__file__).parent / "formats" / "1"


def test_settings():
    assert read_settings(SAMPLES / "settings.toml").lights["r0c0"].min_green == 10


def test_a_problem(tmp_path):
    assert "optimal: 4 cells" in cli("solve", SAMPLES / "run/problem-3.json", "--out", tmp_path / "out.json").stderr


def test_a_run_exports_without_its_scenario(tmp_path):
    done = cli("export", SAMPLES / "run", "--out", tmp_path / "plan.xml")
    assert done.returncode == 0 and "unchecked" in done.stdout and "greensplit retime" in done.stdout
    assert (tmp_path / "plan.xml").read_text().count("<phase") == 4


def test_a_runs_counts_give_the_plan_that_their_release_gave(tmp_path):
    assert cli("export", SAMPLES / "counted-run", "--out", tmp_path / "plan.xml").returncode == 0
    assert [int(phase.get("duration")) for phase in ET.parse(tmp_path / "plan.xml").iter("phase")] == [
        24,
        3,
        34,
        3,
        13,
        3,
        13,
        3,
    ]


def test_counts_in_format_2_keep_their_groups_cycle(tmp_path):
    assert cli("export", SAMPLES.with_name("2") / "counted-run", "--out", tmp_path / "plan.xml").returncode == 0
    programs = ET.parse(tmp_path / "plan.xml").iter("tlLogic")
    assert [sum(float(phase.get("duration")) for phase in program) for program in programs] == [83, 83]


def test_a_study_goes_on_and_keeps_its_columns(cross, tmp_path):
    study = shutil.copytree(SAMPLES / "study", tmp_path / "study")
    greensplit.compare(cross, study, controllers=["cycle"], seeds=1)
    (run,) = study.glob("runs/*/*/*")
    for new, old in ((study / "results.csv", "study/results.csv"), (run / "cycles.csv", "run/cycles.csv")):
        assert rows(new)[0].keys() >= rows(SAMPLES / old)[0].keys()


@pytest.mark.parametrize(("old", "seeds", "record"), [("1", [3], (2, [3])), ("2", [1], (1, 1))])
def test_a_study_goes_on_in_the_oldest_format_that_holds_it(old, seeds, record, cross, tmp_path):
    study = shutil.copytree(SAMPLES.parent / old / "study", tmp_path / "study")
    assert greensplit.read_csv(study / "results.csv")[0]["mean_delay"] > 10
    with local_pool(1) as pool:
        (result,) = conduct(plan_study([load(cross, ["--end", "20"])], ["fixed"], seeds, study, None), pool)
    now = json.loads((study / "study.json").read_text())
    assert result.summary and (now["format"], now["seeds"]) == record


def test_a_later_format_is_refused(cross, tmp_path):
    (tmp_path / "study.json").write_text('{"format": 99}')
    with pytest.raises(greensplit.GreensplitError, match="Upgrade"):
        greensplit.compare(cross, tmp_path, controllers=["fixed"], seeds=1)
