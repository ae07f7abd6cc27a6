"""Two lanes, each of which divides between the same two roads."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.signal import lfilter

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


def counter(yields=(False, False)):
    return TurnCounter(np.array([0, 0]), np.array([0, 1]), np.array([3.0, 1.0]), np.array(yields))


def test_a_count_that_went_one_way_is_made_up_for_by_the_next():
    own = counter()
    own.update(np.array([4.0]), np.zeros(2), np.array([True, False]), 1e-6)
    before = own.counts
    own.update(np.ones(1), np.zeros(2), np.ones(2, bool), 1e-6)
    # One of the four is owed to the second way. That tilts the odds of 1 to 3 by e^(2/3).
    assert (own.counts - before)[1] == pytest.approx(1 / (1 + 3 * np.exp(-2 / 3)), abs=0.001)


def learnt(vehicles, lag=2, yields=(False, False), way=1, seconds=1.0):
    """The share of the second way, after so many have all taken one way, each alone."""
    own, both = counter(yields), np.ones(2, bool)
    for now in np.arange(0, 60 * vehicles, seconds):
        own.update(np.array([1.0 * (now % 60 == 0)]), np.eye(2)[way] * (now % 60 == lag), both, seconds)
    return own._shares[1]


def test_the_first_guess_weighs_as_much_as_a_dozen_single_vehicles():
    # One vehicle's squared flow over a window of 9 s, spread by 3 s, is 9²/(2·12) = 3.4; the prior's is 40.5.
    assert learnt(14) == pytest.approx((0.25 + 1) / 2, abs=0.04)
    assert learnt(14, seconds=0.5) == pytest.approx(learnt(14), abs=0.02)


def test_a_way_that_nobody_takes_keeps_a_small_share():
    assert 0.01 <= learnt(90, way=0) < 0.25 * 40.5 / (40.5 + 80)


def test_a_yielding_turn_is_expected_to_come_out_late():
    assert learnt(40, lag=14, yields=(False, True)) > learnt(40, lag=14) + 0.05


def test_the_shares_settle_where_least_squares_has_them():
    """One lane sends 0.3 a second in every other minute, four fifths of it the second way. Others join the first."""
    own, both = counter(), np.ones(2, bool)
    sent, joined = 0.3 * (np.arange(3600) // 60 % 2), np.zeros((3600, 2))
    crossed = lfilter([1 / 3], [1, -2 / 3], sent)
    joined[:, 0], joined[:, 1] = 0.2 * crossed + 0.05, 0.8 * crossed
    for left, out in zip(sent, joined, strict=True):
        own.update(np.array([left]), out, both, 1.0)
    x, *seen = (lfilter([1], [1, -np.exp(-1 / 9)], flow) for flow in (crossed, *joined.T))
    weight = np.exp(-np.arange(3600)[::-1] / 1800)

    def squares(unknowns):
        share, *strangers = unknowns
        errors = (y - part * x - more for y, part, more in zip(seen, (1 - share, share), strangers, strict=True))
        return sum(weight @ error**2 for error in errors) + 2 * 40.5 * (share - 0.25) ** 2

    best = minimize(squares, [0.5, 0, 0], bounds=[(0, 1)] * 3).x[0]
    assert own._shares[1] == pytest.approx(best, abs=0.001) and 0.7 < best < 0.8


def test_a_way_that_is_red_keeps_a_trace_of_the_count_and_no_debt_tilts_the_odds_beyond_bounds():
    own = counter()
    own.update(np.array([400.0]), np.zeros(2), np.array([True, False]), 1e-9)
    assert own.counts[1] == pytest.approx(400 / (1 + 3 * 400))
    before = own.counts
    own.update(np.ones(1), np.zeros(2), np.ones(2, bool), 1e-9)
    assert (own.counts - before)[0] == pytest.approx(1 / (1 + np.exp(6) / 3), rel=0.01)
