"""The plans of `paper`, as published: one constant cycle, approaches served one at a time, and the paper's costs."""

from dataclasses import replace

import numpy as np

from controller.arrays import Bools, Floats
from controller.estimation.observation import Observation
from controller.model.costs import cost_coefficients
from controller.model.problem import Problem
from controller.network import Network, total
from controller.planning.formulation import cells_of
from controller.planning.planner import Plan, Planner


class ConstantCycle:
    def __init__(self, network: Network, planner: Planner, cycle: float, cost: str) -> None:
        self._network, self._planner, self._cost = network, planner, cost
        self._cycle = max(cycle, float(network.lights.min_cycle.max()))
        self._cycles = np.full(len(network.lights.names), self._cycle)
        if rules := network.rules:
            lawful = np.clip(
                self._cycles, rules.shortest_plan, np.where(rules.longest_plan, rules.longest_plan, np.inf)
            )
            self._cycles = np.where(rules.cycle, rules.cycle, lawful)
        self._last: Plan | None = None

    def watch(self, seen: Observation) -> None:
        """It needs nothing between two plans."""

    def plan(self, seen: Observation, starting: Bools) -> Plan:
        if self._last is None or seen.time >= self._last.seen.time + self._cycle / 2:
            plan = self._planner.plan(seen, self._problem(seen), self._network.lights.min_green)
            needs = plan.flows * plan.problem.cells.headway
            self._last = replace(plan, greens=in_proportion(self._network, needs, seen.model.openness, self._cycles))
        return self._last

    def _problem(self, seen: Observation) -> Problem:
        turns, storage = seen.model.lane_turns, seen.model.storage[seen.model.lanes]
        entries = np.bincount(turns.target, minlength=len(storage)) == 0
        exits = total(turns.source, turns.ratio, len(storage)) < 0.5
        cost = cost_coefficients(self._cost, storage, entries, exits, self._cycle)
        return Problem(self._cycle, cells_of(self._network, seen, self._cycle, cost), turns)


def in_proportion(network: Network, needs: Floats, openness: Floats, cycle: Floats | float) -> Floats:
    """Share a constant cycle by the seconds of green that each cell needs, as the paper does."""
    lights, services = network.lights, network.services
    part = openness / np.maximum(total(services.cell, openness, len(needs)), 1e-9)[services.cell]
    need = np.full(len(lights.light), 1e-3)
    np.maximum.at(need, services.stage, needs[services.cell] * part)
    low, high = np.zeros(len(lights.names)), np.full(len(lights.names), cycle / 1e-3)
    for _ in range(40):
        scale = (low + high) / 2
        greens = np.clip(need * scale[lights.light], lights.min_green, lights.max_green)
        over = lights.cycle(greens) > cycle
        low, high = np.where(over, low, scale), np.where(over, scale, high)
    # Rounding the running total keeps the cycle exact.
    ends = np.cumsum(greens)
    ends = np.round(ends - (ends - greens)[lights.first][lights.light])
    whole = np.diff(ends, prepend=0.0)
    whole[lights.first] = ends[lights.first]
    return np.clip(whole, lights.min_green, lights.max_green)
