"""The `webster` rival: fixed-time plans from SUMO's own tlsCycleAdaptation.py and tlsCoordinator.py."""

import xml.etree.ElementTree as ET
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from statistics import mean

from adapters.files import outputs, staging, xmlfiles
from adapters.files.results import read_metrics
from adapters.process import install
from adapters.rivals import twins
from adapters.rivals.twins import Twins
from adapters.signals.lights import Light, Limits, prepare
from adapters.site import Site
from controller.errors import GreensplitError


def webster_plans(site: Site, limits: Mapping[str, Limits], folder: Path) -> Twins:
    """The better, in a trial run, of a cycle for each light and a common cycle with offsets.

    Both are given the routes of a fixed-time run.
    """
    folder = folder / "trials"
    folder.mkdir()
    options = outputs.comparable(staging.user_options(site.scenario, folder, isolate=True))
    prepared = (
        prepare(
            list(site.programs[name].values())[-1], site.roads.junctions[name], limits[name], False, site.scenario.step
        )
        for name in site.candidates(limits)
    )
    lights = [light for light in prepared if isinstance(light, Light)]
    routes = folder / "routes.xml"
    record = {"vehroute-output": str(routes), "vehroute-output.write-unfinished": "true"}
    record |= dict.fromkeys(("vehroute-output.last-route", "vehroute-output.sorted"), "true")
    _trial({**options, **record}, _timed(lights, {}), folder)
    net = _stages_only(site, lights, folder / "stages.net.xml")
    try:
        alone = _timed(lights, _greens(site, lights, net, routes, common=False))
        common = _timed(lights, _greens(site, lights, net, routes, common=True))
        common = _coordinated(site, common, routes)
    except GreensplitError as error:
        raise GreensplitError(
            f"SUMO's Webster tools cannot time this scenario ({error}). Use another rival."
        ) from error
    return min(alone, common, key=lambda plans: _trial(options, plans, folder))


def _timed(lights: list[Light], greens: Mapping[str, list[float]]) -> Twins:
    return {(light.name, light.cycle.program.name): twins.timed(light, greens.get(light.name)) for light in lights}


def _trial(options: Mapping[str, str], plans: Twins, folder: Path) -> float:
    tripinfo, statistics = folder / "trial-tripinfo.xml", folder / "trial-statistics.xml"
    options = staging.with_files(options, [], [twins.write_programs(plans, folder / "trial.add.xml")])
    options |= {"tripinfo-output": str(tripinfo), "statistic-output": str(statistics), "no-warnings": "true"}
    install.execute("sumo", ["-c", str(staging.write_config(options, folder / "trial.sumocfg"))])
    return read_metrics(tripinfo, statistics)["mean_delay"] or 0.0


def _stages_only(site: Site, lights: list[Light], path: Path) -> Path:
    """The network with each program as one green and one yellow a stage, which is all that the tool understands."""
    root = xmlfiles.parse(site.scenario.net)
    logics = root.findall("tlLogic")
    place = list(root).index(logics[0]) if logics else len(root)
    for logic in logics:
        root.remove(logic)
    for light in lights:
        logic = ET.Element("tlLogic", id=light.name, type="static", programID="0", offset="0")
        for stage in light.stages:
            green = stage.state if "G" in stage.state else stage.state.replace("g", "G")
            ET.SubElement(logic, "phase", duration=f"{stage.duration:g}", state=green)
            ET.SubElement(logic, "phase", duration=f"{stage.change_time:g}", state="y".ljust(len(green), "r"))
        root.insert(place, logic)
    return xmlfiles.write(root, path)


def _greens(site: Site, lights: list[Light], net: Path, routes: Path, common: bool) -> dict[str, list[float]]:
    change = round(mean([stage.change_time for light in lights for stage in light.stages] or [3]))
    output = net.with_name("webster.add.xml")
    arguments = ["-n", str(net), "-r", str(routes), "-o", str(output), "-b", str(site.scenario.begin)]
    arguments += [
        "-y",
        str(change),
        "-l",
        str(change + 1),
        "-g",
        "5",
        *(["--unified-cycle"] if common else []),
    ]
    install.execute("tlsCycleAdaptation.py", arguments)
    proposed = {
        logic.attrib["id"]: [float(phase.attrib["duration"]) for phase in logic.findall("phase")[::2]]
        for logic in xmlfiles.parse(output).iter("tlLogic")
    }
    return {
        light.name: [min(max(green, s.minimum), s.maximum) for s, green in zip(light.stages, greens, strict=True)]
        for light in lights
        if (greens := proposed.get(light.name))
    }


def _coordinated(site: Site, plans: Twins, routes: Path) -> Twins:
    programs, output = (
        twins.write_programs(plans, routes.with_name("common.add.xml")),
        routes.with_name("offsets.xml"),
    )
    arguments = ["-n", str(site.scenario.net), "-r", str(routes), "-a", str(programs), "-o", str(output)]
    install.execute("tlsCoordinator.py", arguments)
    offsets = {logic.attrib["id"]: logic.attrib["offset"] for logic in xmlfiles.parse(output).iter("tlLogic")}
    return {key: replace(program, offset=offsets.get(program.light, "0")) for key, program in plans.items()}
