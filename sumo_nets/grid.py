"""A grid of signalised junctions with an entry and an exit road at each border, as in the paper's figure."""

import math
import random
import tempfile
import xml.etree.ElementTree as ET
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise, product
from pathlib import Path

import sumolib

from sumo_nets.plain import Tool, save, write, write_config

CONFIG, NET, ROUTES, WALKS = "grid.sumocfg", "grid.net.xml", "grid.rou.xml", "grid.walks.xml"
DRIVERS = "grid.drivers.xml"
_SPEED = 13.89  # m/s
_ACCELERATION = 2.6  # m/s², SUMO's default
_MAX_GREEN = 60.0  # s, where a minimum is stated
_DRAIN = 900  # s after the last departure, for the roads to empty
_SIDES = ("north", "east", "south", "west")


@dataclass(frozen=True)
class Grid:
    rows: int
    cols: int
    lanes: int = 2
    block: float = 200.0  # m
    turns: tuple[float, float, float] = (20.0, 60.0, 20.0)  # left, straight, right, in any unit
    demand: float = 500.0  # vehicles an hour at each entry
    unevenness: float = 0.0  # each entry's demand is scaled by a random factor within 1 ± this
    north_south: tuple[float, ...] = (1.0,)  # factors on the demand from those sides, for equal parts of the run
    east_west: tuple[float, ...] = (1.0,)
    pedestrians: float = 0.0  # an hour at each junction; any at all adds pavements and crossings
    duration: float = 3600.0  # s of departures
    seed: int = 1
    one_way: bool = False  # Neighbouring streets then run in opposite directions.
    min_green: float = 0.0  # s; 0 states no limits
    all_red: int = 0  # s
    acceleration: float = _ACCELERATION  # m/s²
    start_delay: float = 0.0  # s that a driver takes to move off
    step_length: float = 1.0  # s

    def check(self) -> None:
        ranges: dict[str, tuple[float, float]] = {
            "rows": (1, 100),
            "cols": (1, 100),
            "lanes": (1, 6),
            "block": (50, 5000),
            "demand": (0, 10_000),
        }
        ranges |= {
            "unevenness": (0, 1),
            "pedestrians": (0, 5000),
            "duration": (1, 86_400),
            "seed": (0, 2**31 - 1),
            "min_green": (0, _MAX_GREEN),
            "all_red": (0, 10),
            "acceleration": (0.1, 10),
            "start_delay": (0, 10),
            "step_length": (0.01, 1),
        }
        for name, (low, high) in ranges.items():
            if not low <= getattr(self, name) <= high:
                raise ValueError(
                    f"{name.replace('_', '-')} is {getattr(self, name):g}. Give a value from {low:.10g} to {high:.10g}."
                )
        if len(self.turns) != 3 or not all(0 <= share < math.inf for share in self.turns) or not any(self.turns):
            raise ValueError("turns takes three shares (left, straight, right), such as 20,60,20.")
        for factors in (self.north_south, self.east_west):
            if not factors or not all(0 <= factor <= 100 for factor in factors):
                raise ValueError("a demand profile takes factors from 0 to 100, such as 0.5,1.5,1.")


def write_grid(grid: Grid, folder: Path, run: Tool) -> Path:
    """Write the network with SUMO's fixed-time plan, the demand, and the configuration, whose path is returned."""
    grid.check()
    with tempfile.TemporaryDirectory(dir=folder) as name:
        plain = Path(name)
        _write_plain_network(grid, plain)
        options = ["-n", "nodes.xml", "-e", "edges.xml", "-o", f"../{NET}", "--no-turnarounds"]
        if grid.pedestrians:
            options += ["--sidewalks.guess", "--sidewalks.guess.max-speed", "20", "--crossings.guess"]
        run("netconvert", options + ["--tls.allred.time", str(grid.all_red)] * bool(grid.all_red), plain)
        if grid.min_green:
            _state_limits(grid.min_green, folder / NET)
        _write_flows(grid, plain / "flows.xml")
        # jtrrouter takes its shares from right to left.
        shares = ",".join(f"{100 * share / sum(grid.turns):g}" for share in reversed(grid.turns))
        options = ["-n", f"../{NET}", "-r", "flows.xml", "-o", f"../{ROUTES}", "--turn-defaults", shares]
        options += [
            "--accept-all-destinations",
            "--allow-loops",
            "--max-edges-factor",
            "20",
            "--seed",
            str(grid.seed),
        ]
        if grid.one_way:
            options += ["--turn-ratio-files", _write_turns(grid, plain / "turns.xml").name]
        run("jtrrouter", options, plain)
    routes = [ROUTES]
    if grid.acceleration != _ACCELERATION or grid.start_delay:
        drivers = {"id": "DEFAULT_VEHTYPE", "accel": f"{grid.acceleration:g}", "startupDelay": f"{grid.start_delay:g}"}
        routes.insert(0, write("routes", [("vType", drivers)], folder / DRIVERS).name)
    if grid.pedestrians:
        routes.append(_write_walks(grid, folder).name)
    values = {
        "net-file": NET,
        "route-files": ",".join(routes),
        "begin": "0",
        "end": f"{grid.duration + _DRAIN:g}",
    }
    if grid.step_length != 1:
        values["step-length"] = f"{grid.step_length:g}"
    return write_config(values, folder / CONFIG)


