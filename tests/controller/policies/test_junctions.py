"""Ordinary junctions at which storage and blocking decide, in real SUMO, against plain rivals."""

from statistics import fmean

import libsumo
import pytest

import greensplit
from adapters.process import install
from greensplit.commands.grid import make_grid
from sumo_nets.bottlenecks import Sketch, write_bottleneck

pytestmark = pytest.mark.sumo

ARMS = {"e": 1, "n": 1j, "w": -1, "s": -1j}


def crossroads(length):
    sketch = Sketch()
    sketch.node("x", 0, "traffic_light")
    for arm, way in ARMS.items():
        sketch.road(sketch.node(arm, length * way), "x")
    return sketch


def written(sketch, folder, *options):
    def netconvert(program, arguments, where):
        install.execute(program, [*arguments, *options], where)

    return write_bottleneck(sketch, 1, 900, folder / "own.sumocfg", netconvert)


def ratio(config, rival, measure="mean_delay", seeds=(1, 2)):
    ours, theirs = (
        [greensplit.run(config, config.parent / name, controller=name, seed=seed) for seed in seeds]
        for name in ("adaptive", rival)
    )
    assert not any(run["audit_faults"] or run["teleports"] for run in ours)
    return fmean(run[measure] for run in ours) / fmean(run[measure] for run in theirs)


def test_those_who_wait_to_enter_a_short_road_get_their_green(tmp_path):
    sketch = crossroads(30)
    sketch.trips = {("w", "e"): 600, ("e", "w"): 550, ("n", "s"): 400, ("s", "n"): 350}
    config = written(sketch, tmp_path)
    flows = tmp_path / "flows.xml"
    flows.write_text(flows.read_text().replace(' departSpeed="max"', ""))
    assert ratio(config, "fixed") < 1.05


def test_a_stage_for_each_approach_gets_greens_long_enough_near_capacity(tmp_path):
    sketch = crossroads(300)
    sketch.between(list(ARMS), 350)
    assert ratio(written(sketch, tmp_path, "--tls.layout", "incoming"), "actuated") < 1.05


def test_a_short_turn_pocket_overflows_and_is_cut_off(tmp_path):
    sketch = crossroads(300)
    for arm in "ew":
        pocket = sketch.roads.pop((arm, "x")) | {"numLanes": "2"}
        sketch.road(arm, sketch.node(f"{arm}-taper", 32 * ARMS[arm]), both=False)
        sketch.roads[f"{arm}-taper", "x"] = pocket
    sketch.trips = {
        ("w", "e"): 420,
        ("w", "n"): 220,
        ("e", "w"): 420,
        ("e", "s"): 220,
        ("n", "s"): 160,
        ("s", "n"): 160,
    }
    assert ratio(written(sketch, tmp_path), "max-pressure") < 1.05


@pytest.mark.parametrize("radius", [45, 24])
def test_a_ring_of_lights_does_not_fill_itself(radius, tmp_path):
    sketch = Sketch()
    ring = [sketch.node(f"{arm}-light", radius * way, "traffic_light") for arm, way in ARMS.items()]
    sketch.road(*ring, ring[0], both=False, speed=8)
    for (arm, way), light in zip(ARMS.items(), ring, strict=True):
        sketch.road(sketch.node(arm, 300 * way), light)
    sketch.between(list(ARMS), 300)
    assert ratio(written(sketch, tmp_path), "actuated") < 1


def test_a_crowd_gets_a_walk_long_enough_to_clear_the_kerb(tmp_path):
    config = make_grid(tmp_path, rows=1, cols=1, lanes=1, turns=(0, 1, 0), demand=300, pedestrians=2500, duration=500)
    assert ratio(config, "fixed", "mean_person_delay", seeds=[1]) < 1.05


@pytest.mark.parametrize(("gap", "limits"), [(70, True), (700, False)])
def test_an_exit_links_room_is_known_only_if_it_is_watched_to_its_start(gap, limits, tmp_path):
    sketch = Sketch()
    sketch.road(sketch.node("n", 300j), sketch.node("tee", 0), sketch.node("s", -300j), priority=3)
    end = sketch.gate("light", "tee", -1, gap, 100)
    sketch.trips |= {("n", "s"): 1200, (end, "s"): 700}
    plugin = greensplit.Plugin(written(sketch, tmp_path))
    libsumo.start(plugin.command())
    plugin.attach(libsumo)
    for _ in range(300):
        libsumo.simulationStep()
        plugin.step()
    state, road = plugin._loop.seen.state, plugin._loop.network.exit_links.names.index("light_tee")
    libsumo.close()
    assert state.exit_queues[road] > 1 and (state.approach.exit_room[road] < 99) == limits
