"""Runs that later work is measured against. They are in the repository, a file for each commit."""

import csv
import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).with_name("kept")
MEASURES = ("mean_delay", "mean_stops", "p95_delay", "mean_pedestrian_wait", "teleports", "collisions", "audit_faults")
_KEY = ("inputs", "controller", "seed")  # `inputs` is the scenario's name and a digest of its files.


def recalled(commit: str, inputs: str, controller: str, seed: int) -> dict[str, Any] | None:
    return _runs(commit).get((inputs, controller, str(seed)))


def keep(results: Path) -> Path:
    """Add the finished runs in a commit's folder of the cache to its file."""
    runs = _runs(results.name) | dict(_finished(results))
    FOLDER.mkdir(exist_ok=True)
    with (path := FOLDER / f"{results.name}.csv").open("w", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow([*_KEY, *MEASURES])
        for key, run in sorted(runs.items()):
            writer.writerow([*key, *("" if run.get(name) is None else f"{run[name]:.6g}" for name in MEASURES)])
    return path


@cache
def _runs(commit: str) -> dict[tuple[str, ...], dict[str, Any]]:
    path = FOLDER / f"{commit}.csv"
    return {
        tuple(row[name] for name in _KEY): {name: float(row[name]) if row[name] else None for name in MEASURES}
        for row in csv.DictReader(path.read_text().splitlines() if path.exists() else ())
    }


def _finished(results: Path) -> Iterator[tuple[tuple[str, ...], dict[str, Any]]]:
    for path in results.glob("*/*.json"):
        if "mean_delay" in (summary := json.loads(path.read_text())):
            yield (path.parent.name, *path.stem.rsplit("-", 1)), summary
