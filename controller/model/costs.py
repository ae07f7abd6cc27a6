"""The costs that the paper names, as the coefficients of a·x² + b·x + w·f."""

import numpy as np

from controller.arrays import Bools, Floats
from controller.errors import GreensplitError

COSTS = ("paper", "congestion", "travel-time", "throughput", "target-volume")

# A linear cost has no unique optimum and the solvers need a > 0, so it gets a small quadratic term:
# on a full road, that term's slope is this share of the linear one.
CURVATURE = 0.1


def cost_coefficients(
    name: str, capacity: Floats, entries: Bools, exits: Bools, cycle: float, *, target: float = 0.5
) -> tuple[Floats, Floats, Floats]:
    """(a, b, w) by cell. `target` is the share of capacity that "target-volume" aims at."""
    check_cost(name)
    zero, room = np.zeros(len(capacity)), np.maximum(capacity, 1.0)
    return {
        "paper": (np.where(entries, 0.55, 0.5), zero, np.where(exits, -20.0, -10.0)),
        "congestion": (1 / room**2, zero, zero.copy()),
        "travel-time": (CURVATURE * cycle / (2 * room), zero + cycle, zero),
        "throughput": (CURVATURE / (2 * room), zero, zero - 1),
        "target-volume": (zero + 1, -2 * target * capacity, zero),
    }[name]


def check_cost(name: str) -> None:
    if name not in COSTS:
        raise GreensplitError(f"There is no cost '{name}'. Choose one of: {', '.join(COSTS)}.")
