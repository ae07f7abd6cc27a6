"""What greensplit makes of a scenario, before any run."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from adapters.coverage import approaches_of, most_helpful
from adapters.files import outputs, staging
from adapters.files.scenario import Scenario
from adapters.process.connection import choose_backend, launch
from adapters.sensing.cells import Layout, lay_out
from adapters.sensing.detectors import counting_loops
from adapters.sensing.roads import Lane, Roads
from adapters.sensing.zones import approach_lanes
from adapters.signals.lights import Light
from adapters.site import read_site
from controller.errors import GreensplitError
from greensplit.folders import filling
from greensplit.report.drawing import COLOURS, draw_lines, draw_map, legend, position, style
from greensplit.settings import Settings

_MOST_NAMES = 60
_MOST_LANES = 100_000


@dataclass(frozen=True)
class Inspection:
    roads: Roads
    lights: list[Light]
    left: dict[str, str]
    notices: dict[str, list[str]]
    needs: dict[str, str]  # the equipment, in words, by each setting of `sensing`
    layout: Layout  # as set


def inspect_scenario(scenario: Scenario, settings: Settings) -> Inspection:
    """SUMO is started, to check the scenario and to tell each light's first program; but a city's would not fit."""
    site = read_site(scenario, settings.sensors.range, settings.sensing == "existing")
    repertoires = site.repertoires(settings.limits(site.roads.junctions))
    if len(site.roads.lanes) > _MOST_LANES and "load-state" not in scenario.options:
        lights, left = site.foresee(repertoires)
    else:
        with tempfile.TemporaryDirectory(prefix="greensplit-") as name:
            folder = Path(name) / outputs.SUMO_FOLDER
            folder.mkdir()
            options = staging.user_options(scenario, folder, isolate=True)
            config = staging.write_config(outputs.comparable(options), folder / "run.sumocfg")
            with launch(config, folder / outputs.LOG, choose_backend(None)) as sumo:
                lights, left = site.survey(sumo, repertoires)
    names, bare = [light.name for light in lights], replace(site.roads, installed=None)
    layout = lay_out(names, site.roads, loops_alone=settings.loops_alone)
    needs = {f'"{settings.sensing}", as set': _needs(layout)}
    for other in (other for other in ("zones", "loops") if other != settings.sensing):
        needs[f'"{other}"'] = _needs(lay_out(names, bare, loops_alone=other == "loops"))
    return Inspection(site.roads, lights, left, site.notices(lights, repertoires), needs, layout)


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
        if found.layout.posts is not None:
            yield from (f"  {text}" for text in approaches_of(light.name, found.roads))
        yield from (f"  Note: {notice}." for notice in found.notices.get(light.name, ()))
    for name, reason in found.left.items():
        yield f"{name}: left alone; {reason}"
    layout, count = found.layout, len(found.lights)
    yield (
        f"{count} of {count + len(found.left)} lights are controlled, with {len(layout.cells)} cells, "
        f"{len(layout.crossings)} push-buttons and {len(layout.exit_links)} exit links beyond them."
    )
    yield from (f"With sensing = {name}, they need {needs}." for name, needs in found.needs.items())
    if count and layout.posts is not None and (advice := most_helpful(found.lights, layout, found.roads)):
        yield "The detectors that should help most, by the programs' greens:"
        yield from (f"  {text}" for text in advice)


def _needs(layout: Layout) -> str:
    if layout.posts is not None:
        return f"no new detector, and use {len(layout.installed)} of the scenario's"
    loops, own = counting_loops(layout), 2 * len(layout.cells)
    counting = len(set(loops[: len(layout.movements)]))
    beyond = len(set(loops)) - counting
    if not layout.loops_alone:
        spans = sum(len(exit_link.spans) for exit_link in layout.exit_links)
        return (
            f"{len(layout.zones)} zones and {counting} loops; and on the exit links, {spans} zones and {beyond} loops"
        )
    at_lights = replace(layout, stretches=layout.stretches[:own], exits=None).coils
    presence = {coil for stretch in layout.stretches[:own:2] for coil in stretch.heads}
    return (
        f"{counting} counting loops and {len(presence)} presence loops at the stop lines, "
        f"and {len(at_lights) - len(presence)} loops upstream; "
        f"and on the exits, {beyond + len(layout.coils) - len(at_lights)} loops"
    )


def draw(found: Inspection, path: Path, inputs: list[Path]) -> None:
    if path.suffix not in (".png", ".pdf", ".svg"):
        raise GreensplitError(f"cannot draw a map into {path}. Give it a name ending in .png, .pdf or .svg.")
    roads, placed = found.roads, [name for name, junction in found.roads.junctions.items() if junction.links]
    with style(), filling(path.parent, path.name, inputs) as folder:
        drawing, axes = draw_map(roads, placed if len(placed) <= _MOST_NAMES else [], width=12)
        layout, entries = found.layout, dict[str, Any]()
        for label, (colour, width, parts) in _areas(layout, roads).items():
            if parts:
                lines = (_part(roads.lanes[lane], start, end) for lane, start, end in parts)
                entries[label] = draw_lines(axes, lines, colour, width)
        loops = np.reshape([roads.lanes[cell].shape[-1] for cell in layout.cells if layout.posts is None], (-1, 2))
        others = np.reshape([position(roads, name) for name in placed if name in found.left], (-1, 2))
        marks = {
            "counting loops": axes.scatter(loops[:, 0], loops[:, 1], s=3, color="black", zorder=3),
            "light left alone": axes.scatter(others[:, 0], others[:, 1], s=60, marker="x", color=COLOURS[5], zorder=3),
        }
        if not len(loops):
            del marks["counting loops"]
        legend(drawing, entries | marks)
        drawing.savefig(folder / path.name, dpi=160)


def _areas(layout: Layout, roads: Roads) -> dict[str, tuple[str, float, list[tuple[str, float, float]]]]:
    """By kind of equipment: its colour, its width, and the parts of lanes that it covers."""
    if layout.posts is not None:
        own = layout.installed
        return {"own detectors": (COLOURS[1], 4, [(d.lane, max(0, d.end - max(d.length, 3)), d.end) for d in own])}
    if layout.loops_alone:
        return {"other loops": (COLOURS[1], 2.5, [(c.lane, c.start, c.start + c.length) for c in layout.coils])}
    near, mid, far = ([(z.lane, z.start, z.end) for z in layout.zones if z.band == band] for band in range(3))
    spans = [
        (lane, start, roads.lanes[lane].length) for exit_link in layout.exit_links for lane, start in exit_link.spans
    ]
    return {
        "far zone": (COLOURS[6], 1.3, far),
        "middle zone": (COLOURS[1], 1.3, mid),
        "stop-line zone": (COLOURS[4], 1.3, near),
        "exit_link": (COLOURS[2], 0.6, spans),
    }


def _part(lane: Lane, start: float, end: float) -> np.ndarray:
    shape = np.array(lane.shape)
    along = np.append(0.0, np.cumsum(np.hypot(*np.diff(shape, axis=0).T)))
    stops = np.linspace(start, end, 2 if len(shape) == 2 else 12) * along[-1] / lane.length
    return np.column_stack([np.interp(stops, along, axis) for axis in shape.T])
