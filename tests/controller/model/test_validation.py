"""Each fault is put into a sound problem, just beyond what is allowed."""

import re
from dataclasses import replace

import numpy as np
import pytest

from controller.errors import GreensplitError
from controller.model.problem import QueueGrowth, Stages, smallest_problem
from controller.model.validation import check_problem
from tests.controller.hand_problems import by_hand

PAIR, INDEX = np.ones(2), np.arange(2)
STAGES = Stages(0 * INDEX, 5 * PAIR, 60 * PAIR, 25 * PAIR, PAIR / 4, np.zeros(1), INDEX, INDEX, PAIR / 2)
SOUND = replace(
    by_hand([4, 0, 0], [0, 0, -1], [(0, 2, 0.5), (0, 1, 0.5), (1, 2, 0)], stages=STAGES, inflow=2),
    queues=QueueGrowth(np.zeros(3), np.array([0.5, 0, 0])),
)


def having(name, value):
    """A list gets the value at place 1, or becomes the list that is given."""
    section, _, field = name.partition(".")
    if not field:
        return replace(SOUND, **{name: value})
    part = getattr(SOUND, section)
    values = np.array(value if isinstance(value, list) else getattr(part, field))
    if not isinstance(value, list):
        values[1] = value
    return replace(SOUND, **{section: replace(part, **{field: values})})


@pytest.mark.parametrize(
    ("name", "allowed", "refused", "message"),
    [
        ("cycle", 0.5, 0, "cycle is 0"),
        ("cycle", 1e12, 2e12, "cycle is 2"),
        ("steps", 1, 0, "steps is 0"),
        ("steps", 666_666, 666_667, "For 3 cells it must be from 1 to 666666"),
        *((f"cells.{name}", -1e-10, -0.01, f"cells.{name}[1] is -0.01") for name in ("volume", "demand", "headway")),
        ("cells.volume", 1, [], "cells.volume is empty"),
        ("cells.supply", -1e12, np.nan, "cells.supply[1] is nan"),
        ("cells.supply", [1, 1, 1], [1, 1], "cells.supply has 2 entries, but cells.volume has 3"),
        ("cells.inflow", 2 + 1e-10, 2.01, "between inflow_low and inflow_high"),
        ("cells.inflow", 2 - 1e-10, 1.99, "between inflow_low and inflow_high"),
        ("cells.junction", [0, 0, -1], [0, 0, -2], "cells.junction[2] is -2"),
        ("cells.a", 1e-12, 0, "cells.a[1] is 0"),
        ("turns.source", 2, 3, "turns.from[1] is 3"),
        ("turns.target", 0, -1, "turns.to[1] is -1"),
        ("turns.target", 0, 2, "merge turns that repeat"),
        ("turns.ratio", 0.5, -0.01, "from 0 to 1"),
        ("turns.ratio", 0.5, 1.01, "from 0 to 1"),
        ("turns.ratio", 0.5 + 1e-10, 0.51, "between low and high"),
        ("turns.ratio", 0.5 - 1e-10, 0.49, "between low and high"),
        ("turns.low", 0, -0.01, "turns.low[1] is -0.01"),
        ("stages.junction", 0, 1, "a junction in stages.lost_time"),
        ("stages.served_cell", 0, 3, "stages.served_cell[1] is 3"),
        ("stages.served_cell", 0, 2, "a stage at the served cell's junction"),
        ("stages.served_by", 0, 2, "the index of a stage"),
        ("stages.rate", 0, -0.01, "stages.rate[1] is -0.01"),
        ("stages.maximum", 5, 4.9, "at least the minimum"),
        ("stages.weight", 1e-12, 0, "stages.weight[1] is 0"),
        ("queues.growth", 0.5, -0.01, "queues.growth[1] is -0.01"),
        ("queues.unqueued", [-8, 0, 0], [-8.1, 0, 0], "queues.unqueued[0] is -8.1"),
        ("queues", None, QueueGrowth(PAIR, PAIR), "one for each cell"),
    ],
)
def test_a_fault_is_named(name, allowed, refused, message):
    check_problem(having(name, allowed))
    with pytest.raises(GreensplitError, match=re.escape(message)):
        check_problem(having(name, refused))


def test_ratios_may_add_up_to_a_little_more_than_one_as_they_are_rounded():
    check_problem(by_hand([1] * 3, [0, -1, -1], [(0, 1, 0.667), (0, 2, 0.334)]))
    with pytest.raises(GreensplitError, match=r"from cell 0 add up to 1\.01"):
        check_problem(by_hand([1] * 3, [0, -1, -1], [(0, 1, 0.67), (0, 2, 0.34)]))


def test_the_smallest_problem_is_one_empty_exit():
    check_problem(problem := smallest_problem())
    assert (problem.cells.volume.tolist(), problem.cells.junction.tolist(), len(problem.turns.ratio)) == ([0], [-1], 0)
