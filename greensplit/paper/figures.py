"""The pictures of the reproduction."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from controller.arrays import Floats
from greensplit.paper.closed_loop import LEVELS, History
from greensplit.paper.observations import Observations

COLOURS = {"fixed time": "#3b4a8c", "Algorithm 3": "#e08a00"}


def plot_comparison(histories: dict[tuple[str, str], History], title: str, path: Path) -> None:
    """`histories` are by inflow level and control."""
    figure = Figure(figsize=(10, 6), layout="constrained")
    figure.suptitle(title)
    for (level, inflow), (left, right) in zip(LEVELS.items(), figure.subplots(2, 2, sharex=True), strict=True):
        for (control, colour), width in zip(COLOURS.items(), (2.5, 1.3), strict=True):
            history = histories[level, control]
            cycles = np.arange(1, len(history.cost) + 1)
            left.plot(cycles, history.cost, color=colour, linewidth=width, label=control)
            right.plot(cycles, history.outflow, color=colour, linewidth=width, label=control)
        left.set(title=f"Distribution cost, {level} inflow ({inflow:g})", ylabel="Σ aρ² / Σ ρ")
        right.set(title=f"Outflow, {level} inflow ({inflow:g})", ylabel="vehicles a cycle")
        left.legend(loc="lower right")
    left.set_xlabel("cycle")
    right.set_xlabel("cycle")
    figure.savefig(path, dpi=110)


def plot_multipliers(history: Floats, cycle: int, path: Path) -> None:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    figure.suptitle(f"Algorithm 3 in cycle {cycle}: uneven ratios, normal inflow")
    left, right = figure.subplots(1, 2)
    left.plot(history[:, history.max(axis=0) > 0], linewidth=0.8)
    left.set(title="Multipliers η", xlabel="iteration")
    right.semilogy(np.linalg.norm(np.diff(history, axis=0), axis=1), color=COLOURS["Algorithm 3"])
    right.set(title="‖η(k+1) − η(k)‖", xlabel="iteration")
    figure.savefig(path, dpi=110)


def plot_observations(table: list[Observations], path: Path) -> None:
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    sizes = sorted({entry.rows for entry in table})
    series = [
        ("jacobi", "Jacobi", COLOURS["fixed time"], "o-"),
        ("published_jacobi", "Jacobi, published", COLOURS["fixed time"], ":"),
        ("final_value", "Algorithm 2", COLOURS["Algorithm 3"], "o-"),
        ("published_final_value", "Algorithm 2, published", COLOURS["Algorithm 3"], ":"),
        ("checked", "Algorithm 2, checked", "#2a8c5a", ".--"),
    ]
    panels = figure.subplots(1, len(sizes))
    for rows, axes in zip(sizes, panels, strict=True):
        entries = [entry for entry in table if entry.rows == rows]
        for name, label, colour, style in series:
            counts = [getattr(entry, name) for entry in entries]
            axes.plot([entry.columns for entry in entries], counts, style, color=colour, label=label)
        axes.set(title=f"m = {rows}", xlabel="n", ylim=(0, None))
    panels[0].set_ylabel("observations")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(series))
    figure.savefig(path, dpi=110)
