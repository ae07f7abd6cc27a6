"""The profession's measures for each movement, approach and light. `docs/report.md` defines them."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from adapters.audit.log import Log
from adapters.measuring.backs import ROOM, movement_backs
from adapters.measuring.capacity import saturation_ratios
from adapters.measuring.greens import CLEARANCE, GreenTimes, SignalHistory
from adapters.measuring.legs import Movement
from adapters.measuring.passages import split
from adapters.measuring.survey import Survey
from controller.arrays import Bools, Floats, Ints, Records

ALL = "all"  # in place of a movement, in a row of totals
_LEVELS = (10.0, 20.0, 35.0, 55.0, 80.0)  # s of control delay at which A to E end
_NO_CYCLE = 90.0  # s that stand for a cycle, where a green never ends


def level_of_service(delay: float, v_c: float | None = None) -> str:
    """`v_c` is a movement's: an approach and a light go by delay alone."""
    return "F" if (v_c or 0) > 1 else "ABCDEF"[bisect_left(_LEVELS, delay)]


@dataclass(frozen=True)
class _Measured:
    """One movement."""

    passages: Records  # those that count
    on_green: int
    v_c: float | None
    queue: tuple[float, float] | None  # the mean and the 95th percentile, m
    storage: float
    spilt: Bools  # by look
    greens: int
    failures: int


def measure_legs(
    survey: Survey, passages: Records, made: Ints, logs: Mapping[str, Log], period: tuple[float, float]
) -> list[dict[str, Any]]:
    """A row for each movement, then for its approach, then for its light. `made` is each visit's movement."""
    if not survey.legs:
        return []
    signals = {light: SignalHistory(logs.get(light, []), period[1]) for light in {leg.light for leg in survey.legs}}
    placed = [(leg, movement) for leg in survey.legs for movement in leg.movements]
    greens = [signals[leg.light].greens({link.index for link in movement.main}) for leg, movement in placed]
    by_movement = split(passages, passages["movement"], len(placed))
    ratios = saturation_ratios([movement for _, movement in placed], greens, by_movement, survey.lanes, period)
    times = np.array(survey.times)
    kept = times >= period[0]
    measured = (
        _measure(movement, own[own["counted"]], green, ratio, times[kept], backs[kept], period)
        for (_, movement), own, green, ratio, backs in zip(
            placed, by_movement, greens, ratios, movement_backs(survey, passages, made), strict=True
        )
    )
    rows, hours = [], (period[1] - period[0]) / 3600
    for light, legs in groupby(survey.legs, key=lambda leg: leg.light):
        at_light: list[_Measured] = []
        for leg in legs:
            names = {"light": light, "approach": leg.edge, "street": leg.street, "direction": leg.direction}
            at_light += (own := [next(measured) for _ in leg.movements])
            for movement, each in zip(leg.movements, own, strict=True):
                rows.append(names | {"movement": movement.turn} | _row([each], hours, each.v_c))
            rows.append(names | {"movement": ALL} | _row(own, hours))
        names = {"light": light, "approach": "", "street": "", "direction": "", "movement": ALL}
        rows.append(names | _row(at_light, hours) | {"storage": None})
    return rows


def _measure(
    movement: Movement,
    passages: Records,
    green: GreenTimes,
    v_c: float | None,
    times: Floats,
    backs: Floats,
    period: tuple[float, float],
) -> _Measured:
    ends = green.ends[(green.ends > period[0]) & (green.ends < period[1])]
    spilt = (backs > 0) & (backs + ROOM > movement.storage)
    on_green = int(np.count_nonzero(green.at(passages["arrival"])))
    queue = _queue(times, backs, ends if len(ends) > 1 else np.arange(*period, _NO_CYCLE))
    return _Measured(passages, on_green, v_c, queue, movement.storage, spilt, len(ends), _failures(passages, ends))


def _queue(times: Floats, backs: Floats, ends: Floats) -> tuple[float, float] | None:
    """Over the furthest that it reached in each cycle, from the end of one green to the end of the next."""
    if not len(times):
        return None
    cycles = np.searchsorted(ends, times)
    furthest = np.maximum.reduceat(backs, np.flatnonzero(np.diff(cycles, prepend=-1)))
    # The run cuts its last cycle short, unless that has lasted as long as the others.
    if len(furthest) > 2 and times[-1] > ends[-1] and times[-1] - ends[-1] < np.diff(ends).mean():
        furthest = furthest[:-1]
    ranked = np.sort(furthest)
    return float(ranked.mean()), float(np.interp(0.95 * (len(ranked) - 1), np.arange(len(ranked)), ranked))


def _failures(passages: Records, ends: Floats) -> int:
    """The greens that ended while a vehicle stood in the queue, and left it there."""
    queued = passages[~np.isnan(passages["queued"])]
    first, last = np.searchsorted(ends, queued["queued"]), np.searchsorted(ends + CLEARANCE, queued["left"])
    left_behind = [np.bincount(each[first < last], minlength=len(ends) + 1) for each in (first, last)]
    return int(np.count_nonzero(np.cumsum(left_behind[0] - left_behind[1])))


def _row(parts: Sequence[_Measured], hours: float, v_c: float | None = None) -> dict[str, Any]:
    """`v_c` is given where it can make the level of service F."""
    count = sum(len(part.passages) for part in parts)
    served = sum(np.count_nonzero(part.passages["lane"] >= 0) for part in parts)
    queues = [part.queue for part in parts if part.queue]
    spilt = np.any([part.spilt for part in parts], axis=0)

    def mean(total: float, decimals: int) -> float | None:
        return round(float(total) / count, decimals) if count else None

    delay = mean(sum(part.passages["delay"].sum() for part in parts), 2)
    return {
        "volume": round(served / hours, 1) if hours > 0 else None,
        "delay": delay,
        "los": "" if delay is None else level_of_service(delay, v_c and round(v_c, 3)),
        "v_c": max((round(float(part.v_c), 3) for part in parts if part.v_c is not None), default=None),
        "queue_mean": max((round(queue[0], 1) for queue in queues), default=None),
        "queue_p95": max((round(queue[1], 1) for queue in queues), default=None),
        "storage": round(max(part.storage for part in parts), 1),
        "spillback": round(float(spilt.mean()), 3) if len(spilt) else None,
        "stops": mean(sum(part.passages["stops"].sum() for part in parts), 3),
        "arrivals_on_green": mean(sum(part.on_green for part in parts), 3),
        "split_failures": sum(part.failures for part in parts),
        "cycles": sum(part.greens for part in parts),
        "vehicles": count,
    }


def worst_approach(rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """As a summary has it."""
    used = [row for row in rows if row["approach"] and row["movement"] == ALL and row["vehicles"]]
    if not (worst := max(used, key=lambda row: row["delay"], default=None)):
        return {"worst_approach_delay": None, "worst_approach": None}
    place = {"light": worst["light"], "edge": worst["approach"], "vehicles": worst["vehicles"]}
    street = {"street": worst["street"]} if worst["street"] else {}
    return {"worst_approach_delay": worst["delay"], "worst_approach": place | street}
