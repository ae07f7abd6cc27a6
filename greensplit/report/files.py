"""Writes the report's files."""

import base64
import csv
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from statistics import mode
from typing import Any

import jinja2
from matplotlib.figure import Figure

from adapters.sensing.roads import read_roads
from greensplit.folders import filling
from greensplit.report import figures
from greensplit.report.drawing import style
from greensplit.report.findings import Findings, findings, interval, lost, measures, overall, subject, verdict
from greensplit.report.timespace import time_space_figure
from greensplit.runs.provenance import versions
from greensplit.runs.records.journal import as_text
from greensplit.runs.summary import tuned_to
from greensplit.studies.study import Result, Study, file_name

REPORT = "report.html"
_DIFFERENCES = (
    *("scenario", "controller", "baseline", "measure", "mean", "difference"),
    *("ci_low", "ci_high", "seeds", "judgement"),
)


def write_report(study: Study, results: Sequence[Result], light: str | None = None, route: Sequence[str] = ()) -> Path:
    """`light` is the one whose greens are shown, and `route` has edges of the time-space diagram; else the busiest."""
    found = {scenario: findings(study, results, scenario) for scenario in study.scenarios}
    with filling(study.out, REPORT) as folder, style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # An ID may use letters that the font lacks.
        rows = [result.row() for result in results]
        _write_csv(folder / "results.csv", list(rows[0]), rows)
        _write_csv(folder / "differences.csv", _DIFFERENCES, _differences(study, found))
        (folder / "figures").mkdir()
        sections = [_section(study, results, name, found[name], light, route, folder / "figures") for name in found]
        pages = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
        page = pages.get_template("report.html").render(
            study=study,
            verdict=overall(study, results),
            subject=subject(study),
            sections=sections,
            failures=[result for result in results if not result.summary],
            interval=interval,
            versions=versions(),
        )
        (folder / REPORT).write_text(page, encoding="utf-8")
    return study.out / REPORT


def _write_csv(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.DictWriter(stream, columns)
        writer.writeheader()
        writer.writerows({key: as_text(v) if isinstance(v, str) else v for key, v in row.items()} for row in rows)


def _differences(study: Study, found: Mapping[str, Findings]) -> Iterator[dict[str, Any]]:
    for scenario, by_measure in found.items():
        for measure, by_controller in by_measure.items():
            for controller, finding in by_controller.items():
                if d := finding.difference:
                    ends = (None, None) if d.margin is None else (d.mean - d.margin, d.mean + d.margin)
                    names = (scenario, controller, study.controllers[0], measure)
                    values = (*names, finding.value.mean, d.mean, *ends, d.seeds, finding.judgement)
                    yield dict(zip(_DIFFERENCES, values, strict=True))


def _section(
    study: Study,
    results: Sequence[Result],
    scenario: str,
    found: Findings,
    light: str | None,
    route: Sequence[str],
    folder: Path,
) -> dict[str, Any]:
    finished = [result for result in results if result.scenario == scenario and result.summary]
    runs = {controller: [run for run in finished if run.controller == controller] for controller in study.controllers}
    drawn: dict[str, Figure] = {}
    if "mean_delay" in found:
        roads, ours = read_roads(study.scenarios[scenario].net), subject(study)
        light = light if light in roads.junctions else figures.busiest_light(roads, runs)
        drawn = {
            "delay": figures.delay_figure(found["mean_delay"], runs),
            "queues": figures.queue_figure(runs),
            "throughput": figures.throughput_figure(runs),
        }
        if len(runs) > 1 and runs[ours] and runs[study.controllers[0]]:
            drawn["map"] = figures.map_figure(roads, runs, ours, light)
        shown = dict.fromkeys((study.controllers[0], *(name for name in runs if name == "cycle"), ours))
        first = {name: runs[name][0].job.out for name in shown if runs[name] and runs[name][0].job.seed == 1}
        known = {lane.edge for lane in roads.lanes.values()}.issuperset(route)
        if diagram := time_space_figure(roads, first, route if known else ()):
            drawn["time-space"], route = diagram
        if light:
            drawn["greens"] = figures.green_figure(runs, light)
    summary, notices = next((run.summary for run in runs[subject(study)]), None), defaultdict(list)
    for name, texts in (summary or {}).get("notices", {}).items():
        for text in texts:
            notices[text].append(name)
    return {
        "name": scenario,
        "verdict": verdict(study, results, scenario),
        "findings": found,
        "measures": measures(results, scenario),
        "lost": {controller: lost(results, scenario, controller) for controller in runs},
        "worst": {controller: _worst_edge(own) for controller, own in runs.items()},
        "tuned": {name: words for name, own in runs.items() if own and (words := tuned_to(own[0].measures))},
        "light": light,
        "route": route,
        "summary": summary,
        "notices": notices,
        "images": {kind: _saved(drawing, folder / f"{file_name(scenario)}-{kind}") for kind, drawing in drawn.items()},
    }


def _worst_edge(runs: Sequence[Result]) -> str:
    """The approach that is the worst on most seeds."""
    edges = [place["edge"] for run in runs if (place := run.measures.get("worst_approach"))]
    return mode(edges) if edges else ""


def _saved(drawing: Figure, stem: Path) -> str:
    drawing.savefig(stem.with_suffix(".pdf"))
    drawing.savefig(stem.with_suffix(".png"), dpi=160)
    return "data:image/png;base64," + base64.b64encode(stem.with_suffix(".png").read_bytes()).decode()
