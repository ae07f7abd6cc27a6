"""A page for each junction: its table, and what its drawings need."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from adapters.measuring.greens import SignalHistory
from adapters.measuring.passages import split
from greensplit.report.labels import StreetNames
from greensplit.report.pages.ground import Ground
from greensplit.report.pages.movements import MovementRow, clearly_worse, movement_rows
from greensplit.report.pages.signals import read_signals
from greensplit.runs.records.approach_file import Place, read_passages
from greensplit.studies.study import Result


@dataclass(frozen=True)
class JunctionPage:
    light: str
    total: MovementRow | None  # None for runs of version 0.2 or before
    approaches: list[list[MovementRow]]  # each one's movements that had traffic, and its total if there are several
    notes: list[str]
    drawn: dict[str, Any]  # for `report.js`


@dataclass(frozen=True)
class JunctionPages:
    sides: list[str]  # the controllers: before and after, or the only one
    seed: int | None  # of the drawings
    names: StreetNames
    pages: list[JunctionPage]
    worse: list[MovementRow]
    judged: int  # the movements whose change in delay has an interval


def same_seed(sides: Sequence[Sequence[Result]]) -> list[Result]:
    """A run of each, on the first seed that they all have; else none."""
    by_seed = [{run.job.seed: run for run in runs} for runs in sides]
    seeds = (run.job.seed for runs in sides[:1] for run in runs)
    return next(([own[seed] for own in by_seed] for seed in seeds if all(seed in own for own in by_seed)), [])


def junction_pages(sides: Mapping[str, Sequence[Result]], ground: Ground | None) -> JunctionPages:
    rows, shown = movement_rows(list(sides.values())), same_seed(list(sides.values()))
    by_light, totals = defaultdict[str, dict[str, list[MovementRow]]](dict), dict[str, MovementRow]()
    for row in rows:
        if not row.approach:
            totals[row.light] = row
        elif row.is_used:
            by_light[row.light].setdefault(row.approach, []).append(row)
    directions = ground.directions if ground else {(row.light, row.approach): row.direction for row in rows}
    timings = [_timings(run, ground, directions) for run in shown]
    pages = []
    for light in dict.fromkeys([*totals, *(light for own in timings for light in own)]):
        ordered = (sorted(own, key=lambda row: row.is_total) for own in by_light[light].values())
        approaches = [own[:1] if len(own) == 2 else own for own in ordered]
        marks = [(own[-1].approach, _mark(own[-1])) for own in approaches]
        drawn: dict[str, Any] = {"id": light, "mark": _mark(totals.get(light)), "approaches": marks}
        drawn["runs"] = [own.get(light) for own in timings]
        pages.append(JunctionPage(light, totals.get(light), approaches, _notes(light, shown), drawn))
    streets = ((row.approach, row.street) for row in rows), ((row.light, row.street) for row in rows)
    judged = sum(not row.is_total and bool((c := row.change["delay"]) and c.margin is not None) for row in rows)
    names, seed = ground.names if ground else StreetNames(*streets), shown[0].job.seed if shown else None
    return JunctionPages(list(sides), seed, names, pages, clearly_worse(rows), judged)


def _mark(row: MovementRow | None) -> dict[str, Any] | None:
    """For the map: its change in delay, or the level of service under one controller."""
    if row and len(row.sides) == 1 and row.is_used:
        return {"level": row.level(0), "clear": True, "words": f"{row.value(0, 'delay')} s, level {row.level(0)}"}
    if not (row and (change := row.change["delay"])):
        return None
    words = f"{row.value(0, 'delay')} → {row.value(1, 'delay')} s ({row.difference('delay')})"
    return {"delay": round(change.mean, 1), "clear": change.clear or change.margin is None, "words": words}


def _notes(light: str, runs: Sequence[Result]) -> list[str]:
    said = {text: run.controller for run in runs for text in run.measures.get("notices", {}).get(light, ())}
    left = (reason for run in runs[-1:] if (reason := run.measures.get("left_alone", {}).get(light)))
    return [*(f"Left alone: {reason}" for reason in left), *(f"Under {name}: {text}" for text, name in said.items())]


def _timings(run: Result, ground: Ground | None, directions: Mapping[tuple[str, str], str]) -> dict[str, Any]:
    """By light: its stages, and each movement's greens and arrivals, in seconds from the warm-up's end."""
    record, passages, start = read_signals(run.job.out), read_passages(run.job.out), run.job.start
    signals: dict[Place, list[int]] = {}
    if passages:
        signals = dict(zip(passages.movements, passages.signals, strict=True))
    elif ground:
        signals = {
            (leg.light, leg.edge, movement.turn): [link.index for link in movement.main]
            for leg in ground.legs
            for movement in leg.movements
        }
    arrivals = split(passages.rows["arrival"], passages.rows["movement"], len(signals)) if passages else None
    end, found = run.measures.get("end", start), dict[str, Any]()
    histories = {light: SignalHistory(log, end) for light, log in record.logs.items()}
    for number, ((light, edge, turn), indices) in enumerate(signals.items()):
        if light in histories:
            if not (own := found.get(light)):
                period = {"begin": run.job.scenario.begin, "start": start, "end": end}
                own = found[light] = period | {"stages": record.stages(light), "movements": []}
            greens = histories[light].greens(indices)
            spans = np.column_stack([greens.starts, greens.ends])
            movement = {"edge": edge, "direction": directions.get((light, edge), ""), "turn": turn}
            movement_times = {"greens": _tenths(spans.ravel() - start)}
            if arrivals:
                movement_times["arrivals"] = _tenths(np.sort(arrivals[number]) - start)
            own["movements"].append(movement | movement_times)
    return found


def _tenths(seconds: np.ndarray) -> list[int]:
    """Each from the one before, to keep a city's page small."""
    return list(np.diff(np.floor(10 * seconds.astype(float) + 0.01).astype(int), prepend=0).tolist())
