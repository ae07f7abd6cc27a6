"""Asks SUMO for a scenario's detectors, because only it knows those that it places for a program."""

import tempfile
from pathlib import Path

from adapters.files import outputs, staging, xmlfiles
from adapters.files.scenario import Scenario
from adapters.process.connection import Sumo, launch
from adapters.sensing.roads import Installed, Roads

_SELECTIVE = ("vTypes", "nextEdges", "detectPersons")
_TAGS = ("inductionLoop", "e1Detector", "laneAreaDetector", "e2Detector")


def find_installed(scenario: Scenario, roads: Roads) -> tuple[Installed, ...]:
    """Those that see only some vehicles are left out."""
    with tempfile.TemporaryDirectory(prefix="greensplit-") as name:
        (folder := Path(name) / outputs.SUMO_FOLDER).mkdir()
        options = outputs.comparable(staging.user_options(scenario, folder, isolate=True))
        with launch(staging.write_config(options, folder / "run.sumocfg"), folder / outputs.LOG, "traci") as sumo:
            found = _loaded(sumo, roads)
    selective = {name for path in scenario.files("additional-files") for name in _selective(path)}
    return tuple(each for each in found if each.name not in selective and not each.name.startswith("greensplit:"))


def _loaded(sumo: Sumo, roads: Roads) -> list[Installed]:
    loops, areas, found = sumo.inductionloop, sumo.lanearea, []
    for name in loops.getIDList():
        found.append(Installed(name, loops.getLaneID(name), loops.getPosition(name), 0.0))
    for name in areas.getIDList():
        if (lane := areas.getLaneID(name)) in roads.lanes:
            # Of one that spans lanes, SUMO gives the last lane, and the position on the first.
            length = areas.getLength(name)
            found.append(Installed(name, lane, min(areas.getPosition(name) + length, roads.lanes[lane].length), length))
    return found


def _selective(path: Path) -> list[str]:
    root = xmlfiles.parse(path)
    own = [e.get("id", "") for tag in _TAGS for e in root.iter(tag) if any(e.get(key) for key in _SELECTIVE)]
    return own + [name for e in root.iter("include") for name in _selective(path.parent / e.get("href", ""))]
