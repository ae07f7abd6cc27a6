"""The report's part for one case, from whatever its runs' folders hold."""

import base64
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import mode
from typing import Any

from matplotlib.figure import Figure

from adapters.files import outputs, tracks
from greensplit.report import figures
from greensplit.report.findings import Case, lost, measures, verdict
from greensplit.report.labels import StreetNames
from greensplit.report.pages.ground import Ground
from greensplit.report.pages.junctions import junction_pages, same_seed
from greensplit.report.pages.particulars import is_mixed, particulars
from greensplit.report.pages.replay import ReplayTooLarge, has_replay, replay_page
from greensplit.report.pages.travel import travel_notes
from greensplit.report.timespace import time_space_figure
from greensplit.runs.records import light_file
from greensplit.runs.records.approach_file import APPROACHES
from greensplit.runs.records.report_file import ReportRecord
from greensplit.runs.summary import tuned_to
from greensplit.studies.study import Result, Study

_CAPTIONS = {
    "delay": "Mean delay, and its difference from the baseline seed by seed. "
    "A difference is clear when its bar misses zero.",
    "queues": "Vehicles standing still in the network, in the mean run. "
    "Those still waiting to enter count in the delay, but not here.",
    "throughput": "Throughput against the vehicles inside, a point for every two minutes of each run; the other "
    "controllers are pale. Points that fall to the right show gridlock. Vehicles that wait at a gate count as inside.",
    "map": "Where the time lost by all vehicles together fell (blue) and rose (red), on every road.",
    "time-space": "Four minutes of seed {}, {}. A flat line is a vehicle standing; in a green wave the lines run "
    "straight through the lights. Choose another route with --route.",
    "greens": "Each green shown by light {}. Choose another with --light.",
}


def section(
    study: Study, case: Case, ground: Ground | None, asked: ReportRecord, stem: Path, replay: Path
) -> dict[str, Any]:
    """Its figures are saved under names that start with `stem`, and its replay as `replay`."""
    scenario, results = case.scenario, [run for run in case.results if run.controller in study.controllers]
    runs = {name: [run for run in results if run.controller == name and run.summary] for name in study.controllers}
    sides = {name: runs[name] for name in (study.controllers[0], study.subject) if runs[name]}
    junctions = junction_pages(sides, ground)
    drawn = _figures(study, case, runs, ground, asked, junctions.names)
    return {
        "name": str(case),
        "verdict": verdict(study, case),
        "findings": case.findings,
        "measures": measures(results, scenario),
        "lost": {controller: lost(results, scenario, controller) for controller in runs},
        "worst": {name: junctions.names.road(edge) for name, own in runs.items() if (edge := _worst_edge(own))},
        "tuned": {name: words for name, own in runs.items() if own and (words := tuned_to(own[0].measures))},
        "travel": travel_notes(ground, asked.route, case.findings) if ground else [],
        "summary": next((run.summary for run in runs[study.subject] if "controlled" in run.measures), None),
        "notices": _notices([own[0] for own in (runs[study.subject], *runs.values()) if own]),
        "pictures": [
            {"image": saved(drawing, stem.with_name(f"{stem.name}-{kind}")), "caption": _CAPTIONS[kind].format(*words)}
            for kind, drawing, *words in drawn
        ],
        "junctions": junctions,
        "unmeasured": not all(_having(sides, APPROACHES).values()),
        "ground": ground,
        "particulars": particulars(results, study.subject),
        "mixed": is_mixed(results),
        **_replay(sides, ground, replay),
    }


def _figures(
    study: Study, case: Case, runs: figures.Runs, ground: Ground | None, asked: ReportRecord, names: StreetNames
) -> Iterator[tuple[str, Figure, *tuple[object, ...]]]:
    """Each with its kind before it, and the words for its caption after it."""
    baseline, ours = study.controllers[0], study.subject
    if "mean_delay" not in case.findings:
        return
    if len(case.results) > 1 or case.results[0].job.out != study.out:
        yield "delay", figures.delay_figure(case.findings["mean_delay"], runs)
    if any((totalled := _having(runs, f"{outputs.SUMO_FOLDER}/{outputs.QUEUES}")).values()):
        yield "queues", figures.queue_figure(totalled)
        yield "throughput", figures.throughput_figure(totalled)
    staged, by_edge = _having(runs, light_file.NAME), _having(runs, f"{outputs.SUMO_FOLDER}/{outputs.EDGES}")
    light = figures.shown_light(staged, asked.light, ground.roads if ground else None)
    if ground and ours != baseline and by_edge[ours] and by_edge[baseline]:
        yield "map", figures.map_figure(ground.roads, by_edge, ours, {light: names.short(light)} if light else {})
    cycles = [name for name, own in runs.items() if own and own[0].job.controller == "cycle"]
    tracked = _having(runs, f"{outputs.SUMO_FOLDER}/{tracks.NAME}")
    shown = same_seed([tracked[name] for name in dict.fromkeys((baseline, *cycles[:1], ours)) if tracked[name]])
    if ground and shown:
        route = asked.route if ground.ways.length.keys() >= set(asked.route) else ()
        if diagram := time_space_figure(ground.roads, {run.controller: run.job.out for run in shown}, route, names):
            yield "time-space", diagram[0], shown[0].job.seed, names.route(diagram[1])
    if light:
        yield "greens", figures.green_figure(staged, light), names.light(light)


def _having(runs: figures.Runs, name: str) -> figures.Runs:
    return {controller: [run for run in own if (run.job.out / name).exists()] for controller, own in runs.items()}


def _replay(sides: Mapping[str, Sequence[Result]], ground: Ground | None, path: Path) -> dict[str, str]:
    runs = same_seed([list(filter(has_replay, own)) for own in sides.values()])
    if not (ground and runs):
        return {"replay_note": "There is no replay. A run records one when given --replay, and a new study always."}
    try:
        page, note = replay_page(runs, ground)
    except ReplayTooLarge as error:
        return {"replay_note": f"There is no replay: {error}"}
    path.write_text(page, encoding="utf-8")
    return {"replay": path.name, "replay_note": note}


def _notices(runs: Sequence[Result]) -> dict[str, list[str]]:
    """By text, the lights that it is said of."""
    found = defaultdict[str, list[str]](list)
    for light, texts in (each for run in runs for each in run.measures.get("notices", {}).items()):
        for text in (text for text in texts if light not in found[text]):
            found[text].append(light)
    return found


def _worst_edge(runs: Sequence[Result]) -> str:
    """The approach that is the worst on most seeds."""
    edges = [place["edge"] for run in runs if (place := run.measures.get("worst_approach"))]
    return mode(edges) if edges else ""


def saved(drawing: Figure, stem: Path) -> str:
    drawing.savefig(stem.with_suffix(".pdf"))
    drawing.savefig(stem.with_suffix(".png"), dpi=160)
    return "data:image/png;base64," + base64.b64encode(stem.with_suffix(".png").read_bytes()).decode()
