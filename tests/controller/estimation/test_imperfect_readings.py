"""The estimates, from readings with noise or with vehicles missing."""

from dataclasses import replace

import numpy as np
import pytest

from adapters.sensing.readers.imperfect import Imperfect
from controller.equipment import Sensors
from controller.errors import GreensplitWarning
from controller.estimation.misses import MissMeter
from controller.estimation.noise import NoiseFilter
from controller.network import NEAR, Readings
from tests.controller.hand_networks import street
from tests.controller.rig import Rig

TRAFFIC = {0: 7, 1: 11}


def rig_with(controller, **faults):
    rig = Rig(controller)
    rig.tamper = Imperfect(Sensors(**faults), 1).zones
    return rig


def filtered(noise, counts):
    """50 zones in which all stand."""
    detectors, smoothing = Imperfect(Sensors(noise), 1), NoiseFilter(50)
    true = (Readings(*np.full((3, 50), float(count)), np.zeros(0, bool)) for count in counts)
    return [smoothing.update(detectors.zones(each)).vehicles for each in true], smoothing.noise


def test_exact_readings_pass_as_they_are():
    counts = [3] * 25 + [9, 0, 4]
    found, noise = filtered(0.0, counts)
    assert noise == 0 and [each[0] for each in found] == counts


def test_noise_is_measured_and_a_standing_queue_is_told_far_better():
    found, noise = filtered(0.3, [10] * 60)
    assert noise == pytest.approx(0.3, abs=0.03)
    assert np.mean(found[40:]) == pytest.approx(10, abs=0.3) and np.std(found[40:]) < 3 / 3


def test_a_reading_that_drops_out_does_not_empty_a_queue():
    assert np.mean(np.array(filtered(0.5, [5] * 200)[0][20:]) == 0) < 0.023 / 10  # Two deviations below give 0.


def test_sound_detectors_miss_nothing():
    assert rig_with((26, 26)).run(900, TRAFFIC).seen.doubts.missed.tolist() == [0]


@pytest.mark.filterwarnings("ignore:some detectors miss")
@pytest.mark.parametrize("miss", [0.5, 0.8])
def test_the_share_that_is_missed_is_measured(miss):
    rig = rig_with((26, 26), miss=miss).run(3000, TRAFFIC)
    assert rig.seen.doubts.missed == pytest.approx([miss], abs=0.12)


@pytest.mark.parametrize("controller", ["look-ahead", "cycle"])
def test_a_light_that_sees_a_tenth_of_the_traffic_warns_and_runs_its_program(controller):
    with pytest.warns(GreensplitWarning, match="miss most vehicles"):
        rig = rig_with(controller, miss=0.9).run(1500, TRAFFIC)
    assert {(start % 60, end % 60) for start, end in rig.greens[0][-8:]} == {(0, 26)}


def missed(network, seconds):
    """`seconds` has the cells whose stop-line zone shows a vehicle, and those whose loop counts one."""
    meter, covers = MissMeter(network), network.covers
    for shown, counted in seconds:
        vehicles = np.zeros(covers.zone.max() + 1)
        vehicles[covers.zone[(covers.band == NEAR) & np.isin(covers.cell, shown)]] = 1
        meter.record(vehicles, np.isin(range(len(network.cells)), counted) * 1.0)
    meter.refresh(len(seconds) - 2)
    return meter.share


QUIET = [([], [])] * 3


@pytest.mark.filterwarnings("ignore:some detectors miss")
def test_a_light_that_has_seen_nothing_yet_goes_by_its_neighbour_until_it_has():
    blind = [*QUIET, ([0], []), *QUIET, ([], [0])] * 10
    assert missed(street(3), blind) == pytest.approx([10 / 10.5, 3 / 3.5, 0])
    assert missed(street(3), blind + [*QUIET, ([2], []), ([], [2])] * 3)[1] == pytest.approx(3 / 6.5)


def test_drivers_who_change_lane_at_the_line_are_not_missed():
    two_lanes = replace(street(), cell_road=np.zeros(2, dtype=int))
    assert missed(two_lanes, [*QUIET, ([0], []), ([], [1])] * 10).tolist() == [0]
