import numpy as np
from numpy.testing import assert_allclose

from controller.model.plant import advance, grid
from tests.controller.hand_problems import by_hand


def test_the_2_by_2_grid_is_the_papers():
    roads = grid(2, 2)
    assert (len(roads.junction), roads.entries.sum(), roads.exits.sum()) == (24, 8, 8)


def test_turns_join_roads_at_a_junction_and_none_is_a_u_turn():
    roads = grid(3, 4)
    source, target = roads.turns.source, roads.turns.target
    assert (roads.junction[source] == roads.origin[target]).all()
    assert not ((roads.origin[source] == roads.junction[target]) & ~roads.entries[source]).any()
    assert_allclose(np.bincount(target, roads.turns.ratio), ~roads.entries)


def test_a_full_road_holds_back_all_that_wait_behind_its_traffic():
    turns = by_hand([0, 0, 0], [0, -1, -1], [(0, 1, 0.5), (0, 2, 0.5)]).turns
    volume, sending, waiting, supply = np.array([[30.0, 9, 9], [20, 4, 0], [12, 0, 0], [8, 5, 50]])
    after, flows, admitted = advance(turns, volume, sending, waiting, supply)
    assert_allclose(flows, [10, 4, 0])
    assert_allclose(admitted, [8, 0, 0])
    assert_allclose(after, [28, 10, 14])


def test_the_ways_out_of_a_road_are_left_straight_on_and_right():
    roads = grid(2, 3)  # Junctions 0 to 2 are the northern row. Cell 5 arrives at junction 1, heading east.
    own = roads.turns.source == 5
    assert (roads.origin[5], roads.junction[roads.turns.target[own]].tolist()) == (0, [-1, 2, 4])
    assert roads.turns.target[own][1:].tolist() == [4 * 2 + 1, 4 * 4 + 2]
    assert_allclose([roads.turns.low[own], roads.turns.high[own]], [[0.19, 0.57, 0.19], [0.21, 0.63, 0.21]])
    assert roads.origin[4 * 4 : 4 * 5].tolist() == [-1, 3, 1, 5]
    assert grid(1, 1, shares=(0, 1, 0)).turns.high.max() == 1


def test_a_full_road_that_nobody_turns_into_holds_nobody_back():
    turns = by_hand([0, 0, 0], [0, -1, -1], [(0, 1, 1), (0, 2, 0)]).turns
    volume, sending, waiting, supply = np.array([[30.0, 9, 9], [20, 0, 0], [0, 0, 4], [8, 50, 1]])
    assert_allclose(advance(turns, volume, sending, waiting, supply), [[10, 29, 10], [20, 0, 0], [0, 0, 1]])
