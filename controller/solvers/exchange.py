"""The only way in which a solver's cells learn of each other."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import sparray

from controller.arrays import Floats


@dataclass
class Exchange:
    """Carries values between the cells of one process, and counts the rounds.

    Its matrices have entries only between neighbours, so a product is one round of messages.
    """

    rounds: int = 0
    reductions: int = 0

    def to_rows(self, matrix: sparray, values: Floats) -> Floats:
        """Each cell sends its variables downstream and to its junction, whose rows weigh and add them."""
        self.rounds += 1
        return matrix @ values

    def to_variables(self, transpose: sparray, values: Floats) -> Floats:
        """The way back: each row sends a value to the cells whose variables it holds."""
        self.rounds += 1
        return transpose @ values

    def agree(self, largest: float, total: float = 0.0) -> tuple[float, float]:
        """The one network-wide step: the largest of the first numbers, and the sum of the second."""
        self.reductions += 1
        return largest, total


def peak(values: Floats) -> float:
    """The largest magnitude; 0 if there are no values."""
    return float(np.abs(values).max(initial=0))