def _state_limits(least: float, net: Path) -> None:
    """On each phase that starts a green. Pedestrian clearances only continue one."""
    root = ET.parse(net).getroot()
    for phases in root.iter("tlLogic"):
        for before, phase in pairwise([phases[-1], *phases]):
            old, new = before.attrib["state"], phase.attrib["state"]
            if "y" not in new and any(b == "G" != a for a, b in zip(old, new, strict=True)):
                duration = max(least, float(phase.attrib["duration"]))
                times = {"duration": duration, "minDur": least, "maxDur": max(duration, _MAX_GREEN)}
                phase.attrib |= {name: f"{seconds:g}" for name, seconds in times.items()}
    save(root, net)


def _name(grid: Grid, row: int, col: int) -> str:
    if row in (-1, grid.rows):
        return f"{'north' if row < 0 else 'south'}{col}"
    if col in (-1, grid.cols):
        return f"{'west' if col < 0 else 'east'}{row}"
    return f"r{row}c{col}"


def _streets(grid: Grid) -> list[list[tuple[int, int]]]:
    across = [[(row, col) for col in range(-1, grid.cols + 1)] for row in range(grid.rows)]
    down = [[(row, col) for row in range(-1, grid.rows + 1)] for col in range(grid.cols)]
    if grid.one_way:
        return [street[:: (-1) ** k] for streets in (across, down) for k, street in enumerate(streets)]
    return [way for street in across + down for way in (street, street[::-1])]


def _write_plain_network(grid: Grid, folder: Path) -> None:
    nodes, edges = {}, []
    for street in _streets(grid):
        names = [_name(grid, *place) for place in street]
        for name, (row, col) in zip(names, street, strict=True):
            kind = "dead_end" if name.startswith(_SIDES) else "traffic_light"
            nodes[name] = {
                "id": name,
                "x": f"{col * grid.block:g}",
                "y": f"{-row * grid.block:g}",
                "type": kind,
            }
        road = {"numLanes": str(grid.lanes), "speed": str(_SPEED)}
        edges += [("edge", {"id": f"{a}_{b}", "from": a, "to": b} | road) for a, b in pairwise(names)]
    write("nodes", [("node", node) for node in nodes.values()], folder / "nodes.xml")
    write("edges", edges, folder / "edges.xml")


def _write_flows(grid: Grid, path: Path) -> None:
    chance, flows = random.Random(grid.seed), []
    for street in _streets(grid):
        entry = f"{_name(grid, *street[0])}_{_name(grid, *street[1])}"
        rate = grid.demand / 3600 * chance.uniform(1 - grid.unevenness, 1 + grid.unevenness)
        profile = grid.north_south if entry.startswith(("north", "south")) else grid.east_west
        span = grid.duration / len(profile)
        for part, factor in enumerate(profile):
            times = {"begin": f"{part * span:.2f}", "end": f"{(part + 1) * span:.2f}"}
            start = {"from": entry, "departLane": "best", "departSpeed": "max"}
            if rate * factor > 1e-6:
                flows.append({"id": f"{entry}.{part}", "period": f"exp({rate * factor:.6f})"} | times | start)
    write("routes", [("flow", flow) for flow in sorted(flows, key=lambda flow: float(flow["begin"]))], path)


def _write_turns(grid: Grid, path: Path) -> Path:
    """The one turn that a junction allows takes both turns' shares. jtrrouter would split the traffic evenly."""
    root, straight = ET.Element("data"), grid.turns[1] / sum(grid.turns)
    interval = ET.SubElement(root, "interval", begin="0", end=f"{10 * (grid.duration + _DRAIN):.0f}")
    ways = defaultdict(list)  # by junction: each street's roads in and out
    for street in _streets(grid):
        for (a, b), (_, c) in pairwise(pairwise(_name(grid, *place) for place in street)):
            ways[b].append((f"{a}_{b}", f"{b}_{c}"))
    for (start, ahead), (_, goal) in (pair for own in ways.values() for pair in product(own, own)):
        share = straight if goal == ahead else 1 - straight
        ET.SubElement(interval, "edgeRelation", {"from": start, "to": goal, "probability": f"{share:.6f}"})
    return save(root, path)


def _write_walks(grid: Grid, folder: Path) -> Path:
    """People who walk through one junction, from near its corner to near another."""
    chance, root = random.Random(grid.seed), ET.Element("routes")
    junctions = [
        node for node in sumolib.net.readNet(str(folder / NET)).getNodes() if node.getType() == "traffic_light"
    ]
    time = 0.0
    while (time := time + chance.expovariate(grid.pedestrians * len(junctions) / 3600)) < grid.duration:
        junction = chance.choice(junctions)
        start, goal = chance.choice(junction.getIncoming()), chance.choice(junction.getOutgoing())
        person = ET.SubElement(root, "person", id=f"walker{len(root)}", depart=f"{time:.2f}", departPos="-20")
        ET.SubElement(person, "walk", {"from": start.getID(), "to": goal.getID(), "arrivalPos": "20"})
    return save(root, folder / WALKS)
