"""Divides the day into the periods that get a plan each."""

import math
from collections.abc import Sequence
from itertools import pairwise

from controller.errors import GreensplitError
from controller.planning.cycles.loads import Sample
from controller.planning.cycles.periods import divide

_QUIET = 0.02  # of the busiest flow. Less is a time that nobody counted.
_BREAK = 1800.0  # s without traffic, that part two periods
_EARLY = 900.0  # s before the traffic comes back, so that the lights are in step by then
_LENGTH, _MOST = 3 * 3600.0, 5  # s of traffic to a plan, and plans to a day, unless the user chooses


def choose_switches(samples: Sequence[Sample], periods: int | None, asked: Sequence[float]) -> tuple[float, ...]:
    if asked:
        return tuple(sorted(asked))
    peak = max(sample.loads.rate.sum() for sample in samples)
    busy = [sample for sample in samples if sample.loads.rate.sum() >= _QUIET * peak]
    returns = [later.begin for earlier, later in pairwise(busy) if later.begin - earlier.end >= _BREAK]
    if periods is None:
        periods = min(_MOST, max(len(returns) + 1, math.ceil(sum(s.end - s.begin for s in busy) / _LENGTH - 0.1)))
    if periods > len(busy):
        raise GreensplitError(
            f"the traffic is too short for {periods} periods of five minutes. Ask for {len(busy)} or fewer."
        )
    steady = busy[1:-2]  # The network fills and empties, which looks like a change but deserves no plan.
    switches = returns if periods == len(returns) + 1 else divide(steady if len(steady) >= periods else busy, periods)
    return tuple(60.0 * ((switch - _EARLY * (switch in returns)) // 60) for switch in switches)


def by_period(samples: Sequence[Sample], switches: Sequence[float]) -> list[list[Sample]]:
    found = []
    for start, stop in pairwise([-math.inf, *switches, math.inf]):
        found.append([sample for sample in samples if start <= (sample.begin + sample.end) / 2 < stop])
        if not found[-1]:
            raise GreensplitError(
                f"the run lasts from {samples[0].begin:g} to {samples[-1].end:g} s, and each period needs five minutes "
                f"of it. Move or leave out the switch at {stop if start < 0 else start:g} s."
            )
    return found
