"""The time-space diagram: each light's signal along a route, and the vehicles that drive it."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from adapters.audit.log import Log, read_log
from adapters.files import outputs
from adapters.files.letters import YELLOW, rank
from adapters.files.tracks import Track, read_tracks
from adapters.sensing.roads import Link, Roads
from greensplit.report.drawing import COLOURS, clock_axis, figure, legend
from greensplit.report.labels import StreetNames, shortened
from greensplit.report.routes import Ways

_SIGNALS = {"green": (COLOURS[2], 2.0), "yellow": (COLOURS[1], 3.0), "red": ("#b3200a", 4.5)}  # colour and width
_MARGINS = (150.0, 60.0)  # m shown before the first light, and after the last


def time_space_figure(
    roads: Roads, runs: Mapping[str, Path], named: Sequence[str], names: StreetNames
) -> tuple[Figure, list[str]] | None:
    """`runs` are folders by controller, the baseline first. Returns the route too, or None with nothing to draw."""
    ways, tracks = Ways(roads), {name: read_tracks(run / outputs.SUMO_FOLDER) for name, run in runs.items()}
    times = [point[0] for own in tracks.values() for track in own for point in (track.points[0], track.points[-1])]
    route = ways.through(named) if named else ways.busiest(track for own in tracks.values() for track in own)
    starts, lights, metres = {route[0]: 0.0} if route else {}, list[tuple[float, Link]](), 0.0
    for edge, onward in pairwise(route):
        link, metres = ways.links[edge][onward], metres + ways.length[edge]
        lights += [(metres, link)] * bool(link.light)
        starts[onward] = metres = metres + (roads.lanes[link.via].length if link.via else 0.0)
    if not lights or len(set(times)) < 2:
        return None
    drawing = figure(9, 5)
    panels = drawing.subplots(1, len(runs), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (name, run) in zip(panels, runs.items(), strict=True):
        axes.add_collection(LineCollection([*_lines(tracks[name], starts)], colors="#404a48", linewidths=0.45))
        log = run / outputs.SUMO_FOLDER / outputs.SIGNALS
        logs = read_log(log) if log.exists() else {}
        for metres, link in lights:
            _draw_signal(axes, logs.get(link.light, []), link.index, metres, max(times))
        axes.set_title(shortened(name, 26))
        clock_axis(axes, min(times), max(times), 5)
    panels[0].set(
        ylabel="Distance along the route (m)", ylim=(max(0.0, lights[0][0] - _MARGINS[0]), lights[-1][0] + _MARGINS[1])
    )
    streets = ((names.streets(link.light) or shortened(link.light, 14)).split(" & ")[:2] for _, link in lights)
    labels = [" &\n".join(shortened(street, 24) for street in own) for own in streets]
    panels[-1].secondary_yaxis("right").set_yticks([metres for metres, _ in lights], labels, fontsize=7)
    marks = {name: Line2D([], [], color=colour, linewidth=width) for name, (colour, width) in _SIGNALS.items()}
    legend(drawing, marks | {"a vehicle": Line2D([], [], color="#404a48", linewidth=0.6)})
    return drawing, route


def _lines(tracks: Sequence[Track], starts: Mapping[str, float]) -> Iterator[list[tuple[float, float]]]:
    """A line breaks where its vehicle leaves the route. Inside a junction it is drawn straight."""
    for track in tracks:
        line: list[tuple[float, float]] = []
        for time, edge, position in (*track.points, (0.0, "", 0.0)):
            if edge in starts:
                line.append((time, starts[edge] + position))
            elif not edge.startswith(":"):
                yield from [line] * (len(line) > 1)
                line = []


def _draw_signal(axes: Axes, log: Log, link: int, metres: float, end: float) -> None:
    spans: dict[str, list[list[tuple[float, float]]]] = {name: [] for name in _SIGNALS}
    for (start, state), (stop, _) in pairwise([*log, (max([end, *(time for time, _ in log[-1:])]), "")]):
        name = "green" if rank(state[link]) else "yellow" if state[link] in YELLOW else "red"
        spans[name].append([(start, metres), (stop, metres)])
    for name, (colour, width) in _SIGNALS.items():
        axes.add_collection(LineCollection(spans[name], colors=colour, linewidths=width, capstyle="butt", zorder=3))
