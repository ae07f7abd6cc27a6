"""What every solver takes and gives."""

from dataclasses import dataclass
from typing import Literal, Protocol

from controller.arrays import Floats
from controller.model.problem import Problem

Status = Literal["optimal", "relaxed", "unconverged"]


@dataclass(frozen=True)
class Solution:
    flows_by_step: Floats  # by cell and step, vehicles
    greens: Floats  # by stage, s; empty without stages. These and the prices are the first step's.
    prices: Floats  # by cell: the cost saved by room for one more vehicle through its green
    status: Status  # "relaxed": the problem was infeasible, and this is the optimum of its relaxed form
    rounds: int  # neighbour exchanges
    messages: int
    reductions: int = 0  # network-wide agreements, such as on stopping

    @property
    def flows(self) -> Floats:
        """The first step's, which are to be carried out."""
        return self.flows_by_step[:, 0]


class Solver(Protocol):
    def solve(self, problem: Problem, rounds: int | None = None) -> Solution:
        """Solve in at most so many rounds, starting from the last solution with the same network and steps."""
        ...
