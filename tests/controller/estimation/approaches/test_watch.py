from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.estimator import Estimator
from controller.network import ExitLinkReadings, Readings
from tests.controller.hand_networks import green, street, with_an_exit_link


def observe(estimator, time, counted=0.0, exit_link=None):
    """`exit_link` has its vehicles and its queue, if it is read."""
    readings = Readings(np.zeros(6), np.zeros(6), np.array([counted, 0]), np.zeros(0, bool))
    if exit_link:
        vehicles, queue = np.array(exit_link, dtype=float)[:, None]
        readings = replace(readings, exit_links=ExitLinkReadings(vehicles, queue, np.zeros(1)), exit_link_queues=queue)
    return estimator.observe(readings, green([0], time, time))


def test_between_two_readings_an_exit_link_takes_what_is_sent_and_passes_what_it_can():
    estimator = Estimator(with_an_exit_link(street()), by_seconds=True)
    first = observe(estimator, 0.0, exit_link=(13, 1))
    rooms = [observe(estimator, *given).state.approach.exit_room[0] for given in ((2.0, 3), (3.0, 9), (5.0, 9))]
    assert first.state.approach.exit_room.tolist() == [0.8 * 20 - 13] and rooms == pytest.approx([1, 0, 1])


@pytest.mark.parametrize(("long", "queue"), [(False, 0), (True, 9)])
def test_an_exit_link_has_room_if_it_has_no_queue_or_goes_on_behind_its_zones(long, queue):
    estimator = Estimator(with_an_exit_link(street(), long=long), by_seconds=True)
    assert observe(estimator, 0.0, exit_link=(19, queue)).state.approach.exit_room.tolist() == [np.inf]


def test_a_lane_stores_what_fits_before_the_signal_behind_and_one_at_least():
    estimator = Estimator(replace(street(), spacing=np.array([5.0, 0.2])), by_seconds=True)
    assert observe(estimator, 0.0).model.approach.links["storage"] == pytest.approx([5 + 1 / 3, 1])


def test_the_model_stands_for_half_a_minute():
    estimator = Estimator(street(), by_seconds=True)
    first, soon, later = (observe(estimator, time).model.approach for time in (0.0, 29.0, 30.0))
    assert first is soon is not later


def test_departures_between_rarer_readings_are_spread_over_their_seconds():
    estimator = Estimator(street(), by_seconds=True)
    observe(estimator, 1.0, counted=1)
    assert observe(estimator, 3.0, counted=4).state.approach.departures[0, :4].tolist() == [1.5, 1.5, 1, 0]
