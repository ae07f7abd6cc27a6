"""The street's lane at one light. Its green begins at second 0, and a measure is worth as much as ten seconds."""

from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.approaches.curves import CurveMeter, usual_links
from controller.model.permissions import PermissionTable
from controller.tuning import TUNING
from tests.controller.hand_networks import crossroads, green, link_state, street

USUAL = np.array([0.6, 0.3, 0.3, 0.45, 0.45, *[0.5] * 11])
ROLLING = np.where(np.arange(16) < 5, 1, TUNING.rolling_flow)


def watched(sent, seconds=20, queue=9.0, halted=lambda t: 0, greens=1, network=None, held=False, stages=(1, 0, 1)):
    """`sent` is by second, from the start of a green of so many `seconds`. The meter is returned after the last."""
    network = network or street()
    meter, allows = (
        CurveMeter(network),
        PermissionTable(network).weighted(np.array([0.75, 0.25, 1, 1]) if len(network.cells) > 2 else np.ones(2)),
    )
    own, (before, stage, after) = np.eye(len(network.cells))[0], np.array(stages)[:, None]
    for _ in range(greens):
        meter.update(link_state(own), own, replace(green(stage, 9), held=own > 0), allows, 1.0)  # a second of red
        for t, left in enumerate([0, *sent]):
            showing = replace(green(stage, t), previous=before, held=own * held > 0)
            if t > seconds:
                showing = replace(
                    showing, stage=after, previous=stage, green=np.zeros(1, bool), elapsed=np.full(1, t - seconds)
                )
            meter.update(
                replace(link_state(own * 4, own * halted(t)), departed=own * left), own * queue, showing, allows, 1.0
            )
    return meter


def curves(meter, seconds=0.0, distrusted=False):
    return meter.curves(seconds, np.full(len(meter.lanes), distrusted))


def test_with_nothing_measured_a_lane_has_the_usual_curve():
    link = curves(CurveMeter(street()))[0]
    assert link.discharge == pytest.approx(USUAL * ROLLING) and usual_links(1)["discharge"][0] == pytest.approx(USUAL)
    assert link.yellow == pytest.approx(np.array([0.4, 0.15, 0.03, 0.01]) / link.discharge[4:].mean())
    # Three are under way when 0.9 more have followed the 2.1 of the first five seconds.
    assert link.stop_cost == pytest.approx(5 + 0.9 / link.discharge[5])


def test_a_lanes_start_leans_on_that_of_its_light_and_that_on_the_usual():
    links = curves(watched([0.2, 0.4, 0.4], greens=5))
    light = (2 * 1 + 10 * 0.6) / 20, (2 * 4 + 10 * 0.3) / 30
    assert links["discharge"][1, :4] == pytest.approx([light[0], light[1], light[1], 0.45])
    assert links["discharge"][0, :2] == pytest.approx([(1 + 10 * light[0]) / 15, (4 + 10 * light[1]) / 20])


def test_later_seconds_are_pooled_and_never_slower_than_earlier_ones():
    links = curves(watched([0.6, 0.3, 0.3, 0.45, 0.45, *[0.2] * 4, *[0.8] * 6, *[0.1] * 5]))
    light = np.array([(2 * 0.8 + 5) / 18, (2 * 4.8 + 5) / 22, (2 * 4.8 + 5) / 22]).repeat([4, 6, 1])
    assert links["discharge"][1, 5:] == pytest.approx(TUNING.rolling_flow * light)
    brisk = (0.8 + 4.8 + 0.5 + 10) / (light.sum() + 4 * light[-1] + 10)
    assert links["discharge"][0, 5:] == pytest.approx(brisk * links["discharge"][1, 5:])


def test_what_crosses_on_yellow_is_a_share_of_the_greens_flow():
    link = curves(watched([*USUAL[:8], 0.1, 0.05, 0.2, 0.06, 9], seconds=8, greens=5))[1]
    assert link.yellow * link.discharge[4:].mean() == pytest.approx([0.25, 0.1, 0.115, (2 * 5 * 0.06 + 0.1) / 20])
    assert curves(watched([*USUAL[:8], 5], seconds=8, greens=5))[1].yellow[0] == 1


def test_a_lane_that_keeps_its_green_tells_nothing_of_the_yellow():
    kept = watched([*USUAL[:8], 2, 2], seconds=8, network=crossroads(), stages=(2, 0, 1))
    assert curves(kept)[0].yellow == pytest.approx(curves(CurveMeter(street()))[0].yellow)


def test_a_lane_that_never_moves_keeps_a_tenth_and_a_stop_costs_half_a_minute_at_most():
    link = curves(watched([0] * 20, greens=60))[0]
    assert link.discharge == pytest.approx(USUAL / 10) and link.stop_cost == pytest.approx(31)


def test_measures_fade_and_those_of_a_distrusted_lane_are_dropped():
    faded = curves(watched([0.2], greens=10), 1800 * np.log(2))
    assert faded["discharge"] == pytest.approx(curves(watched([0.2], greens=5))["discharge"])
    assert curves(watched([0.2], greens=5), distrusted=True)["discharge"][0] == pytest.approx(USUAL * ROLLING)


@pytest.mark.parametrize(
    ("given", "seconds"),
    [
        ({}, 12),
        ({"queue": 1.5}, 12),
        ({"queue": 1.4}, 5),  # Later on, a queue's last vehicle reads too low.
        ({"queue": 0.4}, 0),
        ({"held": True}, 0),
        ({"halted": lambda t: t >= 7}, 7),  # Somebody stops on the green,
        ({"halted": lambda t: t == 4}, 4),
        ({"halted": lambda t: t == 3}, 12),  # but not while the queue still closes up.
        ({"halted": lambda t: 2}, 12),
        ({"network": crossroads(0), "stages": (2, 0, 1)}, 0),  # A quarter of the lane has a red.
    ],
)
def test_only_a_queue_that_leaves_undisturbed_is_measured(given, seconds):
    assert watched([0.5] * 12, **given).lanes["seconds"][0].sum() == seconds


def test_a_new_green_forgets_the_last_ones_disturbance():
    assert watched([0.5] * 12, halted=lambda t: t == 7, greens=2).lanes["seconds"][0].sum() == 14


def test_a_lane_is_stuck_as_far_as_a_second_vehicle_should_have_left():
    def stuck(sent, **given):
        lane = watched(sent, **{"halted": lambda t: 4} | given).lanes[0]
        return lane.stuck, lane.stalled

    # By the usual curve 0.9, 1.2, 1.65 and 2.1 have left after two to five seconds.
    assert np.array([stuck([0] * t) for t in range(2, 6)]) == pytest.approx(
        np.array([[0, 0], [0.2, 1], [0.65, 2], [1, 3]])
    )
    assert stuck([0] * 8 + [1]) == stuck([0] * 8, halted=lambda t: 0) == stuck([0] * 8, held=True) == (0, 0)
    assert watched([0] * 9, halted=lambda t: 4).lanes["seconds"][0].sum() == 4


def test_a_lane_starts_from_rest_unless_most_of_it_kept_its_green():
    def running(stages):
        return watched([0.5] * 3, greens=2, network=crossroads(0), stages=stages).lanes[0].running

    assert [running((0, 1, 2)), running((2, 1, 0))] == [10, 3]
