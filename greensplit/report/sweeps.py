"""How delay changes over a sweep, as a figure and in words. Each function takes the cases of one scenario."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from greensplit.report.drawing import COLOURS, MARKERS, figure, legend
from greensplit.report.findings import NO_DIFFERENCE, Case, Finding, interval, lost
from greensplit.report.labels import shortened
from greensplit.report.statistics import Estimate, paired, samples
from greensplit.studies.study import Study
from greensplit.studies.sweep import SCALE, shown

_WIDE = 50  # Values that span this ratio go on a log scale.


def _delays(own: Sequence[Case], controller: str) -> list[Finding | None]:
    return [case.findings.get("mean_delay", {}).get(controller) for case in own]


def _values(own: Sequence[Case]) -> list[Any]:
    return [case.point.value for case in own if case.point]


def sweep_figure(study: Study, own: Sequence[Case]) -> Figure | None:
    if not study.sweep or not any("mean_delay" in case.findings for case in own):
        return None
    values, drawing = _values(own), figure(7.5, 3.6)
    numeric = all(type(value) in (int, float) and math.isfinite(value) for value in values)
    places = np.array(values if numeric else range(len(values)), dtype=float)
    logarithmic = numeric and 0 < _WIDE * places.min() <= places.max()
    spread = np.log(places) if logarithmic else places
    panels = drawing.subplots(1, min(2, len(study.controllers)), sharex=True, squeeze=False)[0]
    marks: dict[str, Artist] = {}
    for number, controller in enumerate(study.controllers):
        look = {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}
        look["linestyle"] = "-" if numeric else ""
        # Side by side, so that no error bar hides another.
        aside = (number - (len(study.controllers) - 1) / 2) * (np.ptp(spread) / 100 if numeric else 0.08)
        across = np.exp(spread + aside) if logarithmic else spread + aside
        found = _delays(own, controller)
        marks[controller] = _draw(panels[0], across, [each.value if each else None for each in found], look)
        if number:
            _draw(panels[1], across, [each.difference if each else None for each in found], look)
    panels[0].set(ylabel="Mean delay (s a vehicle)", ylim=(0, None))
    if len(panels) > 1:
        panels[1].axhline(0, color="grey", linewidth=1)
        panels[1].set_ylabel(f"Paired difference from\n{shortened(study.controllers[0])} (s)")
    for axes in panels:
        axes.set_xscale("log" if logarithmic else "linear")
        axes.set_xlabel("Demand (scale)" if study.sweep.key == SCALE else shortened(study.sweep.key))
        _mark_values(axes, spread, places, values, numeric)
    legend(drawing, marks)
    return drawing


def _mark_values(axes: Axes, spread: np.ndarray, places: np.ndarray, values: Sequence[Any], numeric: bool) -> None:
    """A tick at each value that has room for its text."""
    texts = [f"{value:.4g}" if numeric else shortened(shown(value), 24) for value in values]
    room, last = np.ptp(spread) / 36 * (1 + max(map(len, texts))), -math.inf
    for k in np.argsort(spread) if numeric else ():
        texts[k], last = (texts[k], spread[k]) if spread[k] - last >= room else ("", last)
    slanted: dict[str, Any] = {"rotation": 30, "ha": "right"} if not numeric and sum(map(len, texts)) > 24 else {}
    axes.set_xticks(places, texts, **slanted)
    axes.minorticks_off()
    if not numeric:
        axes.set_xlim(-0.5, len(values) - 0.5)


def _draw(axes: Axes, places: np.ndarray, estimates: Sequence[Estimate | None], look: dict[str, Any]) -> Artist:
    """A value with no result leaves a gap."""
    order = np.argsort(places)
    means, margins = np.array([(each.mean, each.margin) if each else (None, None) for each in estimates], float)[
        order
    ].T
    return axes.errorbar(places[order], means, margins, capsize=2, elinewidth=1, markersize=4.5, **look).lines[0]


def unaffected(study: Study, own: Sequence[Case]) -> list[str]:
    """The controllers whose runs stand for every value."""
    folders = {(run.controller, run.job.out.parent) for case in own for run in case.results}
    return [name for name in study.controllers if len(own) > 1 and sum(name == each for each, _ in folders) == 1]


def trend(study: Study, own: Sequence[Case]) -> str:
    """From the first value to the last, and where the subject clearly beats the baseline."""
    assert study.sweep
    first, last, ours, baseline = own[0], own[-1], study.subject, study.controllers[0]
    moved = [name for name in study.controllers if name not in unaffected(study, own)]
    changes = "; ".join(_changes(first, last, moved)) or "too few runs gave a delay"
    span = " to ".join(dict.fromkeys(shown(value) for value in _values([first, last])))
    sentences = [f"On {first.scenario}, with {study.sweep.key} {'from' if len(own) > 1 else 'at'} {span}: {changes}."]
    judged = [(shown(value), each) for value, each in zip(_values(own), _delays(own, ours), strict=True)]
    words = {"lower": "clearly less delay", "higher": "clearly more delay", NO_DIFFERENCE: NO_DIFFERENCE}
    clauses = [
        f"{said} at {', '.join(where)}"
        for judgement, said in words.items()
        if (where := [value for value, each in judged if each and each.judgement == judgement])
    ]
    if clauses:
        sentences.append(f"Against {baseline}, {ours} has {'; '.join(clauses)}.")
    if cut := [case for case in own if any(lost(case.results, case.scenario, name) for name in (ours, baseline))]:
        sentences.append(f"Some vehicles' delay was cut short at {', '.join(map(shown, _values(cut)))}.")
    return " ".join(sentences)


def _changes(first: Case, last: Case, controllers: Sequence[str]) -> Iterator[str]:
    for name in controllers:
        start, end = _delays([first, last], name)
        change = paired(*(samples(case.results, case.scenario, name, "mean_delay") for case in (last, first)))
        if start and first is last:
            yield f"the mean delay of {name} is {interval(start.value)} s"
        elif start and end and change:
            delays = f"{start.value.mean:.1f} s to {end.value.mean:.1f} s"
            yield f"the mean delay of {name} goes from {delays} ({interval(change, signed=True)} s)"
