import random
import xml.etree.ElementTree as ET
from pathlib import Path

import libsumo
import pytest

import greensplit
from adapters import site
from adapters.audit.checks import audit
from adapters.audit.log import read_log
from adapters.audit.terms import Tenure
from adapters.files import scenario
from adapters.signals.stages import read_cycle
from adapters.signals.terms import terms_of
from greensplit.commands.grid import make_grid
from tests.adapters.test_any_network import Erratic
from tests.helpers import FOUR_STAGES, logic, plain_delay, trips, variant

LOG = '<timedEvent type="SaveTLSSwitchStates" source="r0c0" dest="log.xml"/>'


@pytest.fixture
def sumo():
    yield libsumo
    libsumo.close()


def advance(sumo, plugin, until, every=1):
    while sumo.simulation.getTime() < until:
        sumo.simulationStep(sumo.simulation.getTime() + every)
        plugin.step()


def faults(config, start, stop, end, tick=1.0):
    found = site.read_site(scenario.load(config))
    cycle = read_cycle(found.programs["r0c0"]["own"], found.roads.junctions["r0c0"])
    every = audit(terms_of(cycle, tick), read_log(config.parent / "log.xml")["r0c0"], Tenure(start, stop), end, tick)
    return [fault for fault in every if fault.rule != "maximum green"]  # Only a run knows whether others waited.


def test_a_users_loop_gives_what_run_gives(pair, tmp_path, sumo):
    greensplit.run(pair, tmp_path / "run")
    options = ["--tripinfo-output", str(tmp_path / "own.xml"), "--tripinfo-output.write-undeparted", "true"]
    plugin = greensplit.Plugin(pair, sumo_options=[*options, "--tripinfo-output.write-unfinished", "true"])
    sumo.start(plugin.command())
    plugin.attach(sumo)
    advance(sumo, plugin, 300)
    sumo.close()
    assert trips(tmp_path / "own.xml") == trips(tmp_path / "run/tripinfo.xml")


@pytest.mark.parametrize("k", range(14))
def test_taking_over_and_handing_back_at_any_moment_is_safe(k, cross, tmp_path, sumo):
    config = variant(cross, tmp_path, logic("r0c0", FOUR_STAGES, offset=7) + LOG)
    plugin, start, stop = greensplit.Plugin(config, controller=Erratic()), 6 * k, 140 + 11 * k
    sumo.start(plugin.command())
    advance(sumo, plugin, start)
    plugin.attach(sumo)
    advance(sumo, plugin, stop)
    assert sumo.trafficlight.getProgram("r0c0") == "online"
    plugin.detach()
    advance(sumo, plugin, stop + 150)
    assert sumo.trafficlight.getProgram("r0c0") == "own"
    sumo.close()
    assert faults(config, start, stop, stop + 150) == []


def test_attaching_again_at_once_and_after_a_reload(cross, tmp_path, sumo):
    plugin = greensplit.Plugin(variant(cross, tmp_path, logic("r0c0", FOUR_STAGES)), controller=Erratic())
    sumo.start(plugin.command())
    plugin.attach(sumo)
    advance(sumo, plugin, 7)
    plugin.detach()
    assert "bridge" in sumo.trafficlight.getProgram("r0c0")
    plugin.attach(sumo)
    advance(sumo, plugin, 60)
    assert sumo.trafficlight.getProgram("r0c0") == "online"
    sumo.load(plugin.command()[1:])
    advance(sumo, plugin, 3)
    assert sumo.trafficlight.getProgram("r0c0") == "online"


def test_long_strides_stay_safe(cross, tmp_path, sumo):
    config = variant(cross, tmp_path, logic("r0c0", FOUR_STAGES) + LOG)
    plugin = greensplit.Plugin(config, controller=Erratic())
    sumo.start(plugin.command())
    plugin.attach(sumo, every=5)
    advance(sumo, plugin, 900, every=5)
    sumo.close()
    assert faults(config, 0, 900, 900, tick=5) == []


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
    assert noticed >= {
        *(zone for zone in zones[::2] if not zone.endswith(":outlet")),
        *(zone for zone in zones if zone.endswith(":0")),
    }


def test_a_detector_file_with_no_outlets_still_serves(pair, sumo):
    plugin = greensplit.Plugin(pair)
    command = plugin.command()
    file = ET.parse(path := Path(command[-1]).with_name("detectors.add.xml"))
    older = [detector for detector in file.getroot() if not detector.get("id").endswith((":outlet", ":end"))]
    assert len(older) < len(file.getroot())
    file.getroot()[:] = older
    file.write(path)
    sumo.start(command)
    plugin.attach(sumo)
    advance(sumo, plugin, 60)
    assert sumo.trafficlight.getProgram("r0c0") == "online"
