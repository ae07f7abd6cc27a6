"""`retime` as a user runs it."""

import json
import shutil
import subprocess
import sys
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest
from openpyxl import load_workbook

from adapters.process import install
from tests.greensplit.retiming.reading import assert_fixed_plan_is_shown, page, signals
from tests.helpers import COMMAND, EW, NS, ROOT, TWO_STAGES, assert_refused, cli, logic, plain_delay, variant


def test_the_manuals_page_leads_to_a_sheet_that_sumo_bears_out(tmp_path):
    folder = shutil.copytree(ROOT / "examples/retiming", tmp_path / "own", ignore=shutil.ignore_patterns("out"))
    manual = (ROOT / "docs/retiming.md").read_text(encoding="utf-8").partition("\n## ")[0]
    convert, demand, retime = (line.split() for line in manual.splitlines() if line.startswith("    "))
    install.execute(convert[0], convert[1:], folder)
    assert "(100%)" in cli(*demand[1:], cwd=folder).stdout
    done = cli(*retime[1:], "--simulations", 4, "--seeds", 3, "--", "--end", "7:10:00", cwd=folder)
    assert "The proposed plan is better" in done.stdout, done.stderr
    config, out = folder / "out/morning/demand.sumocfg", folder / "out/plan"
    short = "--end", "7:10:00"
    before, after = (plain_delay(config, tmp_path, *short, *plan) for plan in ([], ["-a", str(out / "plan.add.xml")]))
    assert after < 0.8 * before and json.loads((out / "retiming.json").read_text())["audit_faults"] == 0
    assert "proposed" in (out / "report.html").read_text(encoding="utf-8")
    for light in "24":
        table = page(out / "timing.xlsx", light)["Proposed"]
        assert min(table["Green"]) >= 10 and 40 <= table["Cycle"][0] <= 90
        assert_fixed_plan_is_shown(table, signals(config, out / "plan.add.xml", light, tmp_path, *short))
    assert load_workbook(out / "timing.xlsx")["2"]["A1"].value == "Main Street & Oak Avenue (2)"


def test_over_mpi_a_plan_that_is_not_better_is_not_adopted(cross, tmp_path):
    short = [(10 if state in (NS, EW) else duration, state) for duration, state in TWO_STAGES]
    config, out = variant(cross, tmp_path, logic("r0c0", short), end=200), tmp_path / "plan"
    (tmp_path / "rules.toml").write_text("cycle = 100")
    retime = "retime", config, "--config", tmp_path / "rules.toml", "--minutes", "0.01", "--seeds", "2", "--out", out
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent)
    done = subprocess.run([mpiexec, "-n", "2", *COMMAND, *retime], capture_output=True, text=True, timeout=240)
    assert done.stdout.count("The existing plan is kept") == 1, done.stderr
    assert "the existing plan breaks the rules" in done.stderr
    assert len(ET.parse(out / "plan.add.xml").getroot()) == 0
    assert sum(float(phase.get("duration")) for phase in ET.parse(out / "proposed.add.xml").iter("phase")) == 100
    assert [*page(out / "timing.xlsx", "r0c0")] == ["", "Existing", "Schedule"]


@pytest.mark.parametrize(
    ("options", "words"),
    [(["--lights", "r0c9"], "Did you mean 'r0c0'"), (["--periods", 2, "--switch-at", 100], "Leave out one")],
)
def test_bad_input_is_refused_before_any_run(options, words, cross, tmp_path):
    assert_refused(cli("retime", cross, "--out", tmp_path / "plan", *options), words)
    assert not (tmp_path / "plan").exists()
