"""The study that the pages' tests share: a busy street with two lights, whose own plans favour the side roads."""

import xml.etree.ElementTree as ET

from click.testing import CliRunner

from greensplit.cli import cli as commands
from greensplit.commands.grid import make_grid
from tests.helpers import EW, NS, cli, logic, variant

BEGIN, WARM_UP, END = 7 * 3600, 60, 7 * 3600 + 600
SEEDS = (1, 2, 3)
STREET = '</script><img src=x onerror=alert(1)> & Sons\' "Rue" {{7*7}}'
BEFORE, AFTER = "<i>today</i>", "adaptive"
ROUTE = ("west0_r0c0", "r0c1_east0")
FLOWS = {
    "east": (*ROUTE, 'probability="0.14"'),
    "west": ("east0_r0c1", "r0c0_west0", 'probability="0.1"'),
    "down": ("north0_r0c0", "r0c0_south0", 'period="30"'),  # Each meets the green of its own plan.
    "up": ("south1_r0c1", "r0c1_north1", 'probability="0.07"'),
}


def make_study(folder):
    base = make_grid(folder / "street", rows=1, cols=2, duration=10)
    net = ET.parse(base.with_name("grid.net.xml"))
    for edge in (edge for edge in net.iter("edge") if not edge.get("function")):
        edge.set("name", "Mill Lane" if "north" in edge.get("id") or "south" in edge.get("id") else STREET)
    net.write(base.with_name("grid.net.xml"), encoding="utf-8")
    times = f'begin="{BEGIN + 22}" end="{END - 150}" departSpeed="max" departLane="best"'
    flows = (f'<flow id="{k}" from="{a}" to="{b}" {rate} {times}/>' for k, (a, b, rate) in FLOWS.items())
    base.with_name("grid.rou.xml").write_text(f"<routes>{''.join(flows)}</routes>")
    plan = [(39, NS), (3, "yyyyrrrryyyyrrrr"), (15, EW), (3, "rrrryyyyrrrryyyy")]
    config = variant(base, base.parent, logic("r0c0", plan) + logic("r0c1", plan), begin=BEGIN, end=END)
    options = "--controllers", f"{BEFORE}=fixed,{AFTER}", "--seeds", len(SEEDS), "--warm-up", WARM_UP, "--jobs", 1
    options += "--route", ",".join(ROUTE), "--out", folder / "study", "--", "--fcd-output", "fcd.xml"
    done = cli("compare", config, *options, cwd=folder)
    assert done.returncode == 0, done.stderr
    (folder / "printed.txt").write_text(done.stdout, encoding="utf-8")


def command(*arguments):
    """In this process, which saves seconds of imports. Gives what it printed."""
    return CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False).stdout


def run_of(study, controller, seed=1):
    (found,) = study.glob(f"runs/*/*{'today' if controller == BEFORE else controller}*/seed-{seed}")
    return found
