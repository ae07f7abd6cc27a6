"""The `webster` rival: fixed-time plans from SUMO's own tlsCycleAdaptation.py and tlsCoordinator.py."""

import xml.etree.ElementTree as ET
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from statistics import mean

import numpy as np

from adapters.files import xmlfiles
from adapters.files.letters import rank
from adapters.process import install
from adapters.rivals import twins
from adapters.rivals.trials import Departure, Trials
from adapters.rivals.twins import Twins
from adapters.signals.lights import Light
from adapters.signals.programs import Program
from adapters.signals.rules.limits import Limits
from adapters.site import Site
from controller.errors import GreensplitError

_HOUR = 3600.0
_SHORTEST = 60.0  # s. A few vehicles that leave together are not a flow.
_BULK = 0.9  # of the departures. Where these take little of the whole time, the rest are stragglers.
_UNEVEN = 1.25  # times the span that they suggest, up to which the whole time counts
_HELD_BACK = 0.01  # of the traffic. With fewer left outside, the plans would be the same.


def webster_plans(site: Site, limits: Mapping[str, Limits], folder: Path) -> Twins:
    """The best, in a trial run, of a cycle for each light, a common cycle with offsets, and the present cycles.

    Each is timed for the traffic that got in during a fixed-time run, and for all that tried to.
    """
    lights = [light for name in site.candidates(limits) for light in twins.controllable(site, name, limits[name])[-1:]]
    if not lights:
        return {}
    trials = Trials(site, folder)
    # A WAUT's other programs are not retimed, but the user's limits bind them too.
    others = {key: twin for key, twin in twins.twins_for(site, limits, "fixed").items() if limits[key[0]].bind_greens}
    routes, present = trials.folder / "routes.xml", others | twins.plans(lights, {})
    entered, waiting = trials.traffic(present, routes)
    if not entered:
        return present
    demands = [entered, entered + waiting] if len(waiting) > _HELD_BACK * len(entered) else [entered]
    net, plans = _stages_only(site, lights, trials.folder / "stages.net.xml"), []
    try:
        for demand in demands:
            hour = _design_hour(sorted(demand), trials.folder / "hour.xml")
            alone, common, kept = (
                twins.plans(lights, _greens(lights, net, hour, flags))
                for flags in ([], ["--unified-cycle"], ["--existing-cycle"])
            )
            plans += [alone, _coordinated(site, common, routes), kept]
    except GreensplitError as error:
        raise GreensplitError(
            f"SUMO's Webster tools cannot time this scenario ({error}). Use another rival."
        ) from error
    return min((others | plan for plan in plans), key=trials.delay)


def _design_hour(trips: list[Departure], path: Path) -> Path:
    """The run's busiest hour, or its traffic repeated to fill one.

    Left to itself, the tool takes the first hour, and scales a shorter time by too little.
    """
    times = np.array([trip.time for trip in trips])
    within = np.searchsorted(times, times + _HOUR) - np.arange(len(times))
    first, count = int(within.argmax()), int(within.max())
    bulk = np.ptp(np.quantile(times, [(1 - _BULK) / 2, (1 + _BULK) / 2])) / _BULK
    span = bulk if np.ptp(times) > _UNEVEN * bulk else np.ptp(times)
    span = np.clip(span * len(times) / max(1, len(times) - 1), _SHORTEST, _HOUR)
    root, hourly = ET.Element("routes"), max(2, round(count * _HOUR / span))
    for number in range(hourly):
        _, kind, edges = trips[first + number * count // hourly]
        depart = f"{(_HOUR - 1) * number / (hourly - 1):.2f}"
        ET.SubElement(ET.SubElement(root, "vehicle", id=str(number), type=kind, depart=depart), "route", edges=edges)
    return xmlfiles.write(root, path)


def _stages_only(site: Site, lights: list[Light], path: Path) -> Path:
    """The network as the tool understands it: a green and a yellow a stage, and one signal for each connection."""
    root = xmlfiles.parse(site.scenario.net)
    logics = root.findall("tlLogic")
    place = list(root).index(logics[0]) if logics else len(root)
    for logic in logics:
        root.remove(logic)
    names, signals = {light.name for light in lights}, defaultdict[str, list[int]](list)
    for connection in sorted(root.iterfind("connection[@tl]"), key=lambda each: each.attrib["from"]):
        name, index = connection.attrib.pop("tl"), int(connection.attrib.pop("linkIndex", -1))
        connection.attrib.pop("linkIndex2", None)
        if name in names and index >= 0 and ":" not in (connection.attrib["from"][0], connection.attrib["to"][0]):
            connection.attrib |= {"tl": name, "linkIndex": str(len(signals[name]))}
            signals[name].append(index)
    for light in (light for light in lights if signals[light.name]):
        logic = ET.Element("tlLogic", id=light.name, type="static", programID="0", offset="0")
        for stage in light.stages:
            green = "".join(stage.state[index] for index in signals[light.name])
            green = green if "G" in green else green.replace("g", "G")
            ET.SubElement(logic, "phase", duration=f"{stage.duration:g}", state=green)
            ET.SubElement(logic, "phase", duration=f"{stage.change_time:g}", state="y".ljust(len(green), "r"))
        root.insert(place, logic)
    return xmlfiles.write(root, path)


def _greens(lights: list[Light], net: Path, hour: Path, flags: list[str]) -> dict[str, list[float]]:
    change = round(mean([stage.change_time for light in lights for stage in light.stages] or [3]))
    output = net.with_name("webster.add.xml")
    files = ["-n", str(net), "-r", str(hour), "-o", str(output)]
    times = ["-b", "0", "-y", str(change), "-l", str(change + 1), "-g", "5"]
    if all(longest := [light.limits.max_cycle or 0.0 for light in lights]):
        times += ["--max-cycle", str(int(max(longest)))]
    install.execute("tlsCycleAdaptation.py", [*files, *times, *flags])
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
        twins.write_programs(
            {key: _all_served(plan) for key, plan in plans.items()}, routes.with_name("common.add.xml")
        ),
        routes.with_name("offsets.xml"),
    )
    arguments = ["-n", str(site.scenario.net), "-r", str(routes), "-a", str(programs), "-o", str(output)]
    install.execute("tlsCoordinator.py", arguments)
    offsets = {logic.attrib["id"]: logic.attrib["offset"] for logic in xmlfiles.parse(output).iter("tlLogic")}
    return {key: replace(program, offset=offsets.get(program.light, "0")) for key, program in plans.items()}


def _all_served(program: Program) -> Program:
    """The coordinator refuses a route through a signal that is never green, such as one that is always a stop sign."""
    unlit = [not any(map(rank, column)) for column in zip(*(phase.state for phase in program.phases), strict=False)]
    states = ("".join("g" if never else x for x, never in zip(p.state, unlit, strict=False)) for p in program.phases)
    return replace(program, phases=tuple(replace(p, state=s) for p, s in zip(program.phases, states, strict=True)))
