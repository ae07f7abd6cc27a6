"""Times on the simulation's steps."""

import math

SLACK = 1e-6  # s, for comparing times


def round_up(seconds: float, unit: float) -> float:
    return round(math.ceil(seconds / unit - SLACK) * unit, 6) if unit else seconds


def tick_of(step: float) -> float:
    """Controllers act about once a second, on whole simulation steps."""
    return max(1, round(1 / step)) * step
