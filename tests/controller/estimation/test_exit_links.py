from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.exit_links import ExitLinkMeter
from controller.network import ExitLinkReadings, ExitLinks, Movements
from tests.controller.hand_networks import street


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
