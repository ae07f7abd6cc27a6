"""From counts to a scenario, checked against SUMO's own record of the routes."""

import cmath
import math
import xml.etree.ElementTree as ET
from collections import Counter
from itertools import pairwise

import pytest

from adapters.process import install
from controller.errors import GreensplitError, GreensplitWarning
from greensplit.retiming.counts.checks import geh
from greensplit.retiming.counts.movements import place_counts
from greensplit.retiming.counts.sheets import read_counts
from greensplit.retiming.counts.streets import StreetMap
from tests.helpers import assert_refused, cli, rows


def network(folder, nodes, roads):
    """`nodes` are points by name, and those in capitals have one light. A road is "a b", or "a b Street"."""
    lit = 'type="traffic_light" tl="L"'
    points = (f'<node id="{n}" x="{p.real}" y="{p.imag}" {lit * n.isupper()}/>' for n, p in nodes.items())
    edges = (
        f'<edge id="{a}{b}" from="{a}" to="{b}" name="{" ".join(name) or a + b}"/>'
        for a, b, *name in map(str.split, roads)
    )
    (folder / "n.xml").write_text(f"<nodes>{''.join(points)}</nodes>")
    (folder / "e.xml").write_text(f"<edges>{''.join(edges)}</edges>", encoding="utf-8")
    install.execute("netconvert", ["-n", "n.xml", "-e", "e.xml", "--no-turnarounds", "-o", "net.xml"], folder)
    return StreetMap(folder / "net.xml")


def crossroads(folder, degrees):
    arms = {name: cmath.rect(200, math.radians(90 * k + degrees)) for k, name in enumerate("enws")}
    streets = {arm: "North Main Street" if arm in "ns" else "Königstraße" for arm in arms}
    return network(
        folder, {"X": 0j, **arms}, [f"{a} {b} {streets[arm]}" for arm in arms for a, b in ((arm, "X"), ("X", arm))]
    )


def placed(streets, folder, header, row, **chosen):
    (folder / "counts.csv").write_text(f"junction,time,{header}\n{row}", encoding="utf-8")
    return {m.name: " ".join(m.way) for m in place_counts(streets, read_counts(folder / "counts.csv", 15), chosen)}


ALL = "NBL,NBT,NBR,SBT,EBT,WBT"
WAYS = {"NBL": "sX Xw", "NBT": "sX Xn", "NBR": "sX Xe", "SBT": "nX Xs", "EBT": "wX Xe", "WBT": "eX Xw"}


def test_a_junction_is_found_by_its_light_its_node_or_its_streets(tmp_path):
    streets = crossroads(tmp_path, 25)
    for name in ("L", "x", "N Main St & Königstr.", "konigstrasse at main"):
        assert placed(streets, tmp_path, ALL, f"{name},7:00,1,2,3,4,5,6") == WAYS
    with pytest.raises(
        GreensplitError, match=r"row 2, column A.*no street 'Mian St'. Did you mean 'North Main Street'"
    ):
        placed(streets, tmp_path, ALL, "Mian St / Königstraße,7:00,1,2,3,4,5,6")
    with pytest.warns(GreensplitWarning, match="U-turns"):
        assert placed(streets, tmp_path, f"{ALL},NBU", "L,7:00,1,2,3,4,5,6,1") == WAYS


def test_a_skewed_junction_is_refused_with_choices_that_work(tmp_path):
    streets = crossroads(tmp_path, 43)
    with pytest.raises(GreensplitError, match=r"ambiguous.*--approach sX=NB.*; or .*--approach wX=NB"):
        placed(streets, tmp_path, ALL, "L,7:00,1,2,3,4,5,6")
    assert placed(streets, tmp_path, ALL, "L,7:00,1,2,3,4,5,6", sX="NB") == WAYS
    assert placed(streets, tmp_path, ALL, "L,7:00,1,2,3,4,5,6", wX="NB")["NBT"] == "wX Xe"
    assert placed(streets, tmp_path, "NWT,SET,NET,SWT", "L,7:00,1,2,3,4")["NWT"] == "sX Xn"


