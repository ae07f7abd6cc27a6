"""What the runs were made from, as they themselves record it: settings, rules, sensing, seeds and versions."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from adapters.files.scenario import is_input
from greensplit.report.labels import clock
from greensplit.runs.provenance import versions
from greensplit.settings.rules import LIGHT_KEYS
from greensplit.studies.study import Result

_RULES, _SENSING = (*LIGHT_KEYS, "light", "group", "stage", "phase"), ("sensing", "sensors", "messages")
_UNSAID = {"format": 1, "control": True, "skip_stages": True, "paper_cycle": 90.0, "paper_cost": "paper"}
_KINDS = {"zones": "zones and loops", "loops": "induction loops alone", "existing": "the scenario's own detectors"}
_SOFTWARE = {"greensplit": "greensplit", "eclipse-sumo": "SUMO", "numpy": "NumPy", "scipy": "SciPy"}


def particulars(results: Sequence[Result], subject: str) -> dict[str, list[str]]:
    """By heading, its lines. `results` are those of one case."""
    seeds = ", ".join(dict.fromkeys(str(run.job.seed) for run in results))
    runs = sorted((run for run in results if "inputs" in run.measures), key=lambda run: run.controller != subject)
    made = f"This report is by greensplit {versions()['greensplit']}."
    if not runs:
        return {"Seeds": [seeds], "Settings": ["Not known: the runs' folders are gone."], "Versions": [made]}
    inputs = runs[0].measures["inputs"]
    settings = {k: v for k, v in inputs.get("settings", {}).items() if k not in _UNSAID or _UNSAID[k] != v}
    options = [f"{key} = {value}" for key, value in inputs["sumo_options"].items() if not is_input(key)]
    files = {name: digest for run in runs for name, digest in run.measures["inputs"].get("files", {}).items()}
    sensing = _KINDS.get(settings.pop("sensing", "zones"), "other detectors")
    return {
        "Period": [_period(runs)],
        "Seeds": [seeds],
        "Controllers": list(dict.fromkeys(map(_controller, runs[::-1])))[::-1],
        "Rules": [
            "Each program's own minimum and maximum greens, yellows and all-reds, under greensplit's safety rules.",
            "Unless a rule is stated here, its controllers may skip and reorder stages, with no bounds on the cycle.",
            *_flat({key: value for key, value in settings.items() if key in _RULES}),
        ],
        "Sensing": [
            f"greensplit's controllers read {sensing}.",
            *([*_flat({k: v for k, v in settings.items() if k in _SENSING})] or ["No noise, misses or delay."]),
        ],
        "Settings": [*_flat({k: v for k, v in settings.items() if k not in (*_RULES, *_SENSING)})] or ["The defaults."],
        "SUMO's options": ["; ".join(options) or "The defaults."],
        "Files": [f"{PurePath(name).name} (SHA-256 {str(digest)[:12]}…)" for name, digest in files.items()],
        "Versions": [*dict.fromkeys(_software(run.measures["inputs"].get("versions", {})) for run in runs), made],
    }


def is_mixed(results: Sequence[Result]) -> bool:
    """Whether the runs differ in more than they were meant to, as when a changed study was stopped halfway."""
    by_controller, shared = defaultdict[str, set[str]](set), set()
    for run in (run for run in results if "inputs" in run.measures):
        inputs = run.measures["inputs"]
        by_controller[run.controller].add(json.dumps(inputs))
        options = {key: value for key, value in inputs["sumo_options"].items() if key != "additional-files"}
        shared.add(json.dumps([inputs.get("warm_up"), inputs.get("versions"), options]))
    return len(shared) > 1 or any(len(own) > 1 for own in by_controller.values())


def _period(runs: Sequence[Result]) -> str:
    job, ends = runs[0].job, sorted({run.measures["end"] for run in runs})
    end = clock(ends[0]) if len(ends) == 1 else f"the last arrival, between {clock(ends[0])} and {clock(ends[-1])}"
    warm_up = (
        f"The vehicles due before {clock(job.start)} are a warm-up, and left out." if job.warm_up else "No warm-up."
    )
    return f"{clock(job.scenario.begin)} to {end}. {warm_up}"


def _controller(run: Result) -> str:
    name, parameters = run.measures["controller"], run.measures["inputs"].get("parameters") or {}
    given = f" with {', '.join(_flat(parameters))}" if parameters else ""
    return (run.controller if name == run.controller else f"{run.controller}: {name}") + given


def _flat(values: Mapping[str, Any], start: str = "") -> Iterator[str]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{start}{key}.")
        else:
            yield f"{start}{key} = {json.dumps(value, ensure_ascii=False)}"


def _software(found: Mapping[str, str]) -> str:
    named = ", ".join(f"{name} {found[key]}" for key, name in _SOFTWARE.items() if key in found)
    return f"Run with {named}; source {str(found.get('source', 'not known'))[:12]}."
