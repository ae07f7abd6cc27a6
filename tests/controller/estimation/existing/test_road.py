"""One lane with a loop three vehicles before its line."""

import numpy as np
import pytest

from controller.estimation.approaches.curves import usual_links
from controller.estimation.existing.road import POST, ROAD, follow
from controller.model.links import STATE


def queue_after_a_gap(yields):
    """Twelve are held behind the loop at a red. After 20 s of green it has been free for 5 s."""
    roads, posts, states, (vehicles, halted) = (
        np.zeros(1, ROAD),
        np.zeros(1, POST),
        np.zeros(1, STATE),
        np.zeros((2, 1, 3)),
    )
    roads["last"], roads["bands"], roads["storage"] = 1, (2, 6, 20), (3, 7, 20)
    posts["second"], posts["storage"], posts["halted"], posts["held"] = 4, 3, 1, 12
    for second in range(-10, 20):
        roads["green"], roads["opposing"], states["yields"] = second >= 0, 0.5, yields
        posts["halted"], posts["idle"] = second < 15, max(0, second - 14)
        follow(roads, posts, usual_links(1), states, np.zeros(1), vehicles, halted)
    return posts["held"][0]


def test_a_free_loop_shows_the_end_of_a_queue_only_on_a_lane_that_can_flow():
    assert queue_after_a_gap(yields=0.0) == 0
    assert queue_after_a_gap(yields=1.0) == pytest.approx(12)  # The loop may lie between two who wait for a gap.
