"""Eight lights in a line, each with one cell, and an exit after the last."""

import numpy as np

from controller.solvers.partition import assign, cut
from tests.controller.hand_problems import by_hand


def line(junctions):
    return by_hand(np.arange(9), [*junctions, -1], [(k, k + 1, 1) for k in range(8)])


def test_a_line_is_cut_into_equal_lengths_however_its_junctions_are_numbered():
    for junctions in (range(8), [0, 7, 1, 6, 2, 5, 3, 4]):
        part = assign(line(junctions), 3)
        assert np.bincount(part).tolist() == [3, 3, 3] and np.count_nonzero(np.diff(part)) == 2


def test_a_part_has_its_neighbours_as_ghosts_without_a_light():
    part = cut(line(range(8)), np.repeat([0, 1, 2], 3), 1)
    assert (part.cells.tolist(), part.problem.cells.volume.tolist()) == ([3, 4, 5], [3, 4, 5, 2, 6])
    assert part.problem.cells.junction.tolist() == [3, 4, 5, -1, -1]
    assert [(own.other, *own.lent, *own.borrowed) for own in part.borders] == [(0, 0, 3), (2, 2, 4)]
    assert (part.problem.turns.source.tolist(), part.problem.turns.target.tolist()) == ([3, 0, 1, 2], [0, 1, 2, 4])
