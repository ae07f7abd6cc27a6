"""`approaches.csv`, against values worked out on paper and against SUMO's own counts."""

import json
import xml.etree.ElementTree as ET
from collections import Counter
from itertools import pairwise

import pytest

import greensplit
from adapters.files.scenario import load
from adapters.measuring.measures import level_of_service
from adapters.process import install
from greensplit.runs.execution import execute
from greensplit.runs.job import Job
from tests.helpers import GAME, logic, trips, variant

CYCLE, GREEN, SPEED, SPACING, HEADWAY = 60, 30, 12.5, 7.5, 1.6
# These drivers start and stop at once, as the textbook's do. Their headway is tau + SPACING / SPEED.
IDEAL = 'sigma="0" speedDev="0" tau="1" accel="50" decel="50" emergencyDecel="50"'
PLAN = [(GREEN, "rGG"), (3, "ryy"), (CYCLE - GREEN - 6, "Grr"), (3, "yrr")]


@pytest.fixture(scope="module")
def junction(tmp_path_factory):
    """High Street runs 400 m east to the light `c`. Its last 50 m have a bay for the left turn."""
    folder = tmp_path_factory.mktemp("junction")
    places = {"w": (-400, 0), "bay": (-50, 0), "c": (0, 0), "e": (300, 0), "n": (0, 200), "s": (0, -200)}
    kind = {"c": 'type="traffic_light"'}
    nodes = "".join(f'<node id="{k}" x="{x}" y="{y}" {kind.get(k, "")}/>' for k, (x, y) in places.items())
    roads = {"far": "w bay", "near": "bay c", "out": "c e", "up": "c n", "side": "s c"}
    more = {"far": 'name="High Street"', "near": 'numLanes="2"'}
    edges = "".join(
        '<edge id="{}" from="{}" to="{}" speed="{}" {}/>'.format(k, *ends.split(), SPEED, more.get(k, ""))
        for k, ends in roads.items()
    )
    ways = ("near", "out", 0), ("near", "up", 1), ("side", "up", 0)
    links = "".join(f'<connection from="{a}" to="{b}" fromLane="{k}" toLane="0"/>' for a, b, k in ways)
    for name, text in {"nodes": nodes, "edges": edges, "connections": links}.items():
        (folder / f"{name}.xml").write_text(f"<{name}>{text}</{name}>")
    install.execute(
        "netconvert", ["-n", "nodes.xml", "-e", "edges.xml", "-x", "connections.xml", "-o", "n.xml"], folder
    )
    (folder / "base.sumocfg").write_text(
        '<configuration><net-file value="n.xml"/><route-files value="r.xml"/></configuration>'
    )
    return folder / "base.sumocfg"


def measured(junction, folder, flows, drivers=IDEAL, plan=PLAN, warm_up=0, **options):
    """By approach and movement. `flows` are vehicles an hour, by exit."""
    start = 'type="t" from="far" departSpeed="max" end="9999"'
    routes = "".join(f'<flow id="{to}" {start} to="{to}" vehsPerHour="{rate}"/>' for to, rate in flows.items())
    folder.mkdir(exist_ok=True)
    (folder / "r.xml").write_text(f'<routes><vType id="t" {drivers}/>{routes}</routes>')
    options = {"end": 1800} | options
    config = variant(junction, folder, logic("c", plan), route_files="r.xml", **options)
    greensplit.run(config, folder / "run", controller="native", warm_up=warm_up)
    return {(row["approach"], row["movement"]): row for row in greensplit.read_csv(folder / "run/approaches.csv")}


@pytest.mark.parametrize("volume", [410, 790, 950])
def test_even_arrivals_at_a_fixed_light_give_the_textbooks_figures(volume, junction, tmp_path):
    row = measured(junction, tmp_path, {"out": volume})["near", "through"]
    flow_ratio, red = volume * HEADWAY / 3600, CYCLE - GREEN
    stopping = red / CYCLE / (1 - flow_ratio)
    assert row["volume"] == pytest.approx(volume, rel=0.04)  # The first need half a minute to get there.
    assert row["delay"] == pytest.approx(red / 2 * stopping, abs=1.0)
    assert row["v_c"] == pytest.approx(flow_ratio * CYCLE / GREEN, rel=0.05)
    assert row["queue_mean"] == pytest.approx(stopping * volume * CYCLE / 3600 * SPACING, abs=1.5 * SPACING)
    assert row["queue_mean"] <= row["queue_p95"] <= row["queue_mean"] + 2 * SPACING
    assert row["stops"] == pytest.approx(stopping, abs=0.08)
    assert row["arrivals_on_green"] == pytest.approx(GREEN / CYCLE, abs=0.04)
    assert (row["split_failures"], row["spillback"], row["cycles"]) == (0, 0, 30)
    assert (row["street"], row["direction"], row["los"]) == ("High Street", "eastbound", level_of_service(row["delay"]))


def test_demand_over_capacity_fails_every_green_and_fills_the_road(junction, tmp_path):
    rows = measured(junction, tmp_path, {"out": 1500}, end=1200)
    row, capacity = rows["near", "through"], 3600 / HEADWAY * GREEN / CYCLE
    assert row["volume"] == pytest.approx(capacity, rel=0.06)
    assert row["v_c"] == pytest.approx(1500 / capacity, rel=0.06) and row["los"] == "F"
    assert row["split_failures"] >= row["cycles"] - 2
    assert row["queue_p95"] == pytest.approx(row["storage"], abs=SPACING) and row["spillback"] > 0.3
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert row["delay"] == pytest.approx(summary["mean_delay"], rel=0.03)  # with those who never got in
    assert rows["side", "through"]["volume"] == 0 and rows["side", "through"]["delay"] is None


