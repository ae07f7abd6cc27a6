"""A plan of 10, 20 and 6 s at the crossroads, which with its changes takes 48 s."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from controller.network import Buttons, Request
from controller.policies.cycle import PerCycle
from controller.policies.fallback import Fallback
from tests.controller.hand_networks import crossroads, green, link_state, observed

GREENS = np.array([10.0, 20, 6])


def with_a_walk(network):
    """Stage 1 has nothing but a crossing."""
    greens = type(network.greens)(*(own[network.greens.stage != 1] for own in vars(network.greens).values()))
    return replace(network, greens=greens, buttons=Buttons(np.zeros(1, int), np.ones(1, int)))


def seeing(time, stage, elapsed, pressed=(), missed=0.0, **shown):
    seen = observed(None, link_state([0] * 3), replace(green([stage], elapsed, time), **shown))
    return replace(seen, pressed=np.array(pressed, dtype=bool), doubts=replace(seen.doubts, missed=np.array([missed])))


def run(seconds, network=None, stage=0, elapsed=0.0, pressed=()):
    """The times at which each stage is left, and for which; when plans were taken; and the ends that were told."""
    plan, taken, changes, ends, since = SimpleNamespace(greens=GREENS, hold=None), [], [], [], 100 - elapsed
    schedule = SimpleNamespace(watch=lambda seen: None, plan=lambda seen, starting: plan)
    policy = PerCycle(network or crossroads(), schedule, lambda now, *_: taken.append(now))
    for now in range(100, 100 + seconds):
        request = policy.decide(
            seeing(now, stage, now - since + 4 * (now < since), pressed, green=np.array([now >= since]))
        )
        ends.append(request.ends[0])
        if request.leave[0] and now >= since and request.priority.argmax() != stage:
            stage, since = request.priority.argmax(), now + 4
            changes.append((now, stage))
    return changes, taken, ends


def test_each_green_ends_at_its_planned_second_and_each_cycle_takes_a_plan():
    changes, taken, ends = run(60)
    assert (changes, taken) == ([(110, 1), (134, 2), (144, 0), (158, 1)], [100, 148])
    assert list(dict.fromkeys(ends)) == [110, 134, 144, 158, 182]


def test_a_light_that_is_taken_over_goes_on_from_where_it_is():
    assert run(40, stage=1, elapsed=15.0)[:2] == ([(105, 2), (115, 0), (129, 1)], [100, 119])


def test_a_walk_that_nobody_asks_for_gives_its_time_to_the_next_stage():
    assert run(50, with_a_walk(crossroads()), pressed=[False])[0] == [(110, 2), (144, 0)]
    assert run(50, with_a_walk(crossroads()), pressed=[True])[0] == [(110, 1), (134, 2), (144, 0)]


def test_a_walk_that_may_not_be_left_out_is_run():
    network = with_a_walk(crossroads())
    network.lights.changes[0, 2] = np.inf
    assert run(50, network, pressed=[False])[0] == [(110, 1), (134, 2), (144, 0)]


WISH = Request(np.array([False]), np.array([0.0, 0, 9]), np.array([777.0]), hold=np.ones(3, bool))


def fallback(network=None):
    return Fallback(network or crossroads(), SimpleNamespace(decide=lambda seen: WISH))


def test_a_light_falls_back_to_its_program_above_seven_tenths_missed_and_returns_from_55_per_cent():
    own = fallback()
    assert [own.decide(seeing(5, 0, 5, missed=share)) is WISH for share in (0.7, 0.71, 0.56, 0.55)] == [
        True,
        False,
        False,
        True,
    ]


@pytest.mark.parametrize(("began", "ends"), [(120, 136), (118, 136), (122, 136), (100, 120), (140, 152)])
def test_it_regains_the_programs_offset_by_a_quarter_of_a_green_at_most(began, ends):
    before, then = (fallback().decide(seeing(now, 0, now - began, missed=1)) for now in (ends - 1, ends))
    assert (before.ends[0], before.leave[0], then.leave[0]) == (ends, False, True)
    assert then.priority.tolist() == [0, 1, 0] and not then.hold.any()


def test_it_leaves_out_a_walk_that_nobody_asks_for():
    own = fallback(with_a_walk(crossroads()))
    assert [own.decide(seeing(5, 0, 5, [pressed], 1)).priority.argmax() for pressed in (True, False)] == [1, 2]


def test_a_light_that_is_taken_over_in_its_first_stage_counts_the_green_that_it_has_had():
    assert run(10, elapsed=6.0)[0] == [(104, 1)]


def test_a_light_that_was_somebody_elses_takes_a_plan_as_soon_as_it_is_back():
    taken, plan = [], SimpleNamespace(greens=GREENS, hold=np.array([True, False, False]))
    schedule = SimpleNamespace(watch=lambda seen: None, plan=lambda seen, starting: plan)
    policy, nobody = PerCycle(crossroads(), schedule, lambda now, *_: taken.append(now)), np.zeros(1, bool)
    policy.decide(seeing(100, 0, 0))
    policy.decide(seeing(101, 0, 0, ours=nobody, green=nobody))
    request = policy.decide(seeing(110, 1, 3))
    assert (taken, request.ends[0], request.hold.tolist()) == ([100, 110], 127, [True, False, False])
