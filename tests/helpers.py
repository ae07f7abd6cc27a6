"""Builds scenarios for real SUMO, and reads its outputs without greensplit's help."""

import csv
import subprocess
import sys
import xml.etree.ElementTree as ET
from itertools import pairwise
from pathlib import Path

from adapters.audit.log import read_entries
from adapters.audit.monitor import Monitor
from adapters.audit.terms import Tenure
from adapters.files import scenario
from adapters.process import install
from adapters.sensing.roads import read_roads
from sumo_nets.bottlenecks import Sketch, write_bottleneck

ROOT = Path(__file__).parent.parent
GAME = install.home() / "tools" / "game"
COMMAND = [sys.executable, str(ROOT / "run.py")]


def cli(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=240, **options)


def assert_refused(done, *words):
    assert done.returncode not in (0, None)
    assert "Traceback" not in done.stderr
    for word in words:
        assert word in done.stderr, done.stderr


def variant(base, folder, additional=None, name="variant.sumocfg", **options):
    """The scenario `base` with other options (underscores for hyphens), and an additional file of this text."""
    folder.mkdir(parents=True, exist_ok=True)
    values = {element.tag: element.get("value") for element in ET.parse(base).getroot()}
    for option in ("net-file", "route-files"):
        values[option] = ",".join(str(base.parent / file) for file in values[option].split(","))
    if additional:
        (folder / "own.add.xml").write_text(f"<additional>{additional}</additional>")
        values["additional-files"] = "own.add.xml"
    values |= {option.replace("_", "-"): value for option, value in options.items()}
    lines = [f'<{option} value="{value}"/>' for option, value in values.items() if value is not None]
    (folder / name).write_text("<configuration>\n" + "\n".join(lines) + "\n</configuration>", encoding="utf-8")
    return folder / name


def logic(light, phases, name="own", kind="static", offset=0, parameters=None):
    """`phases` are (duration, state) or (duration, state, more attributes)."""
    body = "".join(f'<phase duration="{d}" state="{state}" {" ".join(more)}/>' for d, state, *more in phases)
    body += "".join(f'<param key="{key}" value="{value}"/>' for key, value in (parameters or {}).items())
    return f'<tlLogic id="{light}" type="{kind}" programID="{name}" offset="{offset}">{body}</tlLogic>'


def waut(light, start, switches, period=0, procedure=""):
    """`switches` are programs by time."""
    body = "".join(f'<wautSwitch time="{time}" to="{name}"/>' for time, name in switches.items())
    how = f'procedure="{procedure}"' * bool(procedure)
    table = f'<WAUT id="{light}" refTime="0" startProg="{start}" period="{period}">{body}</WAUT>'
    return f'{table}<wautJunction wautID="{light}" junctionID="{light}" {how}/>'


def trips(path):
    return [{key: value for key, value in trip.items() if key != "devices"} for trip in ET.parse(path).iter("tripinfo")]


def plain_delay(config, folder, *options):
    """Mean delay from SUMO alone."""
    flags = ["--tripinfo-output.write-unfinished", "true", "--tripinfo-output.write-undeparted", "true"]
    install.execute("sumo", ["-c", str(config), "--tripinfo-output", str(folder / "plain.xml"), *flags, *options])
    delays = [float(trip["timeLoss"]) + float(trip["departDelay"]) for trip in trips(folder / "plain.xml")]
    return sum(delays) / len(delays)


def shown(log, light):
    """(start, duration, state) of each state that SUMO logged to its end."""
    changes = []
    for entry in ET.parse(log).iter("tlsState"):
        if entry.get("id") == light and (not changes or changes[-1][1] != entry.get("state")):
            changes.append((float(entry.get("time")), entry.get("state")))
    return [(start, round(stop - start, 2), state) for (start, state), (stop, _) in pairwise(changes)]


def rows(path):
    with Path(path).open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


