from dataclasses import replace

import numpy as np
import pytest

from controller.model.problem import Turns
from controller.policies.max_pressure import MaxPressure, Pressure
from tests.controller.hand_networks import green, link_model, link_state, observed, street, with_an_exit_link
from tests.controller.rig import with_a_crossing


def decide(seen, elapsed=10, **setting):
    network = street(2)
    policy = MaxPressure(network, Pressure(**setting))
    return policy.decide(observed(link_model(network, [0] * 4), seen, green([0, 2], elapsed)))


def test_pressure_is_a_lanes_vehicles_less_those_halted_where_they_go():
    request = decide(link_state([4, 3, 2, 0]))
    assert request.priority == pytest.approx([4 - 2, 3, 2, 0])
    assert request.leave.tolist() == [True, False]


def test_moving_vehicles_downstream_do_not_count():
    request = decide(link_state([4, 3, 2, 0], halted=[4, 3, 0, 0]))
    assert request.priority[0] == pytest.approx(4)
    assert not request.leave.any()


def test_a_green_lasts_ten_seconds_and_survives_a_tie():
    assert not decide(link_state([0, 3, 0, 0]), elapsed=9).leave.any()
    assert not decide(link_state([3, 3, 0, 0])).leave.any()


def spread(vehicles, halted):
    """By cell and band. The bands end 2, 6 and 16 s from the line."""
    return replace(link_state([0] * 4), vehicles=np.transpose(vehicles) * 1.0, halted=np.transpose(halted) * 1.0)


# The street has 2 halted at the line, 5 moving in the middle and 10 far off. The next light's has 3 halted, 1 moving.
SEEN = spread([[2, 5, 10], [4, 5, 0], [1, 0, 3], [0, 0, 0]], [[2, 0, 0], [4, 5, 0], [0, 0, 3], [0, 0, 0]])


@pytest.mark.parametrize(
    ("rule", "street", "side"),
    [
        ("near-pressure", 2 + 5, 9),
        ("varaiya", 17 - 4, 9),
        ("max-wave", 2 + 0.4 * 5, 4 + 0.4 * 8),  # 3.6 s reach 0.4 of the middle zone, where 3.2 of 8 can queue.
        ("advanced", 0.01 * 2, 9),
        ("g2p", 2 + 5 + 0.9 * 10 - 3, 9),
    ],
)
def test_each_rule_on_paper(rule, street, side):
    assert decide(SEEN, rule=rule).priority[:2] == pytest.approx([street, side])


def test_the_advanced_rule_keeps_its_green_for_a_platoon():
    assert not decide(SEEN, rule="advanced").leave[0]  # 5 + 9 are moving in range, against a queue of 9.
    assert decide(replace(SEEN, vehicles=SEEN.vehicles - [[0], [0], [6]] * np.eye(4)[0]), rule="advanced").leave[0]


def test_the_least_green_is_the_settings():
    assert decide(link_state([0, 3, 0, 0]), elapsed=1, least_green=0).leave[0]
    assert not decide(link_state([0, 3, 0, 0]), elapsed=14, least_green=15).leave[0]


def test_a_lane_counts_as_far_as_its_stage_opens_it_and_a_button_as_one_vehicle():
    network = with_a_crossing(street())
    seen = observed(link_model(network, [0] * 2), replace(link_state([4, 3]), openness=np.array([0.5, 1])))
    assert MaxPressure(network, Pressure()).decide(replace(seen, pressed=np.array([True]))).priority.tolist() == [2, 4]


@pytest.mark.parametrize(
    ("rule", "pressure"), [("near-pressure", 9 - 2), ("varaiya", 9 - 3), ("g2p", 9 - 2), ("max-wave", 9)]
)
def test_an_exit_link_counts_by_lane(rule, pressure):
    network = with_an_exit_link(street())
    network.exit_links.lanes[:] = 2
    model = link_model(network, [0] * 3, turns=Turns(np.array([0]), np.array([2]), *3 * [np.ones(1)]))
    state = replace(link_state([9, 0], beyond=[4]), exit_vehicles=np.array([6.0]))
    assert MaxPressure(network, Pressure(rule)).decide(observed(model, state)).priority[0] == pressure


def test_turning_ratios_are_taken_up_every_half_minute():
    policy, model = MaxPressure(street(2), Pressure()), link_model(street(2), [0] * 4)
    other = replace(model, lane_turns=model.lane_turns.only(np.array([False])))
    seen = (
        observed(own, link_state([4, 3, 2, 0]), green([0, 2], 9, time))
        for own, time in ((model, 9), (other, 38), (other, 39))
    )
    assert [policy.decide(each).priority[0] for each in seen] == [2, 2, 4]
