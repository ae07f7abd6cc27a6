"""The hand-made street, as a plan for its cycles is made from it."""

import numpy as np

from controller.planning.cycles.loads import bounds_of, loads_of, streams_of
from tests.controller.hand_networks import link_model, street


def parts(rates, seconds=9.0, **timing):
    """With `seconds` at the speed limit, a vehicle takes `seconds` / 0.9 + 2 from one line to the next."""
    network = street(len(rates) // 2, **timing)
    drive_times = np.full(len(network.feeds.cell), seconds)
    found = link_model(network, rates, base_discharge=0.5 * network.lights.min_green, drive_times=drive_times)
    return bounds_of(network), loads_of(network, found, np.array(rates)), streams_of(network, found)
