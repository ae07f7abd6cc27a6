"""The replay: one or two runs on their network, packed into a page of bounded size."""

import base64
import gzip
import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from adapters.measuring.filming import UNIT, Traces
from controller.errors import GreensplitError
from greensplit.report.pages.ground import Ground, network_digest
from greensplit.report.pages.rendering import render
from greensplit.report.pages.signals import read_signals
from greensplit.runs.records.held import HELD
from greensplit.runs.records.replay_file import REPLAY, Film, read_film
from greensplit.runs.records.spreadsheet import read_rows
from greensplit.studies.study import Result

MOST_BYTES = 25_000_000
_COARSEST = 4.0  # s between positions, past which vehicles would cut too many corners
_TICK = 0.05  # s, the unit of the signals' times
_STANDING = 0.5  # m/s


class ReplayTooLarge(GreensplitError):
    pass


def has_replay(run: Result) -> bool:
    return bool(run.summary) and (run.job.out / REPLAY).exists()


def check_replayable(runs: Sequence[Result]) -> None:
    for run in (run for run in runs if not has_replay(run)):
        raise GreensplitError(
            f"{run.job.out} has no recording to replay. Run it again with --replay; a study records its first seed."
        )
    if len(set(map(network_digest, runs))) > 1:
        raise GreensplitError(
            f"{runs[0].job.out} and {runs[1].job.out} were run on different networks, so they cannot be shown side "
            "by side. Replay each alone."
        )


def replay_page(runs: Sequence[Result], ground: Ground, most_bytes: int = MOST_BYTES) -> tuple[str, str]:
    """The page, and a sentence on how its data was thinned, if it was."""
    films = [read_film(run.job.out) for run in runs]
    fixed = [_fixed(run, film, ground) for run, film in zip(runs, films, strict=True)]
    walked = any(not film.traces.size.all() for film in films)
    shapes = ground.shapes | {"footways": ground.footways if walked else []}
    network, stride, one_in = _packed(json.dumps(shapes, separators=(",", ":")).encode()), 1, 1
    every = max(film.every for film in films)
    while True:
        moving = [_moving(film, stride, one_in) for film in films]
        note = _thinning(every * stride, one_in, most_bytes)
        data = {"network": network, "runs": [_joined(*parts) for parts in zip(fixed, moving, strict=True)]}
        page = render("replay.html", runs=runs, data=data, note=note)
        if (excess := len(page.encode()) - most_bytes) <= 0:
            return page, note
        spare = (size := len(json.dumps(moving))) - excess
        if spare < size / 1000 or one_in > 1000:
            raise ReplayTooLarge(
                f"the roads and signals of {runs[0].scenario} alone would fill the replay's {most_bytes / 1e6:g} MB. "
                "Record a shorter run, with `-- --end SECONDS`, or a smaller network."
            )
        if every * (stride + 1) <= _COARSEST:
            stride = min(math.ceil(stride * size / spare), int(_COARSEST / every))
        else:
            one_in = math.ceil(one_in * size / spare)


def _joined(fixed: dict[str, Any], moving: dict[str, Any]) -> dict[str, Any]:
    return fixed | moving | {"packed": fixed["packed"] | moving["packed"]}


def _thinning(every: float, one_in: int, most_bytes: int) -> str:
    cuts = [f"has each position only every {every:g} s, and draws the way between"] * (every >= 1.5)
    cuts += [f"shows only one vehicle in {one_in}"] * (one_in > 1)
    rest = "The signals, the queues and the counts take in every vehicle."
    return f"To stay within {most_bytes / 1e6:g} MB, this replay {', and '.join(cuts)}. {rest}" if cuts else ""


def _fixed(run: Result, film: Film, ground: Ground) -> dict[str, Any]:
    """All that is never thinned. Lights and approaches are in the order of the ground's."""
    record, summary = read_signals(run.job.out), run.measures
    lights = [light["id"] for light in ground.shapes["lights"]]
    logs = [record.logs.get(light, []) for light in lights]
    states = {state: number for number, state in enumerate(dict.fromkeys(state for log in logs for _, state in log))}
    held = read_rows(run.job.out / HELD) if (run.job.out / HELD).exists() else []
    rows, places = {name: k for k, name in enumerate(film.approaches)}, {name: k for k, name in enumerate(film.lights)}
    queues = np.vstack([film.queues, np.zeros(len(film.looks))])
    return {
        **{key: summary.get(key) for key in ("begin", "end", "warm_up")},
        "tick": _TICK,
        "states": list(states),
        "changes": [len(log) for log in logs],
        "stages": [record.stages(light) for light in lights],
        "planned": [places.get(light, -1) for light in lights],
        "plannedStates": film.states,
        "held": [[row["road"], row["start"], row["end"]] for row in held],
        "packed": {
            "times": _numbers([round((time - summary["begin"]) / _TICK) for log in logs for time, _ in log], 1),
            "shown": _numbers([states[state] for log in logs for _, state in log], 0),
            "looks": _numbers(np.round((film.looks - summary["begin"]) / _TICK), 1),
            "queues": _numbers(queues[[rows.get((leg.light, leg.edge), -1) for leg in ground.legs]], 1),
        },
    }


def _moving(film: Film, stride: int, one_in: int) -> dict[str, Any]:
    traces = film.traces.thinned(stride)
    counts = _counts(traces, film.every * stride, len(film.plans[::stride]))
    chosen = np.arange(len(traces.first)) % one_in == 0
    points = np.repeat(chosen, traces.points)
    return {
        "start": film.begin,
        "every": film.every * stride,
        "unit": UNIT,
        "standing": _STANDING,
        "packed": {
            "first": _numbers(traces.first[chosen], 1),
            "points": _numbers(traces.points[chosen], 0),
            "size": _numbers(traces.size[chosen], 0),
            "x": _numbers(traces.x[points], 2),
            "y": _numbers(-traces.y[points], 2),
            "angle": _numbers(traces.angle[points], 1),
            "counts": _numbers(counts, 1),
            "plans": _numbers(film.plans[::stride].transpose(1, 2, 0), 1),
        },
    }


def _counts(traces: Traces, every: float, frames: int) -> np.ndarray:
    """By frame: the vehicles on the road, and those that stand."""
    frame, driven = traces.frames(), np.repeat(traces.size[:, 0] > 0, traces.points)
    moved = np.hypot(np.diff(traces.x, prepend=0), np.diff(traces.y, prepend=0)) * UNIT
    return np.array(
        [np.bincount(frame[own], minlength=frames) for own in (driven, driven & (moved < _STANDING * every))]
    )


def _numbers(values: Any, order: int) -> list[Any]:
    """Whole numbers, as `unpack` in `film.js` reads them: differences of this order, a byte of each at a time."""
    steps = np.ravel(values).astype(np.int32)
    for _ in range(order):
        steps = np.diff(steps, prepend=np.int32(0))
    folded = ((steps << 1) ^ (steps >> 31)).astype("<i4")  # Small negative numbers then have empty upper bytes too.
    return [order, _packed(folded.view(np.uint8).reshape(-1, 4).T.tobytes())]


def _packed(data: bytes) -> str:
    return base64.b64encode(gzip.compress(data, 4, mtime=0)).decode()
