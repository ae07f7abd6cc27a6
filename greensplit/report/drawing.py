"""The look that our figures and maps share."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import AbstractContextManager
from itertools import islice

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator
from numpy.typing import ArrayLike

from adapters.sensing.roads import Roads
from greensplit.report.labels import clock, shortened

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#7f7f7f", "#e69f00", "#009e73", "#0072b2", "#d55e00", "#cc79a7", "#56b4e9", "#000000", "#b8a800")
MARKERS = "osD^v<>P"
_DAY = 86_400
_CLOCK_STEPS = (10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)


def style() -> AbstractContextManager[None]:
    """Draw and save inside this. IDs may hold `$`, which must not start a formula."""
    return matplotlib.rc_context(
        {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False, "pdf.fonttype": 42}
    )


def figure(width: float, height: float) -> Figure:
    return Figure((width, height), layout="constrained")


def legend(drawing: Figure, entries: Mapping[str, Artist]) -> None:
    if not entries:
        return
    names = list(map(shortened, entries))
    across = max(1, min(5, 90 // (max(map(len, names)) + 7)))
    # The texts are set afterwards, because matplotlib hides one that starts with an underscore.
    box = drawing.legend(
        list(entries.values()), ["."] * len(names), loc="outside upper center", ncols=across, frameon=False
    )
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set_text(name)


def clock_axis(axes: Axes, start: float, end: float, most: int = 8) -> None:
    """Shows these seconds of the simulation along x, as times of day."""
    step = next(
        (step for step in _CLOCK_STEPS if (end - start) / step < most), _DAY * (1 + (end - start) // _DAY // most)
    )
    axes.set_xlim(start, max(end, start + 1))
    axes.xaxis.set_major_locator(MultipleLocator(step))
    axes.xaxis.set_major_formatter(lambda seconds, _: clock(seconds, step < 60).replace(" (", "\n("))


def position(roads: Roads, light: str) -> np.ndarray:
    return np.mean([roads.lanes[link.source].shape[-1] for link in roads.junctions[light].links], axis=0)


def draw_lines(axes: Axes, shapes: Iterable[ArrayLike], colour: str, width: float) -> Artist:
    """Many to a path, with gaps between, because a city has too many for a path each."""
    gap, rest, paths = np.full((1, 2), np.nan), iter(shapes), []
    while some := list(islice(rest, 1000)):
        paths.append(np.concatenate([part for shape in some for part in (shape, gap)]))
    return axes.add_collection(LineCollection(paths, colors=colour, linewidths=width))


def draw_map(roads: Roads, named: Collection[str], width: float = 7.5) -> tuple[Figure, Axes]:
    """The roads in grey, with these lights named: by their IDs, or by what a dict gives for them."""
    shapes = [lane.shape for lane in roads.lanes.values() if not lane.internal]
    across, down = np.ptp(np.concatenate(shapes), axis=0) + 1
    drawing = figure(width, width * float(np.clip(down / across, 0.35, 0.9)) + 0.8)
    axes = drawing.subplots()
    draw_lines(axes, shapes, "#d5d5d5", 0.6)
    for light in (light for light in named if roads.junctions[light].links):
        label = shortened(named[light], 48) if isinstance(named, Mapping) else light[:23] + "…" * (len(light) > 23)
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
        line = {"arrowstyle": "-", "linewidth": 0.5}
        place = tuple(position(roads, light))
        axes.annotate(label, place, (12, 12), textcoords="offset points", fontsize=7, bbox=box, arrowprops=line)
    axes.set_aspect("equal")
    axes.autoscale()
    axes.set_axis_off()
    return drawing, axes