def test_capacity_is_what_sumos_own_drivers_achieve(junction, tmp_path):
    full = measured(junction, tmp_path / "full", {"out": 2000}, "")
    capacity = sum(trip["arrival"] != "-1.00" for trip in trips(tmp_path / "full/run/tripinfo.xml")) * 3600 / 1740
    assert full["near", "through"]["volume"] == pytest.approx(capacity, rel=0.05)
    row = measured(junction, tmp_path / "part", {"out": 0.7 * capacity}, "")["near", "through"]
    assert row["v_c"] == pytest.approx(0.7, abs=0.07)


def test_a_bay_has_its_own_storage_and_the_totals_add_up(junction, tmp_path):
    short_arrow = [(6, "rGG"), (3, "rGy"), (21, "rGr"), (3, "ryr"), *PLAN[2:]]
    rows = measured(junction, tmp_path, {"out": 100, "up": 300}, plan=short_arrow, end=900)
    left, through, approach = (rows["near", turn] for turn in ("left", "through", "all"))
    lengths = {lane.get("id"): float(lane.get("length")) for lane in ET.parse(junction.parent / "n.xml").iter("lane")}
    assert left["storage"] == pytest.approx(lengths["near_1"], abs=0.1) and 380 < through["storage"] < 400
    assert left["queue_p95"] > left["storage"] and left["spillback"] > 0.3 > through["spillback"]
    assert left["v_c"] > 1 and approach["v_c"] == left["v_c"]
    assert approach["volume"] == left["volume"] + through["volume"] == rows["", "all"]["volume"]
    lost = sum(row["delay"] * row["vehicles"] for row in (left, through))
    assert approach["delay"] == pytest.approx(lost / approach["vehicles"], abs=0.02)


def test_a_vehicle_whose_step_ends_right_on_the_line_is_counted(junction, tmp_path):
    (lane,) = (lane for lane in ET.parse(junction.parent / "n.xml").iter("lane") if lane.get("id") == "near_0")
    start = f'depart="1" departPos="{float(lane.get("length")) - 2 * SPEED:.2f}" departSpeed="{SPEED}"'
    routes = f'<routes><vType id="t" {IDEAL}/><trip id="v" type="t" from="near" to="out" {start}/></routes>'
    (tmp_path / "r.xml").write_text(routes)
    config = variant(junction, tmp_path, logic("c", PLAN), route_files="r.xml", end=36)
    greensplit.run(config, tmp_path / "run", controller="native")
    assert greensplit.read_csv(tmp_path / "run/approaches.csv")[-1]["volume"] == 100


def test_levels_of_service_follow_the_manuals_table():
    assert "".join(map(level_of_service, (10, 10.1, 20, 35, 35.1, 55, 80, 80.1))) == "ABBCDDEF"
    assert (level_of_service(5, 1.0), level_of_service(5, 1.01)) == ("A", "F")


@pytest.mark.parametrize("options", [[], ["--no-internal-links", "true"]])
def test_volumes_on_a_real_network_are_sumos_own(options, tmp_path):
    options = [*options, "--step-length", "1", "--end", "290", "--collision.action", "none", "--scale", "2"]
    own = "--vehroute-output", tmp_path / "routes.xml", "--vehroute-output.exit-times", "true"
    own += "--vehroute-output.write-unfinished", "true", "--vehroute-output.last-route", "true"
    summary = greensplit.run(
        GAME / "fkk_in.sumocfg", tmp_path / "run", controller="native", sumo_options=[*own, *options]
    )
    left = Counter()
    for route in ET.parse(tmp_path / "routes.xml").iter("route"):
        for (edge, _), time in zip(pairwise(route.get("edges").split()), route.get("exitTimes").split(), strict=False):
            left[edge] += float(time) >= 0
    hours = (summary["end"] - summary["begin"]) / 3600
    table = greensplit.read_csv(tmp_path / "run/approaches.csv")
    ours = {row["approach"]: row["volume"] * hours for row in table if row["approach"] and row["movement"] == "all"}
    assert not summary["teleports"] and sum(ours.values()) > 100 and len(ours) > 3
    assert ours == pytest.approx({edge: left[edge] for edge in ours}, rel=0.02, abs=0.1)


@pytest.mark.parametrize("controller", ["actuated", "max-pressure"])
def test_measuring_changes_no_trip_and_is_the_same_over_traci(controller, pair, tmp_path):
    scenario = load(pair, ["--end", "150", "--step-length", "0.5"])
    ways = {"plain": {"by_approach": False}, "libsumo": {"replay": True}, "traci": {"replay": True, "backend": "traci"}}
    for name, options in ways.items():
        execute(Job(scenario, tmp_path / name, controller, **options))
    assert len({str(trips(tmp_path / name / "tripinfo.xml")) for name in ways}) == 1
    for name in ("approaches.csv", "passages.npz", "replay.npz"):
        assert (tmp_path / "traci" / name).read_bytes() == (tmp_path / "libsumo" / name).read_bytes()


def test_the_warm_up_leaves_its_vehicles_out_of_an_approach(junction, tmp_path):
    """A long red holds the first vehicles. Those after it meet only green."""
    plan = [(100, "Grr"), (3, "yrr"), (900, "rGG"), (3, "ryy")]
    whole, later = (
        measured(junction, tmp_path / str(seconds), {"out": 360}, plan=plan, warm_up=seconds, end=600)[
            "near", "through"
        ]
        for seconds in (0, 200)
    )
    assert whole["delay"] > 4 and whole["queue_p95"] > 30
    assert (later["stops"], later["queue_p95"], later["arrivals_on_green"]) == (0, 0, 1) and later["delay"] < 0.1
    assert later["vehicles"] == whole["vehicles"] - 20 and later["volume"] == later["vehicles"] * 3600 / 400
