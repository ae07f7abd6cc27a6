"""The look-ahead in real SUMO."""

import os
import subprocess
import sys
import xml.etree.ElementTree as ET
from pathlib import Path

import libsumo
import pytest

import greensplit
from adapters.files.scenario import load
from adapters.process import install
from adapters.signals.programs import read_programs
from greensplit.commands.grid import make_grid
from sumo_nets.bottlenecks import BOTTLENECKS, ring, write_bottleneck
from sumo_nets.grid import DRIVERS
from tests.helpers import ROOT, dual_carriageway, logic, shown, trips, variant

pytestmark = pytest.mark.sumo

STRAIGHT = {"rows": 1, "cols": 1, "lanes": 1, "turns": (0, 1, 0)}


def measured(folder, **drivers):
    """Vehicles that leave a queue in 5 s of green: as the look-ahead has it, and by a loop of our own."""
    loop = '<instantInductionLoop id="own" lane=":r0c0_1_0" pos="0.05" file="passed.xml"/>'
    log = '<timedEvent type="SaveTLSSwitchStates" source="r0c0" dest="log.xml"/>'
    plugin = greensplit.Plugin(
        variant(make_grid(folder, **STRAIGHT, demand=900, duration=900, **drivers), folder, loop + log)
    )
    libsumo.start(plugin.command())
    plugin.attach(libsumo)
    for _ in range(900):
        libsumo.simulationStep()
        plugin.step()
    links, lane = plugin._loop.seen.model.approach.links, plugin._loop.network.cells.index("north0_r0c0_0")
    libsumo.close()
    times = [float(e.get("time")) for e in ET.parse(folder / "passed.xml").getroot() if e.get("state") == "enter"]
    starts = [start for start, _, state in shown(folder / "log.xml", "r0c0") if state[1] == "G" and start > 200]
    counted = sum(start - 1 < time <= start + 4 for start in starts for time in times) / len(starts)
    return links["discharge"][lane, :5].sum(), counted, links["stop_cost"][lane]


def test_discharge_and_the_cost_of_a_stop_are_measured(tmp_path):
    quick, slow = measured(tmp_path / "quick"), measured(tmp_path / "slow", acceleration=0.8, start_delay=1.5)
    assert quick[0] == pytest.approx(quick[1], abs=0.4) and slow[0] == pytest.approx(slow[1], abs=0.4)
    assert slow[1] < 0.6 * quick[1] and slow[2] > 1.4 * quick[2]


def runs(config, folder, *controllers):
    summaries = [greensplit.run(config, folder / name, controller=name, seed=1) for name in controllers]
    assert not any(summary["audit_faults"] for summary in summaries)
    return summaries


def test_drivers_who_are_slow_to_move_off_do_better_than_under_fixed_time(tmp_path):
    config = make_grid(tmp_path, **STRAIGHT, demand=400, start_delay=2, duration=900)
    ours, fixed = runs(config, tmp_path, "adaptive", "fixed")
    assert ours["mean_delay"] < 0.9 * fixed["mean_delay"]


def test_long_slow_trucks_get_long_greens(tmp_path):
    grid = make_grid(tmp_path, **STRAIGHT, demand=170, acceleration=0.3, duration=1200)
    drivers = tmp_path / DRIVERS
    drivers.write_text(drivers.read_text().replace("<vType ", '<vType length="19" '))
    ours, fixed = runs(grid, tmp_path, "adaptive", "fixed")
    assert ours["mean_delay"] < 1.1 * fixed["mean_delay"] and ours["mean_stops"] < 1.2 * fixed["mean_stops"]


def test_messages_make_a_wave_on_one_way_streets(tmp_path):
    shape = {"one_way": True, "min_green": 12, "all_red": 2, "turns": (8, 84, 8), "block": 120, "demand": 650}
    ours, local = runs(
        make_grid(tmp_path, rows=4, cols=4, acceleration=1.6, duration=700, **shape), tmp_path, "adaptive", "local"
    )
    assert ours["mean_delay"] < 0.9 * local["mean_delay"] and ours["mean_stops"] < 0.85 * local["mean_stops"]


