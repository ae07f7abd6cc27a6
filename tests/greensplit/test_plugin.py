import random
import xml.etree.ElementTree as ET
from pathlib import Path

import libsumo
import pytest

import greensplit
from adapters.process import install
from greensplit.commands.grid import make_grid
from sumo_nets.bottlenecks import ring, write_bottleneck
from tests.helpers import (
    EIGHT_PHASES,
    EW,
    FOUR_STAGES,
    NS,
    faults,
    log_request,
    logic,
    nema,
    plain_delay,
    shown,
    trips,
    variant,
    waut,
)
from tests.random_scenarios import Erratic

LOG = log_request("r0c0")


@pytest.fixture
def sumo():
    yield libsumo
    libsumo.close()


def advance(sumo, plugin, until, every=1):
    while sumo.simulation.getTime() < until:
        sumo.simulationStep(sumo.simulation.getTime() + every)
        plugin.step()


def test_a_users_loop_gives_what_run_gives(pair, tmp_path, sumo):
    greensplit.run(pair, tmp_path / "run")
    options = ["--tripinfo-output", str(tmp_path / "own.xml"), "--tripinfo-output.write-undeparted", "true"]
    plugin = greensplit.Plugin(pair, sumo_options=[*options, "--tripinfo-output.write-unfinished", "true"])
    sumo.start(plugin.command())
    plugin.attach(sumo)
    advance(sumo, plugin, 300)
    sumo.close()
    assert trips(tmp_path / "own.xml") == trips(tmp_path / "run/tripinfo.xml")


@pytest.mark.parametrize("k", range(0, 14, 2))
def test_taking_over_and_handing_back_at_any_moment_is_safe_and_regains_the_offset(k, cross, tmp_path, sumo):
    config = variant(cross, tmp_path, logic("r0c0", FOUR_STAGES, offset=7) + LOG)
    plugin, start, stop = greensplit.Plugin(config, controller=Erratic()), 6 * k, 140 + 11 * k
    sumo.start(plugin.command())
    advance(sumo, plugin, start)
    plugin.attach(sumo)
    advance(sumo, plugin, stop)
    plugin.detach()
    advance(sumo, plugin, stop + 400)
    assert sumo.trafficlight.getProgram("r0c0") == "own" and not plugin.handing_back
    sumo.close()
    assert faults(config, stop + 400, [(start + 12, stop)]) == []
    starts = [time for time, _, state in shown(tmp_path / "log.xml", "r0c0") if state == NS]
    assert starts[-1] % 82 == 7 and len({time % 82 for time in starts}) > 2


@pytest.mark.parametrize("k", range(4))
def test_a_nema_controller_gets_its_light_back(k, cross, tmp_path, sumo):
    config = variant(cross, tmp_path, nema("r0c0", EIGHT_PHASES) + LOG)
    plugin, stop = greensplit.Plugin(config, controller=Erratic()), 100 + 13 * k
    sumo.start(plugin.command())
    plugin.attach(sumo)
    advance(sumo, plugin, stop)
    assert sumo.trafficlight.getProgram("r0c0") == "online"
    plugin.detach()
    advance(sumo, plugin, stop + 150)
    assert sumo.trafficlight.getProgram("r0c0") == "own"
    sumo.close()
    assert faults(config, stop + 150, [(0, stop)]) == []


@pytest.mark.parametrize("mishap", ["touched", "borrowed", "forgotten", "strides"])
def test_a_nema_controller_gets_its_light_back_after_a_mishap(mishap, cross, tmp_path, sumo):
    config = variant(cross, tmp_path, nema("r0c0", EIGHT_PHASES) + LOG)
    plugin = greensplit.Plugin(config, controller=Erratic())
    sumo.start(plugin.command())
    plugin.attach(sumo)
    advance(sumo, plugin, 50)
    if mishap == "touched":
        sumo.trafficlight.setPhaseDuration("r0c0", 20)
    if mishap == "borrowed":
        plugin.borrow("r0c0")
    advance(sumo, plugin, 175, every=125 if mishap == "forgotten" else 1)
    assert list(plugin.left_alone) == ["r0c0"] * (mishap == "borrowed")
    plugin.detach()
    sumo.simulationStep(175)
    advance(sumo, plugin, 900, every=20 if mishap == "strides" else 1)
    assert sumo.trafficlight.getProgram("r0c0") == "own" and not plugin.handing_back
    sumo.close()
    assert faults(config, 900, [(0, 50)]) == []


