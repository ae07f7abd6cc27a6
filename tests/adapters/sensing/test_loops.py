import xml.etree.ElementTree as ET

import pytest

import greensplit
from adapters.process import install
from adapters.sensing.loops import place_loops
from adapters.sensing.roads import read_roads
from sumo_nets.bottlenecks import Sketch, write_bottleneck
from tests.helpers import trips, variant


@pytest.mark.parametrize(("side_road", "edge"), [(60, "tee_light"), (25, "west_tee")])
def test_the_advance_loop_counts_a_side_road_unless_that_leaves_too_little_notice(side_road, edge, tmp_path):
    sketch = Sketch()
    west, tee = sketch.node("west", -400), sketch.node("tee", -side_road)
    sketch.road(west, tee, sketch.node("light", 0, "traffic_light"), sketch.node("east", 100), priority=3)
    sketch.road(sketch.node("side", -side_road + 100j), tee)
    write_bottleneck(sketch, 1, 60, tmp_path / "x.sumocfg", install.execute)
    _, stretches = place_loops("light", read_roads(tmp_path / "net.xml"))
    (near,) = (
        each for each in stretches if [coil.lane for coil in each.heads][:1] == ["tee_light_0"] and each.length < 100
    )
    assert [coil.lane for coil in near.inlets] == [f"{edge}_0"]


@pytest.mark.parametrize(("sensing", "start", "setback"), [("loops", -2, 0), ("loops", -25, 12), ("zones", 0, 35)])
def test_a_car_is_served_that_is_put_down_at_the_line_or_stops_short_of_it(sensing, start, setback, cross, tmp_path):
    net = ET.parse(cross.parent / "grid.net.xml")
    ET.SubElement(net.find("edge[@id='west0_r0c0']"), "stopOffset", value=str(setback))
    net.write(tmp_path / "net.xml")
    busy = '<flow id="f" from="north0_r0c0" to="r0c0_south0" period="3" end="250" departSpeed="max"/>'
    lone = f'<trip id="lone" depart="20" departPos="{start}" departSpeed="0" from="west0_r0c0" to="r0c0_east0"/>'
    (tmp_path / "r.xml").write_text(f"<routes>{busy}{lone}</routes>")
    (tmp_path / "s.toml").write_text(f'sensing = "{sensing}"')
    config = variant(cross, tmp_path, net_file="net.xml", route_files="r.xml", end=250)
    greensplit.run(config, tmp_path / "run", config=tmp_path / "s.toml")
    (car,) = (trip for trip in trips(tmp_path / "run/tripinfo.xml") if trip["id"] == "lone")
    assert float(car["arrival"]) > 0 and float(car["waitingTime"]) < 60
