"""Networks whose bottleneck has no light: it lies a short way beyond one."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise, permutations
from pathlib import Path

from sumo_nets.plain import Tool, write, write_config

_DRAIN = 600  # s after the last departure


@dataclass
class Sketch:
    """Junctions, roads, and the vehicles an hour between them."""

    nodes: dict[str, tuple[float, float, str]] = field(default_factory=dict)
    roads: dict[tuple[str, str], dict[str, str]] = field(default_factory=dict)
    trips: dict[tuple[str, str], float] = field(default_factory=dict)  # by first and last junction
    scale: float = 1.0  # of `trips`: the most that its own fixed plan carries with under a minute of delay
    closed: tuple[str, str] | None = None  # for the middle third of the departures

    def node(self, name: str, place: complex, kind: str = "priority") -> str:
        self.nodes[name] = place.real, place.imag, kind
        return name

    def road(self, *names: str, both: bool = True, lanes: int = 1, priority: int = 2, speed: float = 13.89) -> None:
        for way in (names, names[::-1])[: 1 + both]:
            values = {"numLanes": str(lanes), "priority": str(priority), "speed": f"{speed:g}"}
            self.roads |= dict.fromkeys(pairwise(way), values)

    def gate(self, name: str, inner: str, outward: complex, gap: float, across: float, lanes: int = 1) -> str:
        """A light `gap` metres out from `inner`, with a cross street of so many vehicles. Returns its outer end."""
        place = complex(*self.nodes[inner][:2]) + gap * outward
        light, end = self.node(name, place, "traffic_light"), self.node(f"{name}-out", place + 280 * outward)
        left, right = (
            self.node(f"{name}-{side}", place + 90 * outward * turn) for side, turn in zip("lr", (1j, -1j), strict=True)
        )
        self.road(end, light, inner, lanes=lanes)
        self.road(left, light, right)
        self.trips |= {(left, right): across, (right, left): across}
        return end

    def between(self, ends: list[str], each: float) -> None:
        """So many vehicles from each end, evenly to the others."""
        self.trips |= dict.fromkeys(permutations(ends, 2), each / (len(ends) - 1))


def ring(arms: int, radius: float, gap: float, entering_first: bool, each: float, scale: float) -> Sketch:
    sketch, turns = (
        Sketch(scale=scale),
        [complex(math.cos(2 * math.pi * k / arms), math.sin(2 * math.pi * k / arms)) for k in range(arms)],
    )
    joins = [sketch.node(f"ring{k}", radius * turn) for k, turn in enumerate(turns)]
    sketch.road(*joins, joins[0], both=False, priority=1 if entering_first else 3, speed=9)
    sketch.between([sketch.gate(f"light{k}", joins[k], turn, gap, 130) for k, turn in enumerate(turns)], each)
    return sketch


def give_way() -> Sketch:
    """A light's road meets a busy main road 70 m on."""
    sketch = Sketch(scale=1.1)
    tee, north, south = sketch.node("tee", 0), sketch.node("north", 300j), sketch.node("south", -300j)
    sketch.road(north, tee, south, priority=3)
    end = sketch.gate("light", tee, -1, 70, 330)
    sketch.trips |= {(north, south): 480, (south, north): 380, (end, south): 230, (end, north): 70, (north, end): 150}
    sketch.trips |= {(end, "light-l"): 80, ("light-r", south): 50}
    return sketch


def lane_drop() -> Sketch:
    """Two lanes become one slow one 80 m after a light."""
    sketch = Sketch(scale=0.8)
    drop, far = sketch.node("drop", 0, "zipper"), sketch.node("far", 300)
    sketch.road(drop, far, speed=7)
    end = sketch.gate("light", drop, -1, 80, 300, lanes=2)
    sketch.trips |= {(end, far): 1050, (far, end): 450, ("light-l", far): 120, ("light-r", far): 120}
    return sketch


