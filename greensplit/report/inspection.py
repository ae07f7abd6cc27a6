"""What greensplit makes of a scenario, before any run."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection

from adapters.files import outputs, staging
from adapters.files.scenario import Scenario
from adapters.process.connection import choose_backend, launch
from adapters.sensing.cells import Layout, lay_out
from adapters.sensing.roads import Lane, Roads
from adapters.sensing.zones import approach_lanes
from adapters.signals.lights import Light
from adapters.site import read_site
from controller.errors import GreensplitError
from greensplit.folders import filling
from greensplit.report.drawing import COLOURS, draw_map, legend, position, style
from greensplit.settings import Settings

_MOST_NAMES = 60


@dataclass(frozen=True)
class Inspection:
    roads: Roads
    lights: list[Light]
    left: dict[str, str]
    notices: dict[str, list[str]]
    layout: Layout


def inspect_scenario(scenario: Scenario, settings: Settings) -> Inspection:
    """SUMO is started, because only it can tell which program each light begins with."""
    site = read_site(scenario)
    repertoires = site.repertoires(settings.limits(site.roads.junctions))
    with tempfile.TemporaryDirectory(prefix="greensplit-") as name:
        folder = Path(name) / outputs.SUMO_FOLDER
        folder.mkdir()
        options = staging.user_options(scenario, folder, isolate=True)
        config = staging.write_config(outputs.comparable(options), folder / "run.sumocfg")
        with launch(config, folder / outputs.LOG, choose_backend(None)) as sumo:
            lights, left = site.survey(sumo, repertoires)
    return Inspection(
        site.roads,
        lights,
        left,
        site.notices(lights, repertoires),
        lay_out([light.name for light in lights], site.roads),
    )


def describe(found: Inspection) -> Iterator[str]:
    for light in found.lights:
        cycle, count = light.cycle, len(light.stages)
        order = "may skip stages" if sum(map(len, light.changes)) > count else "keeps its order"
        cells = len(approach_lanes(light.name, found.roads))
        program = f"program '{cycle.program.name}', {cycle.length:g} s cycle"
        yield f"{light.name}: controlled; {program}, {cells} cells, {order}"
        for number, stage in enumerate(light.stages):
            yield (
                f"  stage {number}  {stage.state}  green {stage.duration:g} s "
                f"({stage.minimum:g} to {stage.maximum:g}), then {stage.change_time:g} s to change"
            )
        yield from (f"  Note: {notice}." for notice in found.notices.get(light.name, ()))
    for name, reason in found.left.items():
        yield f"{name}: left alone; {reason}"
    layout = found.layout
    yield (
        f"{len(found.lights)} of {len(found.lights) + len(found.left)} lights are controlled, with {len(layout.cells)} "
        f"cells, {len(layout.zones)} zones, {len(layout.movements)} loops and {len(layout.crossings)} push-buttons. "
        f"Beyond them, {len(layout.outlets)} outlets have {sum(len(o.spans) for o in layout.outlets)} zones and "
        f"{sum(len(o.ways or o.lanes) for o in layout.outlets)} loops."
    )


def draw(found: Inspection, path: Path, inputs: list[Path]) -> None:
    if path.suffix not in (".png", ".pdf", ".svg"):
        raise GreensplitError(f"cannot draw a map into {path}. Give it a name ending in .png, .pdf or .svg.")
    roads, placed = found.roads, [name for name, junction in found.roads.junctions.items() if junction.links]
    with style(), filling(path.parent, path.name, inputs) as folder:
        drawing, axes = draw_map(roads, placed if len(placed) <= _MOST_NAMES else [], width=12)
        entries = {}
        for band, colour in enumerate((COLOURS[4], COLOURS[1], COLOURS[6])):
            zones = [_part(roads.lanes[z.lane], z.start, z.end) for z in found.layout.zones if z.band == band]
            label = f"cell: {('stop-line', 'middle', 'far')[band]} zone"
            entries[label] = axes.add_collection(LineCollection(zones, colors=colour, linewidths=1.3))
        spans = [(roads.lanes[lane], start) for outlet in found.layout.outlets for lane, start in outlet.spans]
        beyond = [_part(lane, start, lane.length) for lane, start in spans]
        entries["outlet"] = axes.add_collection(LineCollection(beyond, colors=COLOURS[2], linewidths=0.6))
        loops = np.reshape([roads.lanes[cell].shape[-1] for cell in found.layout.cells], (-1, 2))
        others = np.reshape([position(roads, name) for name in placed if name in found.left], (-1, 2))
        marks = {
            "counting loops": axes.scatter(loops[:, 0], loops[:, 1], s=3, color="black", zorder=3),
            "light left alone": axes.scatter(others[:, 0], others[:, 1], s=60, marker="x", color=COLOURS[5], zorder=3),
        }
        legend(drawing, entries | marks)
        drawing.savefig(folder / path.name, dpi=160)


def _part(lane: Lane, start: float, end: float) -> np.ndarray:
    shape = np.array(lane.shape)
    along = np.append(0.0, np.cumsum(np.hypot(*np.diff(shape, axis=0).T)))
    stops = np.linspace(start, end, 12) * along[-1] / lane.length
    return np.column_stack([np.interp(stops, along, axis) for axis in shape.T])