def test_a_ring_keeps_moving_if_each_light_watches_its_own_exits(tmp_path):
    config = write_bottleneck(ring(4, 40, 95, True, 400, 1.0), 0.85, 900, tmp_path / "ring.sumocfg", install.execute)
    ours, local, blind = runs(config, tmp_path, "adaptive", "local", "max-pressure")
    assert ours["teleports"] == local["teleports"] == 0 < blind["teleports"]
    assert max(ours["mean_delay"], local["mean_delay"]) < 0.5 * blind["mean_delay"]


@pytest.mark.parametrize(("ours", "cut"), [("look-ahead", "local"), ("cycle", "local-cycle")])
def test_at_a_single_light_there_is_nothing_to_cut(ours, cut, tmp_path):
    config = write_bottleneck(BOTTLENECKS["give-way"](), 1.5, 400, tmp_path / "own.sumocfg", install.execute)
    light = next(iter(read_programs(load(config))))
    (tmp_path / "one.toml").write_text(f'control = false\n[light."{light}"]\ncontrol = true')
    for name in (ours, cut):
        greensplit.run(config, tmp_path / name, controller=name, config=tmp_path / "one.toml")
    assert trips(tmp_path / ours / "tripinfo.xml") == trips(tmp_path / cut / "tripinfo.xml")


INTERLOCK = pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="Opposing left turns interlock, and no zone tells who will turn."
)


@pytest.mark.parametrize("left_turns_into_it", [False, pytest.param(True, marks=INTERLOCK)])
def test_two_lights_across_a_median_do_not_wait_for_each_other(left_turns_into_it, tmp_path):
    config = dual_carriageway(tmp_path, 14, left_turns_into_it)
    for seed in range(1, 7):
        ours, actuated = (
            greensplit.run(config, tmp_path / c, controller=c, seed=seed) for c in ("adaptive", "actuated")
        )
        assert ours["audit_faults"] == 0 and ours["mean_delay"] < actuated["mean_delay"], seed


@pytest.mark.parametrize("trouble", ["no folder", "cut", "zeroed"])
def test_compiled_code_runs_whatever_becomes_of_its_cache(trouble, tmp_path):
    (tmp_path / "twice.py").write_text(
        "from controller.compiled import compiled\n@compiled\ndef twice(x):\n    return 2 * x\n"
        "print(twice(21), len(twice.stats.cache_hits))"
    )
    paths = {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(tmp_path / "twice.py")}

    def printed():
        command = [sys.executable, tmp_path / "twice.py"]
        return subprocess.run(command, env=os.environ | paths, capture_output=True, text=True).stdout.split()

    if trouble == "no folder":
        (tmp_path / "__pycache__").touch()  # Files stand where both folders would go, which stops root too.
        assert printed() == ["42", "0"]
    else:
        assert printed() == ["42", "0"]
        for path in tmp_path.glob("__pycache__/*.nb?"):
            data = path.read_bytes()
            path.write_bytes(b"\0" if trouble == "cut" else data[:2000] + bytes(len(data[2000:2500])) + data[2500:])
        assert [printed(), printed()] == [["42", "0"], ["42", "1"]]


def test_the_maximum_green_holds_for_a_lane_whose_movements_go_in_different_stages(tmp_path):
    grid = make_grid(tmp_path, **STRAIGHT)
    trip = '<trip id="v" depart="5" from="north0_r0c0" to="r0c0_east0" departPos="170"/>'
    flow = '<flow id="f" from="west0_r0c0" to="r0c0_east0" period="2" end="300" departSpeed="max"/>'
    (tmp_path / "two.xml").write_text(f"<routes>{flow}{trip}</routes>")
    # The lane from the north goes right, straight and left in three stages of its own.
    states = ["rrrGGgrrrGGg", "GrrrrrGGgrrr", "rGrrrrrrrrrr", "rrGrrrrrrrrr"]
    limits = 'minDur="5" maxDur="20"'
    phases = [phase for s in states for phase in ((10, s, limits), (3, s.replace("G", "y").replace("g", "y")))]
    runs(variant(grid, tmp_path, logic("r0c0", phases), route_files="two.xml", end=40), tmp_path, "adaptive")
    _, length, state = shown(tmp_path / "adaptive/sumo/signals.xml", "r0c0")[0]
    assert state == states[0] and length <= 20


def test_a_lane_with_no_speed(cross, tmp_path):
    net = ET.parse(cross.parent / "grid.net.xml")
    net.find(".//lane[@id='north0_r0c0_1']").set("speed", "0")
    net.write(tmp_path / "net.xml")
    (summary,) = runs(variant(cross, tmp_path, net_file="net.xml"), tmp_path, "adaptive")
    assert summary["arrivals"] > 50


