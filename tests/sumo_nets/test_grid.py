import xml.etree.ElementTree as ET
from collections import Counter
from itertools import pairwise

import pytest
import sumolib

from greensplit.commands.grid import make_grid
from tests.helpers import assert_refused, cli, plain_delay


def vehicles(folder):
    root = ET.parse(folder / "grid.rou.xml")
    return [(float(vehicle.get("depart")), vehicle[0].get("edges").split()) for vehicle in root.iter("vehicle")]


@pytest.mark.parametrize(("rows", "cols", "roads"), [(2, 2, 24), (1, 3, 20), (3, 1, 20)])
def test_shape_is_the_papers_and_plain_sumo_runs_it(rows, cols, roads, tmp_path):
    config = make_grid(tmp_path, rows=rows, cols=cols, lanes=1, block=120, duration=120)
    net = sumolib.net.readNet(str(tmp_path / "grid.net.xml"))
    assert (len(net.getEdges()), len(net.getTrafficLights())) == (roads, rows * cols)
    assert sum(not edge.getIncoming() for edge in net.getEdges()) == 2 * (rows + cols)
    assert {edge.getLaneNumber() for edge in net.getEdges()} == {1}
    assert plain_delay(config, tmp_path) > 0


def test_demand_follows_its_shares_and_profile(tmp_path):
    make_grid(tmp_path, rows=2, cols=2, turns=(10, 60, 30), demand=600, east_west=(0.5, 2), north_south=(1, 0))
    net, made = sumolib.net.readNet(str(tmp_path / "grid.net.xml")), vehicles(tmp_path)
    ways = (pair for _, route in made for pair in pairwise(map(net.getEdge, route)))
    turns = Counter(a.getConnections(b)[0].getDirection() for a, b in ways)
    assert [turns[way] / turns.total() for way in "lsr"] == pytest.approx([0.1, 0.6, 0.3], abs=0.02)
    starts = Counter((route[0].startswith(("east", "west")), depart >= 1800) for depart, route in made)
    assert starts == pytest.approx({(True, False): 600, (True, True): 2400, (False, False): 1200}, rel=0.12)


def test_seed_fixes_the_demand(tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        make_grid(tmp_path / name, rows=1, cols=1, duration=300, unevenness=0.5, seed=seed)
    assert vehicles(tmp_path / "a") == vehicles(tmp_path / "b") != vehicles(tmp_path / "c")


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ((0, 2), "rows"),
        ((2, 2, "--turns", "1,2"), "three"),
        ((2, 2, "--demand", "nan"), "demand"),
        ((2, 2, "--min-green", "61"), "min-green"),
        ((2, 2, "--step-length", "0"), "step-length"),
    ],
)
def test_bad_shapes_leave_nothing(arguments, word, tmp_path):
    assert_refused(cli("grid", *arguments, "--out", tmp_path / "g"), word)
    assert not (tmp_path / "g").exists()


def test_one_way_streets_with_street_timing_and_slow_drivers(tmp_path):
    options = "--one-way --min-green 12 --all-red 2 --acceleration 1 --start-delay 1 --step-length 0.5 --duration 100"
    assert cli("grid", 2, 2, *options.split(), "--out", tmp_path).returncode == 0
    edges = {edge.getID() for edge in sumolib.net.readNet(str(tmp_path / "grid.net.xml")).getEdges()}
    assert len(edges) == 12 and {"r0c0_r0c1", "r1c1_r1c0", "r0c0_r1c0", "r1c1_r0c1"} <= edges
    phases = ET.parse(tmp_path / "grid.net.xml").find("tlLogic")
    assert [phase.get("minDur") for phase in phases] == ["12", None, None] * 2
    assert (set(phases[2].get("state")), phases[2].get("duration")) == ({"r"}, "2")
    fcd = ["--fcd-output", str(tmp_path / "fcd.xml"), "--fcd-output.acceleration", "true", "-e", "120"]
    plain_delay(tmp_path / "grid.sumocfg", tmp_path, *fcd)
    steps = ET.parse(tmp_path / "fcd.xml").getroot()
    assert steps[1].get("time") == "0.50"
    assert max(float(vehicle.get("acceleration")) for vehicle in steps.iter("vehicle")) == pytest.approx(1, abs=0.02)


def test_a_minimum_green_spares_pedestrian_clearances(tmp_path):
    make_grid(tmp_path, rows=1, cols=1, pedestrians=10, min_green=12, duration=60)
    phases = ET.parse(tmp_path / "grid.net.xml").find("tlLogic")
    assert [phase.get("minDur") for phase in phases] == ["12", None, None] * 2


def test_on_one_way_streets_the_straight_share_holds(tmp_path):
    make_grid(tmp_path, rows=2, cols=2, one_way=True, turns=(5, 80, 15))
    net = sumolib.net.readNet(str(tmp_path / "grid.net.xml"))
    ways = [pair for _, route in vehicles(tmp_path) for pair in pairwise(map(net.getEdge, route))]
    assert sum(a.getConnections(b)[0].getDirection() == "s" for a, b in ways) / len(ways) == pytest.approx(
        0.8, abs=0.02
    )
