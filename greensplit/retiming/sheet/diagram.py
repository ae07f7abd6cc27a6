"""A light's ring-and-barrier diagram, or its stages, under each of its programs."""

import io
from collections.abc import Mapping

from matplotlib.axes import Axes

from greensplit.report.drawing import figure, style
from greensplit.retiming.sheet.tables import AMBER, GREEN, RED, RED_AMBER, RUN_ON, SPLIT, TimingTable
from greensplit.retiming.timings.frames import Frame

_COLOURS = {GREEN: "#9fdcb8", RUN_ON: "#d8f0e2", AMBER: "#f0d000", RED: "#b22222", RED_AMBER: "#e69f00"}
WIDTH, DPI = 7.4, 150  # inches


def diagram(frame: Frame, tables: Mapping[str, TimingTable]) -> io.BytesIO:
    """A PNG file, with all on one scale of time."""
    rings, picture = frame.order.rings, io.BytesIO()
    with style():
        drawing = figure(WIDTH, 0.45 + len(tables) * (0.3 + 0.3 * len(rings)))
        rows = drawing.subplots(len(tables), sharex=True, squeeze=False)[:, 0]
        for axes, (title, table) in zip(rows, tables.items(), strict=True):
            _draw(axes, frame, table)
            axes.set_title(title, loc="left", fontsize=8, pad=2)
            axes.set_yticks(range(len(rings)), [f"Ring {k + 1}" if frame.nema else "Stage" for k in range(len(rings))])
            axes.set_ylim(len(rings) - 0.5, -0.5)
            axes.tick_params(labelsize=7, left=False)
            axes.spines["left"].set_visible(False)
        rows[-1].set_xlim(left=0)
        rows[-1].set_xlabel("seconds of the cycle", fontsize=7, labelpad=1)
        drawing.savefig(picture, format="png", dpi=DPI)
    return picture


def _draw(axes: Axes, frame: Frame, table: TimingTable) -> None:
    begin = 0.0
    for side in frame.order.sides:
        for row, ring in enumerate(side):
            start = begin
            for turn in ring:
                times = {kind: float(table.columns[turn].get(kind) or 0) for kind in _COLOURS}
                name = f"{'Ø' * frame.nema}{frame.order.turns[turn].number}"
                axes.text(start + times[GREEN] / 2, row, name, ha="center", va="center", fontsize=8)
                for kind, seconds in times.items():
                    axes.barh(row, seconds, 0.8, start, color=_COLOURS[kind])
                    start += seconds
        begin += max(sum(float(table.columns[turn][SPLIT] or 0) for turn in ring) for ring in side)
        if frame.nema:
            axes.axvline(begin, color="black", linewidth=2)
