import pytest

from adapters.process import install
from adapters.sensing.exit_links import find_exit_links
from adapters.sensing.roads import read_roads
from sumo_nets.bottlenecks import BOTTLENECKS, write_bottleneck


def exit_links(name, light, folder):
    write_bottleneck(BOTTLENECKS[name](), 1, 60, folder / "x.sumocfg", install.execute)
    return {exit_link.edge: exit_link for exit_link in find_exit_links([light], read_roads(folder / "net.xml"))}


def test_a_light_watches_its_exits_and_the_whole_ring_which_alone_can_lock(tmp_path):
    found, ring = exit_links("ring3", "light0", tmp_path), {"ring0_ring1", "ring1_ring2", "ring2_ring0"}
    assert found.keys() == ring | {"light0_ring0", "light0_light0-l", "light0_light0-r", "light0_light0-out"}
    assert {edge for edge, exit_link in found.items() if exit_link.blocks} == ring
    assert len(found["ring0_ring1"].ways) == 2 and not found["light0_light0-l"].ways


@pytest.mark.parametrize(("name", "edge", "lanes"), [("give-way", "light_tee", 1), ("lane-drop", "light_drop", 2)])
def test_a_bottleneck_straight_after_a_light_is_watched_on_every_lane(name, edge, lanes, tmp_path):
    exit_link = exit_links(name, "light", tmp_path)[edge]
    assert exit_link.spans == tuple((f"{edge}_{k}", 0.0) for k in range(lanes)) and not exit_link.blocks


def test_a_road_to_the_next_light_is_no_exit_link(tmp_path):
    assert exit_links("closure", "r0c0", tmp_path).keys() == {"r0c0_west0", "r0c0_south0"}
