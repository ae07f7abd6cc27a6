"""Times on the simulation's steps."""

import math
from functools import lru_cache

SLACK = 1e-6  # s, for comparing times


@lru_cache(maxsize=1 << 12)  # The same few durations come up at every change of a light.
def round_up(seconds: float, unit: float) -> float:
    return round(math.ceil(seconds / unit - SLACK) * unit, 6) if unit else seconds


def tick_of(step: float) -> float:
    """Controllers act about once a second, on whole simulation steps."""
    return max(1, round(1 / step)) * step