def test_attaching_in_a_hand_back_keeps_to_the_wauts_program(cross, tmp_path, sumo):
    programs = nema("r0c0", EIGHT_PHASES) + logic("r0c0", FOUR_STAGES, "late") + waut("r0c0", "own", {3000: "late"})
    first, second = (greensplit.Plugin(variant(cross, tmp_path, programs), controller=Erratic()) for _ in range(2))
    sumo.start(first.command())
    first.attach(sumo)
    advance(sumo, first, 33)
    first.detach()
    second.attach(sumo)
    advance(sumo, second, 150)
    assert "s" in sumo.trafficlight.getRedYellowGreenState("r0c0") and not first.handing_back
    assert second.left_alone == {}


@pytest.mark.parametrize("every", [5, None])
def test_long_strides_stay_safe_and_under_control(every, cross, tmp_path, sumo):
    config = variant(cross, tmp_path, logic("r0c0", FOUR_STAGES) + LOG)
    plugin = greensplit.Plugin(config, controller=Erratic())
    sumo.start(plugin.command())
    plugin.attach(sumo, every=every)
    advance(sumo, plugin, 900, every=5)
    sumo.close()
    assert faults(config, 900, [(0,)], tick=5) == []
    assert {length % 5 for time, length, _ in shown(tmp_path / "log.xml", "r0c0") if time > 60} == {0}


