"""The way back along a route."""

import pytest

from adapters.files.scenario import load
from adapters.process import install
from adapters.sensing.roads import read_roads
from greensplit import GreensplitError
from greensplit.report.routes import Ways
from sumo_nets.bottlenecks import Sketch, write_bottleneck


def test_the_way_back_passes_the_same_lights_though_its_edges_end_elsewhere(tmp_path):
    """A divided road with one light each way. The side that runs east has a short edge before its light."""
    sketch, light = Sketch(), "traffic_light"
    east = [("w", -300), ("bay", -30), ("a", 0, light), ("e", 300)]
    west = [("E", 300 + 20j), ("b", 20j, light), ("W", -300 + 20j)]
    for nodes in (east, west):
        sketch.road(*(sketch.node(*node) for node in nodes), both=False)
    sketch.road(sketch.node("s", -200j), "a", "b", sketch.node("n", 200j), both=False)
    sketch.trips = {("w", "e"): 100}
    ways = Ways(read_roads(load(write_bottleneck(sketch, 1, 60, tmp_path / "d.sumocfg", install.execute)).net))
    assert ways.back_along(route := ["bay_a", "a_e"], route) == ["E_b", "b_W"]
    with pytest.raises(GreensplitError, match="no road leads back"):
        ways.back_along(route := ["s_a", "a_b", "b_n"], route)
