"""Refuses a problem that makes no sense, naming the first wrong entry and what it should be."""

from dataclasses import fields

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Bools
from controller.errors import GreensplitError
from controller.model.problem import Cells, Problem, Stages, Turns

LARGEST = 1e12  # Beyond this, and below its inverse for a weight, rounding swamps a tenth of a vehicle.
MOST_FLOWS = 2_000_000  # cells times steps, so that a small file cannot ask for endless memory
SLACK = 1e-9
RATIO_SLACK = 0.005  # Ratios are often written to three decimals.


def check_problem(problem: Problem) -> None:
    if not 0 < problem.cycle <= LARGEST:
        raise GreensplitError(f"cycle is {problem.cycle}. It must be a number of seconds above 0.")
    count = len(problem.cells.volume)
    if not count:
        raise GreensplitError("cells.volume is empty. A problem needs at least one cell.")
    _check_cells(problem.cells)
    _check_turns(problem.turns, count)
    if problem.stages:
        _check_stages(problem.stages, problem.cells)
    most = max(1, MOST_FLOWS // count)
    if not 1 <= problem.steps <= most:
        raise GreensplitError(f"steps is {problem.steps}. For {count} cells it must be from 1 to {most}.")
    if problem.queues:
        _check_lists("queues", {"growth": problem.queues.growth, "unqueued": problem.queues.unqueued})
        if len(problem.queues.growth) != count:
            raise GreensplitError(
                f"queues.growth has {len(problem.queues.growth)} entries. It needs one for each cell."
            )
        growth, unqueued = problem.queues.growth, problem.queues.unqueued
        _require(growth >= 0, "queues.growth", growth, "0 or more")
        _require(
            problem.cells.volume + growth * unqueued >= -SLACK, "queues.unqueued", unqueued, "at least -volume / growth"
        )


def _check_cells(cells: Cells) -> None:
    _check_lists("cells", {field.name: getattr(cells, field.name) for field in fields(cells)})
    for name in ("volume", "capacity", "demand", "headway"):
        values = getattr(cells, name)
        _require(values >= -SLACK, f"cells.{name}", values, "0 or more")
    inside = (cells.inflow_low - SLACK <= cells.inflow) & (cells.inflow <= cells.inflow_high + SLACK)
    _require(inside, "cells.inflow", cells.inflow, "between inflow_low and inflow_high")
    _require(cells.junction >= -1, "cells.junction", cells.junction, "an index from 0, or -1 for an exit")
    positive = "above 0. For a linear cost, use a small one, such as the slope / (20 × capacity)"
    _require(cells.a >= 1 / LARGEST, "cells.a", cells.a, positive)


def _check_turns(turns: Turns, count: int) -> None:
    ends = {"from": turns.source, "to": turns.target}
    _check_lists("turns", {**ends, "ratio": turns.ratio, "low": turns.low, "high": turns.high})
    for name, index in ends.items():
        _require_index(f"turns.{name}", index, count, "a cell")
    _require((turns.ratio >= 0) & (turns.ratio <= 1 + SLACK), "turns.ratio", turns.ratio, "from 0 to 1")
    _require(turns.low >= 0, "turns.low", turns.low, "0 or more")
    inside = (turns.low - SLACK <= turns.ratio) & (turns.ratio <= turns.high + SLACK)
    _require(inside, "turns.ratio", turns.ratio, "between low and high")
    first = np.zeros(len(turns.source), dtype=bool)
    first[np.unique(turns.source * count + turns.target, return_index=True)[1]] = True
    _require(first, "turns.to", turns.target, "new for that turn's cell: merge turns that repeat")
    total = np.bincount(turns.source, turns.ratio, count)
    if total.max() > 1 + RATIO_SLACK:
        raise GreensplitError(
            f"The ratios of the turns from cell {total.argmax()} add up to {total.max():g}. "
            "They must add up to at most 1."
        )


def _check_stages(stages: Stages, cells: Cells) -> None:
    by_stage = ("junction", "minimum", "maximum", "preferred", "weight")
    for names in (by_stage, ("lost_time",), ("served_cell", "served_by", "rate")):
        _check_lists("stages", {name: getattr(stages, name) for name in names})
    _require_index("stages.junction", stages.junction, len(stages.lost_time), "a junction in stages.lost_time")
    _require_index("stages.served_cell", stages.served_cell, len(cells.volume), "a cell")
    _require_index("stages.served_by", stages.served_by, len(stages.junction), "a stage")
    for name in ("minimum", "lost_time", "rate"):
        values = getattr(stages, name)
        _require(values >= 0, f"stages.{name}", values, "0 or more")
    _require(stages.maximum >= stages.minimum, "stages.maximum", stages.maximum, "at least the minimum")
    _require(stages.weight >= 1 / LARGEST, "stages.weight", stages.weight, "above 0")
    local = cells.junction[stages.served_cell] == stages.junction[stages.served_by]
    _require(local, "stages.served_by", stages.served_by, "a stage at the served cell's junction")


def _check_lists(section: str, lists: dict[str, NDArray]) -> None:
    first, length = next((name, len(values)) for name, values in lists.items())
    for name, values in lists.items():
        if len(values) != length:
            raise GreensplitError(
                f"{section}.{name} has {len(values)} entries, but {section}.{first} has {length}. "
                "They must have the same length."
            )
        _require(abs(values) <= LARGEST, f"{section}.{name}", values, f"a finite number within ±{LARGEST:g}")


def _require_index(name: str, index: NDArray, count: int, of: str) -> None:
    _require((index >= 0) & (index < count), name, index, f"the index of {of}, from 0 and below {count}")


def _require(good: Bools, name: str, values: NDArray, what: str) -> None:
    if not good.all():
        place = int(good.argmin())
        raise GreensplitError(f"{name}[{place}] is {values[place]:.10g}. It must be {what}.")