# A default two-lane junction: right, straight, straight and left from the north, east, south and west.
NS, EW = "GGGgrrrrGGGgrrrr", "rrrrGGGgrrrrGGGg"
TWO_STAGES = [(30, NS), (3, "yyyyrrrryyyyrrrr"), (30, EW), (3, "rrrryyyyrrrryyyy")]
FOUR_STAGES = [
    *[(25, NS), (4, "yyygrrrryyygrrrr"), (6, "rrrGrrrrrrrGrrrr"), (4, "rrryrrrrrrryrrrr"), (2, "r" * 16)],
    *[(25, EW), (4, "rrrryyygrrrryyyg"), (6, "rrrrrrrGrrrrrrrG"), (4, "rrrrrrryrrrrrrry"), (2, "r" * 16)],
]


def log_request(*lights):
    return "".join(f'<timedEvent type="SaveTLSSwitchStates" source="{light}" dest="log.xml"/>' for light in lights)


def faults(config, end, tenures, light="r0c0", tick=1.0, calls=(), entries=None):
    """What the audit finds in the log of `log_request`. `tenures` are (start, end), or None if SUMO ran the light."""
    loaded = scenario.load(config)
    monitor = Monitor(loaded, read_roads(loaded.net).junctions, tick)
    entries = entries or read_entries(config.parent / "log.xml")[light]
    return monitor.audit(light, entries, end, tenures and [Tenure(*each) for each in tenures], calls)


def nema(light, phases, **parameters):
    """`phases` are (state, minDur, maxDur, yellow, red) by number, for the usual eight-phase rings."""
    rings = {f"ring{k + 1}": ",".join(str(n * (n in phases)) for n in range(4 * k + 1, 4 * k + 5)) for k in range(2)}
    times = 'name="{}" minDur="{}" maxDur="{}" yellow="{}" red="{}" vehext="2"'
    rows = [(99, state, times.format(number, *rest)) for number, (state, *rest) in phases.items()]
    barriers = {"barrierPhases": "4,8", "barrier2Phases": "2,6", "minRecall": "2,6"}
    return logic(light, rows, kind="NEMA", parameters=rings | barriers | parameters)


# The same junction as eight phases. 2 is from the north and 6 from the south; 5 and 1 protect their left turns.
EIGHT_PHASES = {
    1: ("srrrsrrrsrrGsrrr", 4, 12, 3, 1),
    2: ("GGGgsrrrsrrrsrrr", 10, 40, 4, 2),
    3: ("srrrsrrrsrrrsrrG", 4, 12, 3, 1),
    4: ("srrrGGGgsrrrsrrr", 8, 25, 4, 1),
    5: ("srrGsrrrsrrrsrrr", 4, 20, 3, 1),
    6: ("srrrsrrrGGGgsrrr", 12, 40, 3.5, 1.5),
    7: ("srrrsrrGsrrrsrrr", 4, 12, 3, 1),
    8: ("srrrsrrrsrrrGGGg", 8, 25, 4, 1),
}


def dual_carriageway(folder, gap, left_turns_into_it=True):
    """A street crosses it at two lights of two stages each, whose centres are `gap` metres apart."""
    sketch = Sketch()
    sketch.road(
        sketch.node("w", -200),
        sketch.node("a", 0, "traffic_light"),
        sketch.node("b", gap, "traffic_light"),
        sketch.node("e", gap + 200),
    )
    sketch.road(sketch.node("an", 200j), "a", sketch.node("as", -200j), both=False, lanes=2)
    sketch.road(sketch.node("bs", gap - 200j), "b", sketch.node("bn", gap + 200j), both=False, lanes=2)
    sketch.trips = {("an", "as"): 500, ("bs", "bn"): 500, ("w", "e"): 250, ("e", "w"): 250}
    sketch.trips |= {("an", "e"): 60, ("bs", "w"): 60} if left_turns_into_it else {}
    sketch.trips |= {("w", "bn"): 40, ("e", "as"): 40}
    return write_bottleneck(sketch, 1, 600, folder / "dual.sumocfg", install.execute)
