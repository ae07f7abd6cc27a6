"""The report's figures for one scenario."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from adapters.audit.log import read_log
from adapters.files import outputs
from adapters.files.results import read_time_loss, read_totals
from adapters.sensing.roads import Roads
from controller.arrays import Floats
from greensplit.report.drawing import COLOURS, clock_axis, draw_map, figure, legend
from greensplit.report.findings import Finding
from greensplit.report.labels import shortened
from greensplit.runs.records.approach_file import read_approaches
from greensplit.runs.records.light_file import greens_shown, read_lights
from greensplit.studies.study import Result

Runs = Mapping[str, Sequence[Result]]  # the finished ones, by controller


def delay_figure(delays: Mapping[str, Finding], runs: Runs) -> Figure:
    drawing = figure(7.5, 1.1 + 0.42 * len(delays))
    left, right = drawing.subplots(1, 2, sharey=True)
    for row, (controller, finding) in enumerate(delays.items()):
        colour = COLOURS[list(runs).index(controller) % len(COLOURS)]
        left.barh(row, finding.value.mean, 0.6, xerr=finding.value.margin, color=colour, capsize=3)
        if difference := finding.difference:
            right.errorbar(difference.mean, row, xerr=difference.margin, fmt="o", color=colour, capsize=3)
    left.set_yticks(range(len(delays)), list(map(shortened, delays)))
    left.invert_yaxis()
    left.set_xlabel("Mean delay (s a vehicle)")
    right.axvline(0, color="grey", linewidth=1)
    right.set_xlabel(f"Paired difference from {shortened(next(iter(runs)), 16)} (s)")
    return drawing


def _totals(run: Result, *names: str) -> Floats:
    """After the warm-up."""
    totals = read_totals(run.job.out / outputs.SUMO_FOLDER / outputs.QUEUES, *names)
    return totals[:, totals[0] >= run.job.start]


def throughput_points(times: Floats, inside: Floats, arrived: Floats, seconds: float = 120.0) -> Floats:
    """Two rows, by whole period: the mean vehicles inside, and the trips that ended, an hour."""
    starts = np.unique((times - times[:1]) // seconds, return_index=True)[1]
    means = [inside[first:last].mean() for first, last in pairwise(starts)]
    return np.array([means, 3600 * np.diff(arrived[starts]) / np.diff(times[starts])])


def throughput_figure(runs: Runs) -> Figure:
    """The macroscopic fundamental diagram. Each controller has a panel, over all the others' points."""
    points = {
        controller: np.hstack([throughput_points(*_totals(run, "running", "arrived")) for run in own])
        for controller, own in runs.items()
        if own
    }
    across = min(len(points), 3)
    down = math.ceil(len(points) / across)
    drawing = figure(7.5, 0.6 + 2.0 * down)
    panels = drawing.subplots(down, across, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, controller in zip(panels, points, strict=False):
        axes.scatter(*np.hstack(list(points.values())), s=5, color="#dddddd")
        axes.scatter(*points[controller], s=9, color=COLOURS[list(runs).index(controller) % len(COLOURS)])
        axes.set_title(shortened(controller), loc="left", fontsize=9)
    panels[0].set(xlim=(0, None), ylim=(0, None))
    for axes in panels[len(points) :]:
        axes.set_axis_off()
    for axes in panels[len(points) - across :]:
        axes.tick_params(labelbottom=True)
    drawing.supxlabel("Vehicles in the network", fontsize=10)
    drawing.supylabel("Trips ended an hour", fontsize=10)
    return drawing


def _period(runs: Runs) -> tuple[float, float]:
    every = [run for own in runs.values() for run in own]
    return min(run.job.start for run in every), max(run.measures.get("end", 0.0) for run in every)


def queue_figure(runs: Runs) -> Figure:
    drawing = figure(7.5, 3.0)
    axes, lines = drawing.subplots(), {}
    for number, (controller, own) in enumerate(runs.items()):
        if not own:
            continue
        begin = own[0].job.start
        series = [_totals(run, "halting") for run in own]
        times, halted = np.concatenate(series, axis=1)
        # Three minutes a point: a shorter mean shows the cycles, not the trend.
        width = 180.0 if times.max(initial=0) - begin > 1500 else 30.0
        bins, which = np.unique((times - begin) // width, return_inverse=True)
        means = np.bincount(which, halted) / np.bincount(which)
        (lines[controller],) = axes.plot(begin + (bins + 0.5) * width, means, color=COLOURS[number % len(COLOURS)])
    axes.set(ylabel="Halted vehicles", ylim=(0, None))
    clock_axis(axes, *_period(runs))
    legend(drawing, lines)
    return drawing


def _time_loss(runs: Sequence[Result]) -> dict[str, float]:
    """Vehicle-hours lost on each edge, in the mean run."""
    hours: dict[str, float] = defaultdict(float)
    for run in runs:
        for edge, seconds in read_time_loss(run.job.out / outputs.SUMO_FOLDER / outputs.EDGES).items():
            hours[edge] += seconds / 3600 / len(runs)
    return hours


def map_figure(roads: Roads, runs: Runs, subject: str, named: Mapping[str, str]) -> Figure:
    baseline = next(iter(runs))
    ours, theirs = _time_loss(runs[subject]), _time_loss(runs[baseline])
    lanes = [lane for lane in roads.lanes.values() if lane.edge in ours or lane.edge in theirs]
    lanes.sort(key=lambda lane: abs(ours[lane.edge] - theirs[lane.edge]))
    change = np.array([ours[lane.edge] - theirs[lane.edge] for lane in lanes])
    drawing, axes = draw_map(roads, named)
    limit = max(float(np.percentile(np.abs(change), 97)) if lanes else 0.0, 0.01)
    widths = 0.8 + 1.4 * np.minimum(1.0, np.abs(change) / limit)
    lines = LineCollection([lane.shape for lane in lanes], array=change, cmap="coolwarm", linewidths=widths)
    lines.set_clim(-limit, limit)
    axes.add_collection(lines)
    label = f"Time lost on the road, {shortened(subject, 24)} minus {shortened(baseline, 24)} (vehicle-hours)"
    drawing.colorbar(lines, ax=axes, label=label, location="bottom", shrink=0.7, aspect=40, extend="both")
    return drawing


def shown_light(runs: Runs, asked: str | None, roads: Roads | None) -> str | None:
    """Unless one is `asked` for: of the controlled lights, that whose approaches lose most time in the first run."""
    if not (run := next((run for own in runs.values() for run in own), None)):
        return None
    lights, rows = read_lights(run.job.out), read_approaches(run.job.out).values()
    if asked in (roads.junctions if roads else lights):
        return asked
    lost = {row["light"]: (row["delay"] or 0) * (row["vehicles"] or 0) for row in rows if not row["approach"]}
    if not rows and roads and (run.job.out / outputs.SUMO_FOLDER / outputs.EDGES).exists():
        hours = _time_loss([run])
        edges = {name: {roads.lanes[link.source].edge for link in own.links} for name, own in roads.junctions.items()}
        lost = {light: sum(hours[edge] for edge in own) for light, own in edges.items()}
    return max(lights, key=lambda light: lost.get(light, 0.0), default=None)


def green_figure(runs: Runs, light: str) -> Figure:
    shown = {controller: own[0].job for controller, own in runs.items() if own}
    drawing = figure(7.5, 0.9 + 1.25 * len(shown))
    marks = {}
    panels = drawing.subplots(len(shown), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, (controller, job) in zip(panels, shown.items(), strict=True):
        axes.set_title(f"{shortened(controller, 80)}, seed {job.seed}", loc="left", fontsize=9)
        stages = read_lights(job.out).get(light, [])
        path = job.out / outputs.SUMO_FOLDER / outputs.SIGNALS
        log = read_log(path)[light] if stages and path.exists() else []
        for number, (starts, lengths) in enumerate(greens_shown(stages, log)):
            style = {
                "color": COLOURS[number % len(COLOURS)],
                "marker": "o+xs^vD1"[number % 8],
                "markersize": 3.5,
            }
            (marks[f"stage {number}"],) = axes.plot(starts, lengths, linestyle="", **style)
    panels[-1].set(ylim=(0, None))
    clock_axis(panels[-1], *_period(runs))
    drawing.supylabel("Green (s)", fontsize=10)
    legend(drawing, marks)
    return drawing