def test_the_next_switch_is_the_planned_one(pair, sumo):
    plugin, lights, told = greensplit.Plugin(pair), sumo.trafficlight, []
    sumo.start(plugin.command())
    plugin.attach(sumo)
    for now in range(300):
        told.append((lights.getRedYellowGreenState("r0c0"), lights.getNextSwitch("r0c0")))
        advance(sumo, plugin, now + 1)
    switches = [now for now in range(1, 300) if told[now][0] != told[now - 1][0]]
    errors = [abs(told[now - 3][1] - now) for now in switches if "y" in told[now][0]]
    assert all(told[now - 1][1] == now for now in switches if "y" in told[now - 1][0])
    assert len(errors) > 12 and sorted(errors)[len(errors) // 2] <= 1


def test_a_borrowed_light_is_left_alone_until_it_is_given_back(pair, sumo):
    plugin, lights = greensplit.Plugin(pair), sumo.trafficlight
    sumo.start(plugin.command())
    with pytest.raises(greensplit.GreensplitError, match="attach"):
        plugin.borrow("r0c0")
    plugin.attach(sumo)
    with pytest.raises(greensplit.GreensplitError, match="Did you mean 'r0c"):
        plugin.borrow("r0c7")
    plugin.borrow("r0c0")
    lights.setRedYellowGreenState("r0c1", NS)
    advance(sumo, plugin, 200)
    assert plugin.left_alone == {"r0c0": "borrowed", "r0c1": "set by another script or client"}
    assert lights.getRedYellowGreenState("r0c1") == NS
    plugin.give_back("r0c0")
    lights.setProgram("r0c1", "0")
    advance(sumo, plugin, 230)
    assert list(plugin.left_alone) == ["r0c1"]
    advance(sumo, plugin, 265)
    assert plugin.left_alone == {}


def test_attaching_without_the_detectors_says_how(cross, sumo):
    sumo.start(["sumo", "-c", str(cross)])
    with pytest.raises(greensplit.GreensplitError, match="command"):
        greensplit.Plugin(cross).attach(sumo)


def test_a_tenth_of_the_detectors_faulty(tmp_path, sumo):
    config, chance = make_grid(tmp_path, rows=4, cols=4, duration=700), random.Random(1)
    plugin = greensplit.Plugin(config, sumo_options=["--tripinfo-output", str(tmp_path / "own.xml"), "-e", "1600"])
    command = plugin.command()
    path = Path(command[-1]).with_name("detectors.add.xml")
    file = ET.parse(path)
    broken = chance.sample(list(file.getroot()), len(file.getroot()) // 10)
    for detector in broken:
        detector.set("vTypes", "nothing")
    file.write(path)
    sumo.start(command)
    zones = [detector.get("id") for detector in broken if detector.tag == "laneAreaDetector"]
    for zone in zones[::2]:
        sumo.lanearea.overrideVehicleNumber(zone, 3)
    plugin.attach(sumo)
    advance(sumo, plugin, 1600)
    assert sumo.simulation.getMinExpectedNumber() == 0
    sumo.close()
    delays = [float(trip["timeLoss"]) + float(trip["departDelay"]) for trip in trips(tmp_path / "own.xml")]
    assert sum(delays) / len(delays) < 0.85 * plain_delay(config, tmp_path)
    noticed = {name for name in plugin.faulty_detectors if not name.startswith("loops")}
    assert noticed <= set(zones)
    assert noticed >= {*zones[::2], *(zone for zone in zones if zone.endswith(":0"))}


def test_a_detector_file_with_no_exit_links_still_serves(pair, sumo):
    plugin = greensplit.Plugin(pair)
    command = plugin.command()
    file = ET.parse(path := Path(command[-1]).with_name("detectors.add.xml"))
    older = [each for each in file.getroot() if not each.get("id").endswith((":outlet", ":end"))]
    assert len(older) < len(file.getroot())
    file.getroot()[:] = older
    file.write(path)
    sumo.start(command)
    plugin.attach(sumo)
    phases = set()
    for second in range(30):
        advance(sumo, plugin, second)
        phases.add(sumo.trafficlight.getPhase("r0c0"))
    assert len(phases) > 1  # Its own program would stay in the first phase for 42 s.


@pytest.mark.parametrize("deaf", [False, True])
def test_only_faulty_detectors_are_called_faulty(deaf, cross, tmp_path, sumo):
    """One road has a stream like clockwork. On another, every trip ends at the stop line."""
    routes = '<vType id="DEFAULT_VEHTYPE" sigma="0" speedDev="0"/>'
    routes += '<flow id="a" from="west0_r0c0" to="r0c0_east0" end="900" period="4" departSpeed="max"/>'
    routes += '<flow id="b" from="east0_r0c0" to="east0_r0c0" end="900" period="exp(0.15)" departSpeed="max"/>'
    (tmp_path / "r.xml").write_text(f"<routes>{routes}</routes>")
    plugin = greensplit.Plugin(variant(cross, tmp_path, route_files="r.xml"))
    file = ET.parse(path := Path((command := plugin.command())[-1]).with_name("detectors.add.xml"))
    for loop in file.iter("inductionLoop"):
        if deaf and "west0_r0c0_0" in loop.get("id"):
            loop.set("vTypes", "nothing")
    file.write(path)
    sumo.start(command)
    plugin.attach(sumo)
    advance(sumo, plugin, 900)
    assert plugin.faulty_detectors == ["loops of west0_r0c0_0"] * deaf


@pytest.mark.parametrize(("place", "dead"), [(-15, False), (-2, False), (0, True)])
def test_a_zone_that_traffic_joins_after_is_not_called_silent(place, dead, cross, tmp_path, sumo):
    flow = f'<flow id="a" from="west0_r0c0" to="r0c0_south0" end="700" period="exp(0.2)" departPos="{place}"/>'
    (tmp_path / "r.xml").write_text(f"<routes>{flow}</routes>")
    plugin = greensplit.Plugin(variant(cross, tmp_path, route_files="r.xml"))
    file = ET.parse(path := Path((command := plugin.command())[-1]).with_name("detectors.add.xml"))
    if dead:
        file.find("*[@id='greensplit:r0c0:west0_r0c0_0:1']").set("vTypes", "nothing")
    file.write(path)
    sumo.start(command)
    plugin.attach(sumo)
    advance(sumo, plugin, 700)
    assert plugin.faulty_detectors == ["greensplit:r0c0:west0_r0c0_0:1"] * dead


def test_a_stuck_detector_on_an_exit_link_is_noticed(tmp_path, sumo):
    config = write_bottleneck(ring(4, 40, 95, True, 400, 1.0), 0.6, 700, tmp_path / "ring.sumocfg", install.execute)
    plugin = greensplit.Plugin(config)
    sumo.start(plugin.command())
    stuck = next(name for name in sumo.lanearea.getIDList() if name.endswith(":outlet"))
    sumo.lanearea.overrideVehicleNumber(stuck, 3)
    plugin.attach(sumo)
    advance(sumo, plugin, 700)
    assert plugin.faulty_detectors == [stuck]


def closed_side_road(cross, folder, **permission):
    net = ET.parse(cross.parent / "grid.net.xml")
    for lane in net.iterfind("edge[@id='north0_r0c0']/lane"):
        lane.attrib |= permission
    net.write(folder / "net.xml")
    (folder / "r.xml").write_text('<routes><flow id="a" from="west0_r0c0" to="r0c0_east0" period="4"/></routes>')
    return greensplit.Plugin(variant(cross, folder, net_file="net.xml", route_files="r.xml"))


@pytest.mark.parametrize("permission", [{"disallow": "all"}, {"allow": "pedestrian"}])
def test_a_road_that_is_opened_during_a_run_is_seen(permission, cross, tmp_path, sumo):
    plugin = closed_side_road(cross, tmp_path, **permission)
    sumo.start(plugin.command())
    plugin.attach(sumo)
    advance(sumo, plugin, 60)
    sumo.edge.setAllowed("north0_r0c0", ["passenger"])
    sumo.route.add("south", ["north0_r0c0", "r0c0_south0"])
    longest = 0
    for second in range(61, 300):
        if second % 8 == 0:
            sumo.vehicle.add(f"side{second}", "south")
        advance(sumo, plugin, second)
        longest = max([longest, *map(sumo.vehicle.getWaitingTime, sumo.edge.getLastStepVehicleIDs("north0_r0c0"))])
    assert 0 < longest < 25


def test_a_detector_file_with_no_closed_lanes_still_serves(cross, tmp_path, sumo):
    plugin = closed_side_road(cross, tmp_path, disallow="all")
    file = ET.parse(path := Path((command := plugin.command())[-1]).with_name("detectors.add.xml"))
    file.getroot()[:] = [each for each in file.getroot() if "north0_r0c0" not in each.get("id")]
    file.write(path)
    sumo.start(command)
    plugin.attach(sumo)
    advance(sumo, plugin, 30)
    assert sumo.trafficlight.getRedYellowGreenState("r0c0") == EW  # Its own program would start that at 45 s.


def test_a_rival_that_trials_tune_cannot_be_attached(cross):
    with pytest.raises(greensplit.GreensplitError, match=r"trial runs.*run or compare"):
        greensplit.Plugin(cross, controller="max-pressure-tuned")


def test_attaching_to_lights_that_a_script_has_set_says_so(pair, sumo):
    plugin = greensplit.Plugin(pair, controller="max-pressure")
    sumo.start(plugin.command())
    for light, words in (("r0c0", "only some lights: it leaves alone r0c0 "), ("r0c1", "no light.*sumo-rl")):
        sumo.trafficlight.setRedYellowGreenState(light, NS)  # As sumo-rl does at each reset.
        with pytest.warns(UserWarning, match=words):
            plugin.attach(sumo)
        plugin.detach()
