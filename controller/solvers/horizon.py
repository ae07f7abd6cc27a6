"""Repeats one step's rows and variables over K steps, with each one's copies side by side.

A flow's variable becomes the count of all that its cell has sent so far. Each step's volumes are then costed as in
one step, and no equation has to carry them from step to step.
"""

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Floats, Ints

Places = NDArray[np.uint32]


def copies(places: Ints, steps: int) -> Ints:
    """Where these rows or variables lie, at each step."""
    return (places[:, None] * steps + np.arange(steps)).ravel()


def repeated_places(now: tuple[Ints, Ints], before: tuple[Ints, Ints], steps: int) -> tuple[Places, Places]:
    """The entries' rows and columns. Those `before` hold the step before's variable, so the first step has none."""
    later = np.arange(1, steps)
    rows, columns = (
        np.concatenate([copies(own, steps), (past[:, None] * steps + later - back).ravel()]).astype(np.uint32)
        for own, past, back in zip(now, before, (0, 1), strict=True)
    )
    return rows, columns


def repeated_values(now: Floats, before: Floats, steps: int) -> Floats:
    return np.concatenate([now.repeat(steps), before.repeat(steps - 1)])


def growing(first: Floats, by: Floats, steps: int) -> Floats:
    """Values that change by so much at each step."""
    return (first[:, None] + by[:, None] * np.arange(steps)).ravel()
