"""The only way in which a solver's cells learn of each other."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from controller.arrays import Floats

if TYPE_CHECKING:
    from scipy.sparse import sparray


@dataclass
class Exchange:
    """Carries values between the cells of one process, and counts the rounds.

    A program's matrix has entries only between neighbours, so a product with it is one round of messages.
    """

    rounds: int = 0
    reductions: int = 0
    alone = True  # whether every cell is in this process

    def send(self, values: Floats) -> None:
        """Before a product: each cell sends its variables downstream and to its junction."""
        self.rounds += 1

    def gather(self, sums: Floats) -> None:
        """After a product the other way: each row has sent a value to the cells whose variables it holds."""
        self.rounds += 1

    def to_rows(self, matrix: "sparray", values: Floats) -> Floats:
        self.send(values)
        return matrix @ values

    def to_variables(self, transpose: "sparray", values: Floats) -> Floats:
        self.gather(sums := transpose @ values)
        return sums

    def agree(self, largest: float, total: float = 0.0) -> tuple[float, float]:
        """The one network-wide step: the largest of the first numbers, and the sum of the second."""
        self.reductions += 1
        return largest, total


def peak(values: Floats) -> float:
    """The largest magnitude; 0 if there are no values."""
    return float(np.abs(values).max(initial=0))
