"""Each movement's ratio of volume to capacity, from the headways at which its queues left."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from adapters.measuring.greens import CLEARANCE, GreenTimes
from adapters.measuring.legs import Movement
from controller.arrays import Floats, Records
from controller.network import first_rows

_SETTLED = 4  # vehicles that leave a queue before it runs at saturation flow
_ENOUGH = 5  # headways, to trust their mean
_BASE_HEADWAY = 3600 / 1900  # s: the Highway Capacity Manual's, for a run that has no queue to measure


def saturation_ratios(
    movements: Sequence[Movement],
    greens: Sequence[GreenTimes],
    passages: Sequence[Records],
    lanes: Sequence[str],
    period: tuple[float, float],
) -> list[float | None]:
    """`passages` are by movement. A lane's load is the share of green that its vehicles need, whichever way they go."""
    headways = _headways(greens, passages, _SETTLED)
    usual = _median(headways, greens) or _median(_headways(greens, passages, _SETTLED // 2), greens) or _BASE_HEADWAY
    loads, lit = defaultdict[str, float](float), []
    for movement, green, own, measured in zip(movements, greens, passages, headways, strict=True):
        lit.append(seconds := float(np.diff(green.before(np.array(period)))[0]))
        if not seconds or not len(own := own[own["counted"]]):
            continue
        share = (float(measured.mean()) if len(measured) >= _ENOUGH else usual) / seconds
        served = own["lane"][(own["lane"] >= 0) & green.at(own["crossed"], CLEARANCE)]  # Not the turns on red.
        for lane, count in zip(*np.unique(served, return_counts=True), strict=True):
            loads[lanes[lane]] += share * int(count)
        for name in (sources := {link.source for link in movement.main}):
            loads[name] += share * np.count_nonzero(own["lane"] < 0) / len(sources)
    by_lane = ([loads[name] for name in sorted({link.source for link in each.main})] for each in movements)
    return [sum(own) / len(own) if seconds else None for own, seconds in zip(by_lane, lit, strict=True)]


def _median(headways: Sequence[Floats], greens: Sequence[GreenTimes]) -> float | None:
    """Of the whole network, for a movement whose own queues were too short."""
    protected = np.concatenate([[], *(own for own, green in zip(headways, greens, strict=True) if not green.yielding)])
    return float(np.median(protected)) if len(protected) >= _ENOUGH else None


def _headways(greens: Sequence[GreenTimes], passages: Sequence[Records], settled: int) -> list[Floats]:
    """By movement: the seconds of green between a queued vehicle and the one before it in its lane."""
    every = np.concatenate(passages)
    every = every[every["lane"] >= 0]
    every = every[np.lexsort((every["crossed"], every["lane"]))]
    before, places = np.roll(every, 1), np.arange(len(every))
    follows = (every["lane"] == before["lane"]) & (every["queued"] <= before["crossed"]) & (places > 0)
    ahead = places - np.maximum.accumulate(np.where(follows, 0, places))
    order = np.argsort(every["movement"], kind="stable")
    bounds, found = first_rows(every["movement"][order], len(greens)), []
    for green, first, last in zip(greens, bounds, bounds[1:], strict=False):
        own = order[first:last]
        # The wait for a gap is part of a yielding turn's headway from the start.
        own = own[(ahead[own] >= (1 if green.yielding else settled)) & every["counted"][own]]
        own = own[green.at(every["crossed"][own], CLEARANCE)]
        found.append(green.before(every["crossed"][own]) - green.before(before["crossed"][own]))
    return found