def cordon() -> Sketch:
    """Small streets where drivers give way to the right, with a light on each of the eight ways in."""
    sketch, size = Sketch(scale=1.8), 4
    inner = [
        [sketch.node(f"r{r}c{c}", 70 * complex(c, r), "right_before_left") for c in range(size)] for r in range(size)
    ]
    for street in (*inner, *zip(*inner, strict=True)):
        sketch.road(*street, speed=8.3)
    ways = [(inner[k][0], -1) for k in (0, 2)] + [(inner[k][-1], 1) for k in (1, 3)]
    sides = [*ways, *((inner[0][k], -1j) for k in (1, 3)), *((inner[-1][k], 1j) for k in (0, 2))]
    gates = [sketch.gate(f"light{k}", node, out, 100 + 60 * (k % 2), 130) for k, (node, out) in enumerate(sides)]
    sketch.between(gates, 230)
    return sketch


def closure() -> Sketch:
    """Two parallel streets of lights. One closes for a while, and its traffic takes the other."""
    sketch = Sketch(scale=0.8)
    rows = [[sketch.node(f"r{r}c{c}", 140 * complex(c, r), "traffic_light") for c in range(3)] for r in range(2)]
    for r, row in enumerate(rows):
        west, east = sketch.node(f"west{r}", complex(-280, 140 * r)), sketch.node(f"east{r}", complex(560, 140 * r))
        sketch.road(west, *row, east)
        sketch.trips |= {(west, east): 480, (east, west): 300}
    for c, column in enumerate(zip(*rows, strict=True)):
        south, north = sketch.node(f"south{c}", complex(140 * c, -200)), sketch.node(f"north{c}", complex(140 * c, 340))
        sketch.road(south, *column, north)
        sketch.between([south, north], 220)
    sketch.closed = "r0c1", "r0c2"
    return sketch


BOTTLENECKS: dict[str, Callable[[], Sketch]] = {
    "ring3": partial(ring, 3, 38, 70, True, 400, 1.0),
    "ring5": partial(ring, 5, 70, 120, True, 240, 1.1),
    "roundabout": partial(ring, 4, 28, 80, False, 400, 1.2),
    "give-way": give_way,
    "lane-drop": lane_drop,
    "cordon": cordon,
    "closure": closure,
}


def write_bottleneck(sketch: Sketch, load: float, duration: float, config: Path, run: Tool) -> Path:
    """`load` is the demand over what the network carries. Departures last `duration` seconds."""
    folder = config.parent
    nodes = [
        {"id": name, "x": f"{x:.2f}", "y": f"{y:.2f}", "type": kind} for name, (x, y, kind) in sketch.nodes.items()
    ]
    write("nodes", [("node", node) for node in nodes], folder / "nodes.xml")
    roads = [("edge", {"id": f"{a}_{b}", "from": a, "to": b} | values) for (a, b), values in sketch.roads.items()]
    write("edges", roads, folder / "edges.xml")
    options = ["-n", "nodes.xml", "-e", "edges.xml", "-o", "net.xml", "--no-turnarounds", "--tls.cycle.time", "60"]
    run("netconvert", [*options, "--roundabouts.guess", "false"], folder)
    first, last = {a: f"{a}_{b}" for a, b in sketch.roads}, {b: f"{a}_{b}" for a, b in sketch.roads}
    start = {"end": f"{duration:g}", "departLane": "best", "departSpeed": "max"}
    flows = [
        (
            "flow",
            {
                "id": f"{a}_{b}",
                "from": first[a],
                "to": last[b],
                "period": f"exp({load * sketch.scale * rate / 3600:.6f})",
            }
            | start,
        )
        for (a, b), rate in sketch.trips.items()
    ]
    values = {"net-file": "net.xml", "route-files": write("routes", flows, folder / "flows.xml").name}
    if sketch.closed:
        watchers = " ".join(
            f"{a}_{b}" for a, b in sketch.roads if b in sketch.nodes and sketch.nodes[b][2] == "traffic_light"
        )
        closing = f'<closingReroute id="{"_".join(sketch.closed)}"/>'
        interval = f'<interval begin="{duration / 3:g}" end="{2 * duration / 3:g}">{closing}</interval>'
        text = f'<additional><rerouter id="works" edges="{watchers}">{interval}</rerouter></additional>'
        (folder / "closure.xml").write_text(text, encoding="utf-8")
        values["additional-files"] = "closure.xml"
    return write_config(values | {"end": f"{duration + _DRAIN:g}"}, config)
