import xml.etree.ElementTree as ET

import pytest

import greensplit
from greensplit.commands.grid import make_grid
from tests.helpers import EW, NS, TWO_STAGES, cli, logic, plain_delay, shown, variant


def greens(north, west, cross, folder, program=TWO_STAGES, begin=0, seconds=3600, more="", **options):
    """Webster's plan for straight traffic from two sides, in vehicles an hour over two lanes."""
    ways = {("north0_r0c0", "r0c0_south0"): north, ("west0_r0c0", "r0c0_east0"): west}
    start = f'departLane="best" departSpeed="max" begin="{begin}" end="{begin + seconds}"'
    flows = '<trip id="early" depart="0" from="west0_r0c0" to="r0c0_east0"/>' * bool(begin)
    flows += "".join(f'<flow id="{a}" from="{a}" to="{b}" perHour="{n}" {start}/>' for (a, b), n in ways.items())
    (folder / "flows.xml").write_text(f"<routes>{flows}{more}</routes>")
    options = {"route_files": "flows.xml", "end": begin + seconds} | options
    config = variant(cross, folder, logic("r0c0", program), **options)
    greensplit.run(config, folder / "run", controller="webster")
    lengths = {state: length for _, length, state in shown(folder / "run/sumo/signals.xml", "r0c0")}
    assert lengths[program[1][1]] == 3
    return lengths[NS], lengths[EW]


@pytest.mark.parametrize(("begin", "seconds"), [(4000, 3600), (0, 600)])
def test_the_plan_follows_websters_formula_for_the_busy_time(begin, seconds, cross, tmp_path):
    # Flow ratios of 0.4 and 0.2, and 8 s lost: a cycle of (1.5 × 8 + 5) / 0.4 = 42.5 s. Its 34.5 s of effective
    # green go 2 to 1, and each shown green is a second longer.
    assert greens(1440, 720, cross, tmp_path, begin=begin, seconds=seconds) == pytest.approx((24, 12.5), abs=1)


def test_a_straggler_does_not_thin_the_traffic(cross, tmp_path):
    late = '<trip id="late" depart="2000" from="west0_r0c0" to="r0c0_east0"/>'
    assert greens(1440, 720, cross, tmp_path, seconds=600, more=late, end=2100) == pytest.approx((24, 12.5), abs=1)


def test_those_whom_the_present_plan_keeps_out_are_timed_for(cross, tmp_path):
    starving = [(8, NS), TWO_STAGES[1], (50, EW), TWO_STAGES[3]]
    assert greens(1440, 720, cross, tmp_path, starving, seconds=600) == pytest.approx((24, 12.5), abs=1)


def test_it_runs_from_a_saved_state(cross, tmp_path):
    plain_delay(cross, tmp_path, "--save-state.times", "100", "--save-state.files", str(tmp_path / "state.xml"))
    config = variant(cross, tmp_path, begin=100, end=300, load_state="state.xml")
    done = cli("run", config, "--controller", "webster", "--out", tmp_path / "run")
    assert done.returncode == 0 and "under webster" in done.stdout


def test_the_plan_keeps_the_programs_limits(cross, tmp_path):
    limited = [(d, state, *['minDur="15" maxDur="20"'] * (d > 3)) for d, state in TWO_STAGES]
    assert greens(1440, 720, cross, tmp_path, limited, seconds=600) == (20, 15)


def test_links_that_share_a_signal_are_timed_alike(cross, tmp_path):
    net = ET.parse(cross.parent / "grid.net.xml")
    for link in net.iterfind("connection[@linkIndex]"):
        link.set(
            "linkIndex", {"0": "1", "2": "1", "12": "13", "14": "13"}.get(link.get("linkIndex"), link.get("linkIndex"))
        )
    net.write(tmp_path / "net.xml")
    assert greens(1440, 720, cross, tmp_path, seconds=600, net_file="net.xml") == pytest.approx((24, 12.5), abs=1)


def test_a_route_through_a_signal_that_is_never_green_is_no_obstacle(tmp_path):
    street = make_grid(tmp_path / "street", rows=1, cols=2, duration=200)
    net = ET.parse(street.parent / "grid.net.xml")
    turns = [int(link.get("linkIndex")) for link in net.iterfind("connection[@tl='r0c1'][@dir='r']")]
    for phase in net.iterfind("tlLogic[@id='r0c1']/phase"):
        phase.set("state", "".join("s" if k in turns else letter for k, letter in enumerate(phase.get("state"))))
    net.write(street.parent / "grid.net.xml")
    assert greensplit.run(street, tmp_path / "run", controller="webster")["controlled"] == ["r0c0", "r0c1"]
