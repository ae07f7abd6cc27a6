"""Makes a study's runs, and reuses those that are finished and still hold."""

import json
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, wait
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from adapters.files import outputs
from controller.errors import GreensplitError, warn
from greensplit.runs.catalogue import TUNED
from greensplit.runs.job import Job, recipe
from greensplit.runs.own.reads import state_of
from greensplit.runs.records.approach_file import APPROACHES, PASSAGES
from greensplit.runs.records.replay_file import REPLAY
from greensplit.runs.summary import READ, read_summary
from greensplit.studies.study import Result, Study
from greensplit.studies.workers import work

STUDY = "study.json"
FORMATS = (1, 2)  # The second has a list of seeds, and may have a sweep.


def conduct(study: Study, pool: Executor, progress: Callable[[int, int], None] = lambda *_: None) -> list[Result]:
    """Run whatever is missing or out of date. `progress` is told the runs done, and the number to do."""
    _mark(study)
    jobs, now = {run.job.out: run.job for run in study.runs}, cache(state_of)
    wanted = {out.parent: recipe(job) for out, job in jobs.items() if job.seed == study.seeds[0]}
    kept = {out: summary for out, job in jobs.items() if (summary := _finished(job, wanted[out.parent], now))}
    # Seed by seed, so that a study stopped early has whole pairs. A tuned rival's later seeds wait for its trials.
    missing = sorted(
        (job for out, job in jobs.items() if out not in kept), key=lambda job: study.seeds.index(job.seed or 0)
    )
    groups = defaultdict(list)
    for job in missing:
        groups[job.out.parent if job.controller in TUNED else job.out].append(job)
    futures = {pool.submit(work, group[0]): group for group in groups.values()}
    outcomes: dict[Path, dict[str, Any]] = {}
    progress(0, len(missing))
    while futures:
        for future in wait(futures, return_when=FIRST_COMPLETED).done:
            (job, *later), error = futures.pop(future), future.result()
            outcomes[job.out] = {"error": error} if error else {"summary": read_summary(job.out)}
            futures |= {pool.submit(work, each): [each] for each in later}
            progress(len(outcomes), len(missing))
    outcomes |= {out: {"summary": summary, "reused": True} for out, summary in kept.items()}
    results = [replace(run, **outcomes[run.job.out]) for run in study.runs]
    _warn_of_changes(results)
    return results


def distinct(results: Sequence[Result]) -> list[Result]:
    """One for each run that was made. In a sweep, a run may stand for several values."""
    return list({result.job.out: result for result in results}.values())


def check_format(folder: Path, found: object) -> None:
    if found not in FORMATS:
        raise GreensplitError(
            f"{folder} has format {found}, and this greensplit reads up to {FORMATS[-1]}. Upgrade greensplit."
        )


def _mark(study: Study) -> None:
    """In the oldest format that holds it."""
    path = study.out / STUDY
    try:
        found = json.loads(path.read_text())["format"]
    except (OSError, ValueError, KeyError, TypeError):
        found = FORMATS[0]
    check_format(study.out, found)
    scenarios = {label: str(scenario.path) for label, scenario in study.scenarios.items()}
    record = {"format": 1, "scenarios": scenarios, "controllers": study.controllers, "seeds": len(study.seeds)}
    record["subject"] = study.subject
    if study.sweep or study.seeds != list(range(1, len(study.seeds) + 1)):
        vary = {study.sweep.key: [point.value for point in study.sweep.points]} if study.sweep else {}
        record |= {"format": 2, "seeds": study.seeds, "vary": vary}
    try:
        study.out.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(record, indent=2) + "\n")
    except OSError as error:
        raise GreensplitError(f"cannot write to {study.out}: {error.strerror}. Choose another --out.") from error


def _finished(job: Job, wanted: dict[str, Any], now: Callable[[str], str | None]) -> dict[str, Any] | None:
    try:
        summary = read_summary(job.out)
    except GreensplitError:
        return None
    details = (job.out / outputs.SUMO_FOLDER / name for name in (outputs.QUEUES, outputs.EDGES))
    whole = all(path.exists() for path in (job.out / outputs.TRIPINFO, *details))
    whole &= not job.by_approach or all((job.out / name).exists() for name in (APPROACHES, PASSAGES))
    whole &= not job.replay or (job.out / REPLAY).exists()
    same = (summary["controller"], summary["seed"], summary["inputs"]) == (str(job.controller), job.seed, wanted)
    return summary if whole and same and not _changed(summary, now) else None


def _changed(summary: dict[str, Any], now: Callable[[str], str | None]) -> list[str]:
    return [entry for entry, state in summary.get(READ, {}).items() if now(entry) != state]


def _warn_of_changes(results: Sequence[Result]) -> None:
    now = cache(state_of)
    for label, changed in {r.controller: found for r in results if (found := _changed(r.measures, now))}.items():
        warn(
            f"{changed[0]} changed while the study ran, so the runs of {label} may differ in more than their seeds. "
            "Run the study again once it has stopped changing."
        )
