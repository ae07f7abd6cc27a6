from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.exit_links import ExitLinkMeter
from controller.network import ExitLinkReadings, ExitLinks, Movements
from tests.controller.hand_networks import street, with_an_exit_link


def test_what_a_road_passes_falls_as_it_fills():
    network, cells, one = street(), np.arange(3), np.ones(1)
    exit_links = ExitLinks(
        ("out",), 20 * one, one, one > 0, one < 0, Movements(cells, cells, np.ones(3)), network.feeds
    )
    meter, passed, found = ExitLinkMeter(replace(network, exit_links=exit_links)), 0.0, {}
    assert meter.capacity() == pytest.approx([0.5])
    for k in range(200):
        queue, rate = (2.0, 0.3) if k // 5 % 2 else (20.0, 0.05)
        meter.update(10.0 * k, np.zeros(2), ExitLinkReadings(queue * one, queue * one, passed * one))
        passed, found[queue] = passed + 10 * rate, meter.capacity()[0]
    assert found == pytest.approx({2.0: 0.3, 20.0: 0.08}, abs=0.03)


def after_a_minute(vehicles, halted, left, then):
    meter, one = ExitLinkMeter(with_an_exit_link(street())), np.ones(1)
    meter.update(0.0, np.array([7.0, 0]), ExitLinkReadings(vehicles * one, halted * one, 5 * one))
    meter.update(60.0, np.array([45.0, 0]), ExitLinkReadings(then * one, 0 * one, (5 + left) * one))
    return meter


def test_what_came_is_what_left_and_what_stayed():
    meter = after_a_minute(4, 0, 18, then=10)
    assert (meter.arrivals.rate()[0], meter.vehicles[0], meter.capacity()[0]) == pytest.approx((0.4, 10, 0.5))
    assert meter.turning.turns().ratio == pytest.approx([20 / 40])


def test_a_queues_flow_counts_for_the_empty_and_the_full_road_by_its_fill():
    light = (0.75 * 6 + 10 * 0.5) / (0.75 * 60 + 10)
    full = (0.25 * 6 + 10 * light) / (0.25 * 60 + 10)
    assert [after_a_minute(5, 1, 6, then).capacity()[0] for then in (0, 10, 30)] == pytest.approx(
        [light, (light + full) / 2, full]
    )
    assert after_a_minute(20, 1, 60, then=20).capacity() == pytest.approx([0.5])  # A full road never passes more.


def test_two_lanes_pass_twice_as_much_and_a_road_under_a_vehicle_long_is_full_with_one():
    network, one = with_an_exit_link(street(), storage=0.5), np.ones(1)
    meter = ExitLinkMeter(replace(network, exit_links=replace(network.exit_links, lanes=2 * one)))
    assert meter.capacity() == pytest.approx([1])
    for now, vehicles in ((0.0, 2), (0.5, 2), (0.5, 2), (10.0, 0.5)):
        meter.update(now, np.zeros(2), ExitLinkReadings(vehicles * one, vehicles * one, 0 * one))
    assert meter.capacity() == pytest.approx([(1 + 0.5) / 2], abs=0.001)  # Full, it passed nothing in 10 s.
