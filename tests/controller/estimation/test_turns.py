"""Two lanes, each of which divides between the same two roads."""

import numpy as np
import pytest

from controller.estimation.loops.turns import TurnCounter


def shares_after_an_hour(to_first, strangers=0.0):
    counter = TurnCounter(np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1]), np.ones(4), np.zeros(4, dtype=bool))
    chance, joined, half_way = np.random.default_rng(0), np.zeros((3610, 2)), None
    joined[:, 0] += chance.random(len(joined)) < strangers
    for now in range(3600):
        left = np.zeros(2)
        if now % 30 < 24 and chance.random() < 0.3:
            left[lane := now // 30 % 2] = 1
            joined[now + chance.integers(2, 5), int(chance.random() > to_first[lane])] += 1
        counter.update(left, joined[now], np.ones(4, dtype=bool), 1.0)
        half_way = counter.counts if now == 1800 else half_way
    counts = (counter.counts - half_way).reshape(2, 2)
    return counts[:, 0] / counts.sum(axis=1)


@pytest.mark.parametrize("strangers", [0, 0.03])
def test_turns_are_told_apart_although_both_roads_get_the_same_traffic(strangers):
    assert shares_after_an_hour((0.8, 0.2), strangers) == pytest.approx([0.8, 0.2], abs=0.08)


def test_a_vehicle_takes_a_way_that_is_green():
    counter = TurnCounter(np.array([0, 0]), np.array([0, 1]), np.array([3.0, 1.0]), np.zeros(2, dtype=bool))
    counter.update(np.ones(1), np.zeros(2), np.array([False, True]), 1.0)
    assert counter.counts == pytest.approx([0, 1], abs=0.01)
