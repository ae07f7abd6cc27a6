"""The primal-dual iteration on one variable u, from 0 to 10, which costs u²/2 + u.

Row 0 is a volume x = 8 − 2u that costs x²/2, and row 1 is the limit u ≤ 3. They begin with weights of 1.25 and 3.
"""

import numpy as np
import pytest

from controller.solvers import steps
from controller.solvers.primal_dual import _set_up
from controller.solvers.program import Entries, QuadraticProgram, Rows, Variables
from controller.solvers.steps import EXCESS, LEAD, MULTIPLIER, VALUE, WEIGHT


def at(value, multipliers=(0, 0)):
    one, places = np.ones(1), np.array([[1, 0], [0, 0]], np.uint32)
    rows = Rows(np.zeros(2, int), np.array([-8.0, 3]), np.full(2, 0.5), np.zeros(2, bool))
    program = QuadraticProgram(
        1, Entries(*places, np.array([1.0, -2])), Variables(None, 0 * one, 10 * one, one, one), rows
    )
    work = _set_up(program, None)
    assert work.variables[VALUE].tolist() == [8]
    work.variables[VALUE], work.rows[MULTIPLIER] = value, multipliers
    steps.review(work, 0, 1, 0)
    return work


def test_a_limit_takes_part_from_half_a_vehicle_away_or_while_it_has_a_price():
    assert [steps.wake(work, 1, 1, 0) for work in (at(2.5), at(2.6), at(0, (0, 0.1)))] == [1, 2, 2]


@pytest.mark.parametrize(("taken", "awake"), [(59, 1), (60, 2)])
def test_after_sixty_steps_no_limit_falls_asleep_again(taken, awake):
    steps.wake(work := at(3), 1, 1, 0)
    work.rows[EXCESS, 1] = -9
    assert steps.wake(work, 1, 1, taken) == awake


def test_a_step_is_pock_and_chambolles():
    work = at(3, (5, 1))
    residual = steps.advance(work, steps.wake(work, 1, 1, 0), 1, 0, 2)
    # The slope is 3 + 1 − 2·5 + 1, and the step is 1 over 2·0.625 + 1.5 and the curvature. The rows see it doubled.
    lead = 3 + 10 / 3.75
    assert work.variables[[VALUE, LEAD], 0] == pytest.approx([3 + 5 / 3.75, lead])
    cost, limit = (5 + 0.3125 * (8 - 2 * lead)) / 1.3125, 1 + 1.5 * (lead - 3)
    assert work.awake["multiplier"] == pytest.approx([cost, limit]) and residual == pytest.approx((5 - cost) / 0.3125)


def test_the_residual_of_a_variable_is_its_slope_in_vehicles():
    work = at(3, (5, 1))
    assert steps.advance(work, steps.wake(work, 1, 1, 0), 1, 0, 1) == pytest.approx(5)


@pytest.mark.parametrize(("length", "stride", "pull"), [(10, 1.7, 0), (11, 2, 1 / 2)])
def test_a_short_epoch_overshoots_and_a_long_one_reflects_and_is_pulled_back_to_its_start(length, stride, pull):
    work = at(3, (5, 1))
    assert steps.advance(work, steps.wake(work, 1, 1, 0), length, 0, 2) == 0
    assert work.variables[VALUE, 0] == pytest.approx(3 + (1 - pull) * stride * 5 / 3.75)
    assert work.awake["multiplier"][1] == pytest.approx(1 + (1 - pull) * stride * 4)
    assert work.variables[steps.SLOPE, 0] == pytest.approx(work.awake["multiplier"] @ [-2, 1])


def reviewed(value, multipliers, start=(1, 1), weights=(1.25, 3), taken=61):
    """The weights after an epoch that began at u = 3, and by how much the limit is broken."""
    work = at(3, start)
    work.rows[WEIGHT] = weights
    awake = steps.wake(work, 1, 1, taken)
    work.variables[VALUE], work.awake["multiplier"] = value, multipliers
    broken = steps.review(work, awake, 1, taken)
    assert work.rows[MULTIPLIER].tolist() == list(multipliers)
    return [*work.rows[WEIGHT], broken]


def test_a_weight_moves_three_tenths_of_the_way_to_where_price_and_flow_progress_alike():
    # u moved by 2. So a price that rose by 6, over a of 0.5, asks for a weight of 6.
    assert reviewed(5, (1.5, 7)) == pytest.approx([1.25 * 0.4**0.3, 3 * 2**0.3, 2])
    assert reviewed(5, (1.5, 7), taken=60, weights=(0.5, 3))[0] == 1.25


def test_a_weight_changes_within_limits():
    assert reviewed(3, (9, 9))[:2] == pytest.approx([1.25, 3 * 30**0.3])
    assert reviewed(2, (1, 1), weights=(0.02, 3)) == pytest.approx([0.01, 3 / 30**0.3, 0])
    assert reviewed(3, (9, 9), weights=(1, 9e4))[1] == 1e5


def test_a_limit_that_was_idle_all_through_an_epoch_loses_weight_down_to_a_floor():
    assert [reviewed(2, (1, 0), (1, 0), (1, weight))[1] for weight in (3, 0.5, 0.1)] == pytest.approx([1.2, 0.3, 0.1])
    assert reviewed(2, (1, 0))[1] == reviewed(3, (1, 0), (1, 0))[1] == 3