def test_a_light_that_serves_only_crossings(tmp_path):
    grid = make_grid(tmp_path, **STRAIGHT, demand=1, pedestrians=300, duration=100)
    net = ET.parse(tmp_path / "grid.net.xml")
    for link in net.iter("connection"):
        if link.get("tl") and not link.get("from").startswith(":"):
            del link.attrib["tl"], link.attrib["linkIndex"]
    net.write(tmp_path / "net.xml")
    for summary in runs(variant(grid, tmp_path, net_file="net.xml", end=300), tmp_path, "adaptive", "cycle"):
        assert summary["controlled"] == ["r0c0"] and 0 < summary["mean_pedestrian_wait"] < 30


def test_a_lone_call_is_not_put_off(tmp_path):
    """Three busy roads have a stage each, and so has a fourth with a vehicle every two minutes."""
    grid = make_grid(tmp_path, rows=1, cols=1, lanes=1)
    stages = ["".join("GGG" if k == road else "rrr" for k in range(4)) for road in range(4)]
    program = logic("r0c0", [phase for state in stages for phase in ((15, state), (3, state.replace("G", "y")))])
    ways = [
        ("north0", "south0", "131"),
        *((a, b, "exp(0.1)") for a, b in (("east0", "west0"), ("west0", "east0"), ("south0", "north0"))),
    ]
    flows = "".join(
        f'<flow id="{a}" from="{a}_r0c0" to="r0c0_{b}" end="1500" period="{period}" departSpeed="max"/>'
        for a, b, period in ways
    )
    (tmp_path / "r.xml").write_text(f"<routes>{flows}</routes>")
    summary = greensplit.run(variant(grid, tmp_path, program, route_files="r.xml", end=1600), tmp_path / "run")
    lone = [float(trip["timeLoss"]) for trip in trips(tmp_path / "run/tripinfo.xml") if trip["id"].startswith("north")]
    # Arriving at random in the program's 72 s cycle, it would wait 57² ÷ 144 = 22.6 s, and lose more by stopping.
    assert len(lone) == 12 and sum(lone) / 12 < 22.6 and summary["mean_delay"] < 30


@pytest.mark.parametrize("dead", [False, True])
def test_loops_alone_beat_actuation_and_a_dead_one_starves_nobody(dead, tmp_path):
    config = make_grid(tmp_path, rows=2, cols=2, demand=400, duration=600)
    (tmp_path / "loops.toml").write_text('sensing = "loops"')
    options = ["--tripinfo-output", str(tmp_path / "own.xml")]
    plugin = greensplit.Plugin(config, config=tmp_path / "loops.toml", sumo_options=options)
    file = ET.parse(path := Path((command := plugin.command())[-1]).with_name("detectors.add.xml"))
    assert {each.tag for each in file.getroot()} == {"inductionLoop"}
    *_, at_line, within, _ = sorted(file.iterfind("*[@lane='west0_r0c0_0']"), key=lambda loop: float(loop.get("pos")))
    for loop in (at_line, within) * dead:
        loop.set("vTypes", "nothing")
    file.write(path)
    libsumo.start(command)
    plugin.attach(libsumo)
    for _ in range(800):
        libsumo.simulationStep()
        plugin.step()
    assert libsumo.simulation.getMinExpectedNumber() == 0 and plugin.faulty_detectors == [at_line.get("id")] * dead
    libsumo.close()
    delays = [float(trip["timeLoss"]) + float(trip["departDelay"]) for trip in trips(tmp_path / "own.xml")]
    assert sum(delays) / len(delays) < runs(config, tmp_path, "actuated")[0]["mean_delay"]


def test_sound_loops_in_a_jam_are_not_called_faulty(tmp_path):
    config = make_grid(tmp_path, rows=1, cols=1, demand=1400, duration=700)
    (tmp_path / "loops.toml").write_text('sensing = "loops"')
    plugin = greensplit.Plugin(config, config=tmp_path / "loops.toml")
    libsumo.start(plugin.command())
    plugin.attach(libsumo)
    for _ in range(700):
        libsumo.simulationStep()
        plugin.step()
    assert len(libsumo.simulation.getPendingVehicles()) > 100 and plugin.faulty_detectors == []
    libsumo.close()
