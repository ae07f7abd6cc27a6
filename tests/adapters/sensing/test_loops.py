import pytest

from adapters.process import install
from adapters.sensing.loops import place_loops
from adapters.sensing.roads import read_roads
from sumo_nets.bottlenecks import Sketch, write_bottleneck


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
