from dataclasses import replace

import numpy as np
import pytest

from controller.model.permissions import PermissionTable
from controller.network import Conflicts
from tests.controller.hand_networks import crossroads, street

SHARES = np.array([0.75, 0.25, 1, 1])


@pytest.mark.parametrize(
    ("left", "goes", "yields", "halts"), [(0, 0.75, 0, 0), (0.6, 1, 0.25, 0), (0.4, 1, 0.25, 0.25)]
)
def test_a_stage_allows_a_lane_the_shares_of_its_movements(left, goes, yields, halts):
    allows = PermissionTable(crossroads(left)).weighted(SHARES)
    assert allows.goes.tolist() == [[goes, 1, 0], [1, 0, 0], [0, 0, 1]]
    assert (allows.yields[0].tolist(), allows.halts[0].tolist()) == ([yields, 0, 0], [halts, 0, 0])
    assert allows.adds[0].tolist() == [[0, 1 - goes, 0], [0, 0, 0], [goes, 1, 0]]
    assert (allows.keeps[0, 0].tolist(), allows.keeps[1].any()) == ([goes, goes, 0], False)
    assert allows.opposed.sum() == allows.opposed[0, 0, 1] == (left > 0)


def test_a_turn_waits_only_for_the_part_of_a_lane_that_it_crosses():
    network = replace(crossroads(), conflicts=Conflicts(np.array([1, 2]), np.array([2, 1])))
    assert PermissionTable(network).weighted(np.array([0.75, 0.25, 0.4, 1])).opposed[0, 0].tolist() == [0, 0.4, 0]


def test_a_foe_is_numbered_within_its_own_light():
    network = street(2)
    greens = replace(network.greens, stage=np.array([0, 1, 2, 2]), right_of_way=np.array([1, 1, 0.6, 1]))
    assert PermissionTable(replace(network, greens=greens)).weighted(np.ones(4)).opposed[2].tolist() == [[0, 1], [0, 0]]
