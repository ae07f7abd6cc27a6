"""`greensplit report`, on today's folders and those of older releases."""

import json
import shutil

import pytest

from greensplit import GreensplitError
from tests.greensplit.report.street import AFTER, command, run_of
from tests.helpers import ROOT, rows

SAMPLES = ROOT / "tests/formats"


def test_a_moved_study_gives_the_same_report_again_without_its_scenario(study, tmp_path):
    copy = shutil.copytree(study, tmp_path / "moved", ignore=shutil.ignore_patterns("*.html", "differences.csv"))
    for record in (copy / "study.json", *copy.rglob("summary.json")):
        record.write_text(record.read_text().replace("/street/", "/gone/"))
    with (copy / "results.csv").open("a") as results:
        results.write("\n")
    kept = (copy / "results.csv").read_bytes()
    assert "Along the route" in command("report", copy) and (copy / "results.csv").read_bytes() == kept
    for name in ("report.html", "replay.html", "differences.csv"):
        assert (copy / name).read_bytes() == (study / name).read_bytes(), name


def test_one_run_has_its_levels_of_service_on_the_map(study, visit, tmp_path):
    command("report", run := run_of(study, AFTER, 2), "--out", tmp_path)
    page, total = visit(tmp_path / "report.html"), rows(run / "approaches.csv")[-1]
    assert "There is no replay" in page.locator("main").inner_text()
    assert f"{float(total['delay']):.1f} s, level {total['los']}" in page.locator(".map a").last.text_content()
    page.locator(".map circle").first.click()
    assert "→" not in page.locator("#junction-0-0:has(.coordination)").inner_text()


def test_a_run_of_the_first_release_gives_what_it_holds(visit, tmp_path):
    with pytest.warns(UserWarning, match="no maps"):
        printed = command("report", shutil.copytree(SAMPLES / "1/run", tmp_path / "run"))
    assert "cycle has a mean delay of 10.5 s" in printed
    text = visit(tmp_path / "run/report.html").locator("main").inner_text()
    assert "greensplit 0.1.0" in text and "no approaches.csv" in text and "Each green shown by light r0c0" in text


@pytest.mark.filterwarnings("ignore:the network has changed")
def test_a_table_alone_gives_a_report_with_the_seeds_that_would_settle_it(tmp_path):
    """The gaps have a mean of 1 and a deviation of 2. Cohen's tables give 34 pairs for such an effect."""
    record = json.loads((SAMPLES / "1/study/study.json").read_text()) | {"controllers": ["a", "b"], "seeds": 3}
    (tmp_path / "study.json").write_text(json.dumps(record))
    delays = {"a": (20, 30, 25), "b": (19, 31, 28)}
    lines = [f"grid,{name},{k},{delay},1,ok" for name, own in delays.items() for k, delay in enumerate(own, 1)]
    (tmp_path / "results.csv").write_text("\n".join(["scenario,controller,seed,mean_delay,mean_stops,status", *lines]))
    assert "about 34 seeds would settle it" in command("report", tmp_path)
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("about 34 seeds would settle it") == 2
    assert [row["seeds_to_settle"] for row in rows(tmp_path / "differences.csv")] == ["34", ""]


@pytest.mark.filterwarnings("ignore:the network has changed")
def test_a_sweep_of_the_second_format_is_reported(tmp_path):
    printed = command("report", SAMPLES / "2/study", "--out", tmp_path)
    delays = [float(row["mean_delay"]) for row in rows(SAMPLES / "2/study/results.csv") if row["value"] == "15"]
    assert f"= 15, fixed has a mean delay of {sum(delays) / len(delays):.1f} s" in printed
    assert "delay against seconds" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_what_cannot_be_reported_is_refused(study, tmp_path):
    run = shutil.copytree(run_of(study, AFTER, 2), tmp_path / "run")
    (run / "approaches.csv").write_text((run / "approaches.csv").read_text().replace(",1\n", ",9\n"))
    for arguments, words in (
        ([tmp_path], "neither a finished run nor a study"),
        ([study, "--controllers", "adaptiv", "--out", tmp_path], "Did you mean 'adaptive'"),
        ([study, "--route", "west0_r0c0,nowhere", "--out", tmp_path], "no edge 'nowhere'"),
        ([study, "--out", run], "holds another run"),
        ([run], "format 9.* Upgrade"),
    ):
        with pytest.raises(GreensplitError, match=words):
            command("report", *arguments)
    assert not list(tmp_path.rglob("*.html"))
