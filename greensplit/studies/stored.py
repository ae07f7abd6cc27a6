"""Reads a study, or one run, back from its folder. It needs neither SUMO nor the scenario's files."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from adapters.files.scenario import Scenario
from controller.errors import GreensplitError, warn
from greensplit.runs.catalogue import CLOSED_LOOP, DEFAULT, PROGRAMMED
from greensplit.runs.job import Job
from greensplit.runs.records.spreadsheet import read_rows
from greensplit.runs.summary import SUMMARY, read_summary
from greensplit.settings.keys import suggestion
from greensplit.studies.conduct import STUDY, check_format
from greensplit.studies.names import file_name, folder_names
from greensplit.studies.study import MEASURES, RESULTS, Result, Study
from greensplit.studies.sweep import Sweep, SweepPoint, shown
from greensplit.studies.terms import read_seeds

MARKERS = (STUDY, SUMMARY)


def is_study(folder: Path) -> bool:
    if not any((folder / name).exists() for name in MARKERS):
        raise GreensplitError(
            f"{folder} is neither a finished run nor a study: it has no {SUMMARY} and no {STUDY}. "
            "Give the --out folder of `run` or `compare`."
        )
    return (folder / STUDY).exists()


def read_run(folder: Path) -> Result:
    summary = read_summary(folder := folder.absolute())
    try:
        inputs = summary["inputs"]
        scenario = Scenario(Path(inputs["config"]), dict(inputs["sumo_options"]))
        job = Job(scenario, folder, summary["controller"], summary["seed"], warm_up=inputs.get("warm_up", 0.0))
        figures = [summary["begin"], summary["end"], *(summary.get(name) or 0 for name in MEASURES)]
        if not all(isinstance(figure, int | float) for figure in figures):
            raise TypeError
        return Result(str(summary["scenario"]), str(summary["controller"]), job, summary)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise GreensplitError(f"{folder / SUMMARY} is damaged. Run the scenario again.") from error


def as_study(run: Result) -> Study:
    scenarios = {run.scenario: run.job.scenario}
    return Study(run.job.out, scenarios, [run.controller], [run.measures["seed"]], [run], run.controller)


def read_study(folder: Path) -> Study:
    """Its `runs` are the results. One whose folder is gone has what `results.csv` says of it."""
    try:
        record = json.loads((path := (folder := folder.absolute()) / STUDY).read_text(encoding="utf-8-sig"))
        check_format(folder, record["format"])
        paths, labels = {k: Path(v) for k, v in record["scenarios"].items()}, [*map(str, record["controllers"])]
        points = [SweepPoint(key, value) for key, values in record.get("vary", {}).items() for value in values]
        seeds = read_seeds(record["seeds"])
        if not paths or not labels:
            raise ValueError
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise GreensplitError(f"{path} is damaged. Give the same `compare` again; it reuses the runs.") from error
    rows, runs = _rows(folder), []
    names = folder_names(f"{point.key}-{shown(point.value)}" for point in points)
    branches = dict[str, SweepPoint | None](zip(names, points, strict=True)) or {"": None}
    for scenario, (label, name) in product(paths, zip(labels, folder_names(labels), strict=True)):
        home = _either(_either(folder / "runs", file_name(scenario), scenario), name, label)
        for (branch, point), seed in product(branches.items(), seeds):
            varied = any((home / each).is_dir() for each in branches) or not (home / f"seed-{seed}").is_dir()
            out = (home / branch if varied else home) / f"seed-{seed}"
            bare = Result(scenario, label, Job(Scenario(paths[scenario], {}), out, label, seed), point=point)
            runs.append(
                _result(bare, rows.get((scenario, label, seed, shown(point.value).lower() if point else "")), folder)
            )
    scenarios = {name: Scenario(path, {}) for name, path in paths.items()}
    subject = record["subject"] if record.get("subject") in labels else _subject(labels, runs)
    return Study(
        folder, scenarios, labels, seeds, runs, subject, Sweep(points[0].key, "setting", points) if points else None
    )


def with_controllers(study: Study, labels: Sequence[str] | None) -> Study:
    """The study as if it had these only, with the first as its baseline."""
    if not labels:
        return study
    for label in (label for label in labels if label not in study.controllers):
        raise GreensplitError(
            f"{study.out} has no controller '{label}'.{suggestion(label, study.controllers)} "
            f"Choose from {', '.join(study.controllers)}."
        )
    labels = list(dict.fromkeys(labels))
    return replace(study, controllers=labels, subject=study.subject if study.subject in labels[1:] else labels[-1])


def _either(parent: Path, name: str, label: str) -> Path:
    """Version 0.2 and before did not shorten a long label."""
    old = re.sub(r"[^\w-]", "_", label)
    return parent / (
        old
        if parent.is_dir() and old in (path.name for path in parent.iterdir()) and not (parent / name).exists()
        else name
    )


def _rows(folder: Path) -> dict[tuple[Any, ...], dict[str, Any]]:
    try:
        rows = read_rows(folder / RESULTS) if (folder / RESULTS).exists() else []
    except GreensplitError as error:
        warn(f"{error} The report goes by the runs' folders alone.")
        return {}
    values = (shown(row["value"]).lower() if "value" in row else "" for row in rows)
    return {
        (row.get("scenario"), row.get("controller"), row.get("seed"), value): row
        for row, value in zip(rows, values, strict=True)
    }


def _result(bare: Result, row: Mapping[str, Any] | None, folder: Path) -> Result:
    summary = bare.job.out / SUMMARY
    # A run that failed leaves an earlier result in its folder.
    failed = row and row.get("status") == "failed"
    if summary.exists() and not (failed and summary.stat().st_mtime <= (folder / RESULTS).stat().st_mtime):
        try:
            run = read_run(bare.job.out)
            return replace(bare, job=run.job, summary=run.summary)
        except GreensplitError as error:
            if not row or "Upgrade" in str(error):
                raise
            warn(f"{error} The report takes its figures from {RESULTS}.")
    if not row or failed:
        return replace(bare, error=str(row.get("error", "")) if row else "it has not been run")
    if wrong := [name for name in MEASURES if not isinstance(row.get(name), int | float | None)]:
        raise GreensplitError(
            f"{folder / RESULTS} has '{row[wrong[0]]}' as a {wrong[0]}. Restore the file as greensplit wrote it."
        )
    return replace(bare, summary={"seed": bare.job.seed} | {name: row.get(name) for name in MEASURES})


def _subject(labels: Sequence[str], runs: Sequence[Result]) -> str:
    """As `plan_study` chooses it, for a study that does not say."""
    names = {run.controller: run.measures["controller"] for run in runs if "controller" in run.measures}
    own = [label for label in labels[1:] if names.get(label, DEFAULT) not in (*CLOSED_LOOP, *PROGRAMMED)]
    return (own or [label for label in labels[1:] if names.get(label, label) == DEFAULT][:1] or labels)[-1]