@pytest.mark.filterwarnings("ignore:.*no counts for its approach")
def test_a_dual_carriageway_with_a_slip_lane_is_one_junction(tmp_path):
    nodes = {"A": 0j, "B": 20 + 0j, "w": -200, "e": 220, "n": 200j, "s": -200j, "u": 20 + 200j, "v": 20 - 200j}
    nodes |= {"p": 20 - 50j, "q": 70 + 0j}
    roads = ["w A", "A w", "A B", "B A", "B q", "q B", "q e", "e q", "n A", "A s", "v p", "p B", "B u", "p q"]
    network(tmp_path, nodes, roads)
    (tmp_path / "c.xml").write_text('<connections><delete from="pB" to="Bq"/></connections>')
    install.execute("netconvert", ["-s", "net.xml", "-x", "c.xml", "-o", "net.xml"], tmp_path)
    streets = StreetMap(tmp_path / "net.xml")
    found = placed(streets, tmp_path, "NBL,NBT,NBR,EBL,EBT", "L,7:00,1,2,3,4,5")
    assert found == {"NBL": "pB BA Aw", "NBT": "pB Bu", "NBR": "vp pq qe", "EBL": "wA AB Bu", "EBT": "wA AB Bq"}
    with pytest.raises(GreensplitError, match=r"column C \(NBL\): NB at junction 'A'.*no approach|no approach for NB"):
        placed(streets, tmp_path, "NBL", "A,7:00,1")


def test_an_edge_is_found_though_a_spreadsheet_made_it_a_number(tmp_path):
    streets = network(tmp_path, {"0": 0j, "1": 100 + 0j, "2": 200 + 0j}, ["0 1", "1 2"])
    (tmp_path / "counts.csv").write_text("from,to,begin,end,count\n1,12.0,0,900,5")
    assert [m.way for m in place_counts(streets, read_counts(tmp_path / "counts.csv"), {})] == [("01", "12")]


def test_geh_is_of_hourly_flows():
    assert geh(125, 100, 900) == pytest.approx(math.sqrt(2 * 100**2 / 900))


def turns(config, folder):
    """The vehicles, by turn and type, and their routes."""
    install.execute("sumo", ["-c", str(config), "--vehroute-output", str(folder / "driven.xml")])
    driven = [
        (v.get("type"), v.find("route").get("edges").split()) for v in ET.parse(folder / "driven.xml").iter("vehicle")
    ]
    return Counter((*turn, kind) for kind, edges in driven for turn in pairwise(edges)), [edges for _, edges in driven]


def test_the_scenario_carries_the_counts_through_both_junctions(pair, tmp_path):
    (tmp_path / "counts.csv").write_text(
        "INTID;TIME;EBL;EBT;EBR;WBT;NBT;SBL;EBT HV\n"
        "r0c0;0700;10;100;10;30;20;20;20\nr0c0;0715;10;60;10;30;20;20;10\n"
        "r0c1;0700;0;120;0;100;20;0;20\nr0c1;0715;0;80;0;100;20;0;10\n"
    )
    done = cli("demand", pair.with_name("grid.net.xml"), "counts.csv", "--out", "am", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    made, routes = turns(tmp_path / "am/demand.sumocfg", tmp_path)
    through = [made["west0_r0c0", "r0c0_r0c1", kind] for kind in ("car", "heavy")]
    assert sum(through) == pytest.approx(160, abs=2) and through[1] == pytest.approx(30, abs=3)
    assert made["north0_r0c0", "r0c0_r0c1", "car"] == pytest.approx(40, abs=2)
    # All that leave the first junction eastwards were counted at the second, so they are the same vehicles.
    assert sum("r0c0_r0c1" in edges[1:-1] for edges in routes) >= 195
    flows = {(row["junction"], row["movement"]): row for row in rows(tmp_path / "am/geh.csv")}
    assert flows["r0c0", "EBT"]["counted"] == "160" and all(float(row["geh"]) < 2 for row in flows.values())
    assert "200 leave r0c1 and 60 arrive at r0c0; GEH 17.4" in done.stdout and "leave r0c0" not in done.stdout


def test_bad_input_leaves_no_folder(pair, tmp_path):
    (tmp_path / "counts.csv").write_text("from,to,begin,end,count\nwest0_r0c0,r0c0_r0c2,0,900,5\n")
    done = cli("demand", pair.with_name("grid.net.xml"), "counts.csv", "--out", "am", cwd=tmp_path)
    assert_refused(done, "row 2, column B (to)", "Did you mean 'r0c0_r0c1'")
    assert not (tmp_path / "am").exists()
    with pytest.raises(GreensplitError, match="not a SUMO network"):
        StreetMap(pair)
