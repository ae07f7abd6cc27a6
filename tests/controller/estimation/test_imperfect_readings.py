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


PASSAGE, UNCOUNTED, UNSEEN = [*QUIET, ([0], []), ([], [0])], [*QUIET, ([0], [])], [*QUIET, ([], [0])]


@pytest.mark.parametrize(
    ("uncounted", "unseen", "share"),
    # Of 12 sound passages and these: over 0.5 and a fifth must go uncounted, and over 0.5 and a twentieth unseen.
    [(4, 2, 4 / 16.5), (3, 2, 0), (4, 1, 0)],
)
def test_vehicles_count_as_missed_only_if_both_the_zone_and_the_loop_miss_some(uncounted, unseen, share):
    seconds = PASSAGE * 12 + UNCOUNTED * uncounted + UNSEEN * unseen + QUIET
    assert missed(street(), seconds) == pytest.approx([share])


def test_a_count_may_come_a_reading_before_its_vehicle_leaves_the_zone_or_a_reading_after_it_is_gone():
    early, late = [*QUIET, ([0], [0]), ([], [])], [*QUIET, ([0], []), ([], []), ([], [0])]
    assert missed(street(), (early + UNSEEN) * 9) == missed(street(), late * 9) == [0]


def noticed(seconds, length=None, then=()):
    meter = MissMeter(street())
    for period in filter(None, (seconds, then)):
        for shown, counted in period:
            meter.record(np.isin(range(6), shown) * 1.0, np.isin(range(2), counted) * 1.0)
        meter.refresh(length or len(period) - 2)
    return meter


def test_a_warning_takes_over_six_missed_vehicles_that_are_over_half():
    assert not noticed((UNSEEN + UNCOUNTED) * 6 + QUIET).ever_most[0]
    assert not noticed((UNSEEN + UNCOUNTED + PASSAGE) * 7 + QUIET).ever_most[0]
    with pytest.warns(GreensplitWarning):
        meter = noticed((UNSEEN + UNCOUNTED) * 7 + QUIET, then=QUIET * 600)
    assert meter.ever_most[0] and meter.share == pytest.approx([7 / np.e / (7 / np.e + 0.5)], abs=0.001)


def test_readings_that_are_rarer_than_a_second_tell_nothing_of_misses():
    seconds = (UNSEEN + UNCOUNTED) * 3 + QUIET
    assert [noticed(seconds, length).share[0] > 0 for length in (27, 28)] == [True, False]


def noisy(*then):
    """A filter that has seen 42 standing zones go from 9 to 11, so that σ² is 0.02. Also its next estimates of one."""
    smoothing, nobody = NoiseFilter(42), np.zeros(0, bool)
    for count in [9.0] * 9 + [11.0]:
        smoothing.update(Readings(*np.full((3, 42), count), nobody))
    assert smoothing.noise == pytest.approx(0.02**0.5)
    return [
        smoothing.update(Readings(np.full(42, float(a)), np.full(42, float(b)), None, nobody, doubted=nobody))
        for a, b in then
    ]


def test_the_filter_follows_moving_traffic_sooner_than_a_standing_queue():
    standing, moving = (noisy(*[(10, 10)] * 200, *[(20, halted)] * 2)[-2:] for halted in (20, 0))
    # Against a scatter of 2, a drift of 0.05 leaves a variance of 0.29, and a moving zone drifts by 0.55.
    assert [standing[0].vehicles[0], moving[0].vehicles[0]] == [round(10 + 10 * v / (v + 2)) for v in (0.34, 0.84)]
    assert (standing[1].halted[0], moving[1].halted[0], moving[1].vehicles[0]) == (13, 0, 15)


@pytest.mark.parametrize(("before", "zeros"), [((2, 0), 1), ((2, 2), 2), ((1, 1), 2)])
def test_a_zone_that_reads_nothing_is_empty_at_once_unless_somebody_stood_there(before, zeros):
    found = [each.vehicles[0] for each in noisy(*[before] * 200, *[(0, 0)] * 3)[-4:]]
    assert found[0] == before[0] and found.index(0) == zeros


def test_a_few_changes_in_standing_zones_are_no_noise():
    def noise(changed, zones):
        smoothing = NoiseFilter(zones)
        for number in range(10):
            smoothing.update(Readings(*np.tile(9.0 + (number == 9) * (np.arange(zones) < changed), (3, 1)), None))
        return smoothing.noise > 0

    assert [noise(10, 10), noise(11, 11), noise(20, 40), noise(21, 40)] == [False, True, False, True]
