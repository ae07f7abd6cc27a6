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
