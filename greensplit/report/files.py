"""Writes the report's files."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from greensplit.folders import filling
from greensplit.report import sweeps
from greensplit.report.drawing import style
from greensplit.report.findings import Case, cases, interval, lost, overall, to_settle
from greensplit.report.latex import main_table
from greensplit.report.pages.ground import Grounds
from greensplit.report.pages.movements import COLUMNS
from greensplit.report.pages.rendering import render
from greensplit.report.pages.sections import saved, section
from greensplit.report.pages.travel import drives_of, with_travel
from greensplit.runs.records import report_file
from greensplit.runs.records.report_file import ReportRecord, read_report_record
from greensplit.runs.records.spreadsheet import write_rows
from greensplit.studies.conduct import distinct
from greensplit.studies.names import file_name, folder_names
from greensplit.studies.study import RESULTS, Result, Study, point_columns
from greensplit.studies.sweep import shown

REPORT = "report.html"
_DIFFERENCES = (
    *("scenario", "controller", "baseline", "measure", "mean", "difference"),
    *("ci_low", "ci_high", "seeds", "judgement", "seeds_to_settle"),
)


def write_report(
    study: Study,
    results: Sequence[Result],
    light: str | None = None,
    route: Sequence[str] = (),
    out: Path | None = None,
    grounds: Grounds | None = None,
    stored: bool = False,
) -> Path:
    """`light` is the one whose greens are shown, and `route` has edges to drive along; else the busiest.

    It goes into the study's folder, unless `out` is another. A `stored` study keeps its `results.csv`, which may be
    all that is left of its runs.
    """
    grounds, out, asked = grounds or Grounds(), out or study.out, ReportRecord(light, list(route))
    every = cases(study, along_route(results, route, grounds))
    runs = [run for run in distinct(results) if run.controller in study.controllers]
    stems = folder_names(f"{c.scenario}-{c.point.key}-{shown(c.point.value)}" if c.point else c.scenario for c in every)
    alone, earlier = runs[0].job.out == study.out, read_report_record(out).files
    with filling(out, REPORT, stale=earlier) as folder, style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # An ID may use letters that the font lacks.
        (pictures := folder / "figures").mkdir()
        replays = [folder / (f"replay-{stem}.html" if every[1:] else "replay.html") for stem in stems]
        sections = [
            section(study, case, grounds.of(case.results), asked, pictures / stem, replay)
            for case, stem, replay in zip(every, stems, replays, strict=True)
        ]
        overviews = [_overview(study, every, name, pictures) for name in study.scenarios if study.sweep]
        page = render(
            "report.html",
            study=study,
            alone=alone,
            verdict=" ".join(each["verdict"] for each in overviews) or overall(study, every),
            overviews=overviews,
            sections=sections,
            data=_drawn(sections),
            runs=runs,
            failures=[result for result in runs if not result.summary],
            columns={name: head for name, (head, *_) in COLUMNS.items()},
            interval=interval,
            to_settle=to_settle,
            lost=lost,
        )
        (folder / REPORT).write_text(page, encoding="utf-8")
        written = [path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()]
        replace(asked, files=[*sorted(written), report_file.NAME]).write(folder)
        if not alone:
            _write_tables(study, every, folder)
        if not alone and not (stored and (out / RESULTS).exists()):
            rows = [result.row() for result in results]
            write_rows(folder / RESULTS, list(rows[0]), rows)
    return out / REPORT


def along_route(results: Sequence[Result], route: Sequence[str], grounds: Grounds) -> list[Result]:
    """With the travel time and the stops along it, in each scenario that has its edges."""
    drives = {
        name: drives_of(ground, route)
        for name in {run.scenario for run in results if route}
        if (ground := grounds.of(run for run in results if run.scenario == name))
    }
    return [with_travel(run, drives.get(run.scenario, ())) for run in results]


def _write_tables(study: Study, every: Sequence[Case], folder: Path) -> None:
    columns = [*_DIFFERENCES[:-1], *point_columns(study.points[0]), _DIFFERENCES[-1]]
    write_rows(folder / "differences.csv", columns, (row for case in every for row in _differences(study, case)))
    (folder / "table.tex").write_text(main_table(study, every), encoding="utf-8")


def _drawn(sections: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """For `report.js`. The cases of a sweep share their network."""
    grounds = list({id(each["ground"]): each["ground"] for each in sections if each["ground"]}.values())
    return {
        "networks": [ground.shapes for ground in grounds],
        "cases": [
            {
                "network": next((k for k, ground in enumerate(grounds) if ground is each["ground"]), None),
                "sides": each["junctions"].sides,
                "seed": each["junctions"].seed,
                "lights": [page.drawn for page in each["junctions"].pages],
            }
            for each in sections
        ],
    }


def _differences(study: Study, case: Case) -> Iterator[dict[str, Any]]:
    for measure, by_controller in case.findings.items():
        for controller, finding in by_controller.items():
            if d := finding.difference:
                ends = (None, None) if d.margin is None else (d.mean - d.margin, d.mean + d.margin)
                names = (case.scenario, controller, study.controllers[0], measure)
                values = (*names, finding.value.mean, d.mean, *ends, d.seeds, finding.judgement, d.seeds_to_settle)
                yield dict(zip(_DIFFERENCES, values, strict=True)) | point_columns(case.point)


def _overview(study: Study, every: Sequence[Case], scenario: str, folder: Path) -> dict[str, Any]:
    own = [case for case in every if case.scenario == scenario]
    drawing = sweeps.sweep_figure(study, own)
    return {
        "name": scenario,
        "cases": own,
        "verdict": sweeps.trend(study, own),
        "shared": sweeps.unaffected(study, own),
        "image": drawing and saved(drawing, folder / f"{file_name(scenario)}-sweep"),
    }
