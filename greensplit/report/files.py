"""Writes the report's files."""

import base64
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import mode
from typing import Any

import jinja2
from matplotlib.figure import Figure

from adapters.files import outputs, tracks
from adapters.sensing.roads import read_roads
from greensplit.folders import filling
from greensplit.report import figures, sweeps
from greensplit.report.drawing import style
from greensplit.report.findings import Case, cases, interval, lost, measures, overall, verdict
from greensplit.report.latex import main_table
from greensplit.report.timespace import time_space_figure
from greensplit.runs.provenance import versions
from greensplit.runs.records.spreadsheet import write_rows
from greensplit.runs.summary import tuned_to
from greensplit.studies.conduct import distinct
from greensplit.studies.names import file_name, folder_names
from greensplit.studies.study import Result, Study, point_columns
from greensplit.studies.sweep import shown

REPORT = "report.html"
_DIFFERENCES = (
    *("scenario", "controller", "baseline", "measure", "mean", "difference"),
    *("ci_low", "ci_high", "seeds", "judgement"),
)


def write_report(study: Study, results: Sequence[Result], light: str | None = None, route: Sequence[str] = ()) -> Path:
    """`light` is the one whose greens are shown, and `route` has edges of the time-space diagram; else the busiest."""
    every, runs = cases(study, results), distinct(results)
    stems = folder_names(f"{c.scenario}-{c.point.key}-{shown(c.point.value)}" if c.point else c.scenario for c in every)
    with filling(study.out, REPORT) as folder, style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # An ID may use letters that the font lacks.
        rows = [result.row() for result in results]
        write_rows(folder / "results.csv", list(rows[0]), rows)
        columns = [*_DIFFERENCES, *point_columns(study.points[0])]
        write_rows(folder / "differences.csv", columns, (row for case in every for row in _differences(study, case)))
        (folder / "table.tex").write_text(main_table(study, every), encoding="utf-8")
        (pictures := folder / "figures").mkdir()
        sections = [_section(study, c, light, route, pictures / stem) for c, stem in zip(every, stems, strict=True)]
        overviews = [_overview(study, every, name, pictures) for name in study.scenarios if study.sweep]
        pages = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
        page = pages.get_template("report.html").render(
            study=study,
            verdict=" ".join(each["verdict"] for each in overviews) or overall(study, every),
            subject=study.subject,
            overviews=overviews,
            sections=sections,
            runs=runs,
            failures=[result for result in runs if not result.summary],
            interval=interval,
            shown=shown,
            lost=lost,
            versions=versions(),
        )
        (folder / REPORT).write_text(page, encoding="utf-8")
    return study.out / REPORT


def _differences(study: Study, case: Case) -> Iterator[dict[str, Any]]:
    for measure, by_controller in case.findings.items():
        for controller, finding in by_controller.items():
            if d := finding.difference:
                ends = (None, None) if d.margin is None else (d.mean - d.margin, d.mean + d.margin)
                names = (case.scenario, controller, study.controllers[0], measure)
                values = (*names, finding.value.mean, d.mean, *ends, d.seeds, finding.judgement)
                yield dict(zip(_DIFFERENCES, values, strict=True)) | point_columns(case.point)


def _overview(study: Study, every: Sequence[Case], scenario: str, folder: Path) -> dict[str, Any]:
    own = [case for case in every if case.scenario == scenario]
    drawing = sweeps.sweep_figure(study, own)
    return {
        "name": scenario,
        "cases": own,
        "verdict": sweeps.trend(study, own),
        "shared": sweeps.unaffected(study, own),
        "image": drawing and _saved(drawing, folder / f"{file_name(scenario)}-sweep"),
    }


def _section(study: Study, case: Case, light: str | None, route: Sequence[str], stem: Path) -> dict[str, Any]:
    scenario, results, found = case.scenario, case.results, case.findings
    finished = [result for result in results if result.summary]
    runs = {controller: [run for run in finished if run.controller == controller] for controller in study.controllers}
    drawn: dict[str, Figure] = {}
    if "mean_delay" in found:
        roads, ours = read_roads(study.scenarios[scenario].net), study.subject
        light = light if light in roads.junctions else figures.busiest_light(roads, runs)
        drawn = {
            "delay": figures.delay_figure(found["mean_delay"], runs),
            "queues": figures.queue_figure(runs),
            "throughput": figures.throughput_figure(runs),
        }
        if len(runs) > 1 and runs[ours] and runs[study.controllers[0]]:
            drawn["map"] = figures.map_figure(roads, runs, ours, light)
        cycles = [run.controller for run in finished if run.job.controller == "cycle"]
        named = dict.fromkeys((study.controllers[0], *cycles[:1], ours))
        first = {name: run.job.out for name in named for run in runs[name][:1] if _is_tracked(run)}
        known = {lane.edge for lane in roads.lanes.values()}.issuperset(route)
        if diagram := time_space_figure(roads, first, route if known else ()):
            drawn["time-space"], route = diagram
        if light:
            drawn["greens"] = figures.green_figure(runs, light)
    summary, notices = next((run.summary for run in runs[study.subject]), None), defaultdict[str, list[str]](list)
    for first_run in (run for name in dict.fromkeys((study.subject, *runs)) for run in runs[name][:1]):
        for name, texts in (first_run.summary or {}).get("notices", {}).items():
            for text in (text for text in texts if name not in notices[text]):
                notices[text].append(name)
    return {
        "name": str(case),
        "verdict": verdict(study, case),
        "findings": found,
        "measures": measures(results, scenario),
        "lost": {controller: lost(results, scenario, controller) for controller in runs},
        "worst": {controller: _worst_edge(own) for controller, own in runs.items()},
        "tuned": {name: words for name, own in runs.items() if own and (words := tuned_to(own[0].measures))},
        "light": light,
        "route": route,
        "summary": summary,
        "notices": notices,
        "images": {kind: _saved(drawing, stem.with_name(f"{stem.name}-{kind}")) for kind, drawing in drawn.items()},
    }


def _is_tracked(run: Result) -> bool:
    """A run that an earlier study made for a later seed is not."""
    return run.job.tracks and (run.job.out / outputs.SUMO_FOLDER / tracks.NAME).exists()


def _worst_edge(runs: Sequence[Result]) -> str:
    """The approach that is the worst on most seeds."""
    edges = [place["edge"] for run in runs if (place := run.measures.get("worst_approach"))]
    return mode(edges) if edges else ""


def _saved(drawing: Figure, stem: Path) -> str:
    drawing.savefig(stem.with_suffix(".pdf"))
    drawing.savefig(stem.with_suffix(".png"), dpi=160)
    return "data:image/png;base64," + base64.b64encode(stem.with_suffix(".png").read_bytes()).decode()
