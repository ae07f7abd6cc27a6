"""From the estimates of lane 0 to its state in the traffic model. Its zones hold 30."""

from dataclasses import replace

import numpy as np
import pytest

from controller.estimation.approaches.curves import CurveMeter
from controller.estimation.approaches.queues import Queues
from controller.model.links import FORECAST
from controller.model.permissions import PermissionTable
from controller.network import Readings
from tests.controller.hand_networks import crossroads, green, link_model, link_state, observed, street


class Lane:
    def __init__(self, network=None, rates=(0.2, 0.2, 0.2), cell=0):
        self.network, self.cell = network or crossroads(), cell
        self.queues, self.meters = Queues(self.network), CurveMeter(self.network).lanes
        self.queues.refresh(model := link_model(self.network, rates))
        self.counts = np.zeros(len(self.network.movements.cell))
        self.model, self.shares = model, np.array([0.75, 0.25, 1, 1]) if len(rates) == 3 else np.ones(len(rates))

    def state(self, vehicles, halted, queue, left=0.0, stage=2, arrivals=(), seconds=1.0, oncoming=0.0, **shown):
        own, cells = np.eye(len(self.meters))[self.cell], len(self.meters)
        vehicles, halted, self.arrivals = np.outer(vehicles, own), np.outer(halted, own), np.zeros((cells, FORECAST))
        self.arrivals[1, 3], self.arrivals[self.cell, : len(arrivals)] = oncoming, arrivals
        state = replace(link_state(own), vehicles=vehicles, halted=halted, departed=left * own)
        showing = replace(green([stage] if cells == 3 else [1, 3], 9), **{"held": own < 0} | shown)
        readings, allows = (
            Readings(vehicles.T.ravel(), halted.T.ravel(), self.counts, None),
            PermissionTable(self.network).weighted(self.shares),
        )
        seen = observed(self.model, state, showing)
        return self.queues.update(seen, readings, allows, self.meters, queue * own, self.arrivals, seconds)[self.cell]


AT_THE_LINE, FULL = ((3, 0, 0), (3, 0, 0), 3), ((4, 8, 12), (4, 8, 12), 24)


@pytest.mark.parametrize(("left", "blocked"), [(0, 0.25 / 0.26), (0.6, 0)])
def test_a_lane_that_stands_on_a_green_waits_for_a_red_turn_or_else_for_a_gap(left, blocked):
    lane = Lane(crossroads(left))
    lane.meters["stuck"], lane.meters["stalled"], lane.meters["running"] = 0.8, 5, 7
    state = lane.state(*AT_THE_LINE, stage=0)
    assert (state.blocked, state.known, state.giving_way) == pytest.approx(
        0.8 * np.array([blocked, blocked, 1 - blocked])
    )
    assert (state.clears, state.flow) == pytest.approx((1 / 6, state.goes * 0.2 * 0.5))
    assert (state.queue, state.running, state.room, state.entry, state.yields) == (3, 7, 1, 1, 0.25 * (left > 0))
    assert lane.state(*AT_THE_LINE).blocked == lane.state(*AT_THE_LINE, stage=0, held=np.ones(3, bool)).giving_way == 0


def test_a_yielding_turn_is_half_as_likely_to_be_the_cause_as_a_red_one():
    lane = Lane(crossroads(0))
    lane.network = replace(lane.network, greens=replace(lane.network.greens, right_of_way=np.full(5, 0.6)))
    lane.meters["stuck"] = 1
    assert lane.state(*AT_THE_LINE, stage=0).blocked == pytest.approx(0.25 / (0.25 + 0.75 / 2 + 0.01))


def test_a_free_lanes_flow_is_what_is_about_to_cross_within_the_critical_gap():
    state = Lane().state((1, 0, 0), (0, 0, 0), 0.1, stage=0, arrivals=(0.05, 0.2, 0.4, 0.25, 3))
    assert (state.flow, state.clears) == pytest.approx((1 / 4, 0.5))


def after_a_turn(movement=1, stage=0, oncoming=1.0):
    """A vehicle has just crossed the line of lane 0, by its straight movement (0) or its left turn (1)."""
    lane = Lane()
    lane.meters["running"], lane.counts[movement] = 9, 1
    return lane, lane.state(*AT_THE_LINE, left=1, stage=stage, oncoming=oncoming)


@pytest.mark.parametrize(("oncoming", "held"), [(0, 0), (0.5, 0.5 * (1 - 0.5 * 0.5)), (1, 1), (3, 1)])
def test_a_turn_that_crosses_the_line_blocks_its_lane_at_once_if_somebody_is_oncoming(oncoming, held):
    _, state = after_a_turn(oncoming=oncoming)
    assert (state.giving_way, state.flow) == pytest.approx((held, 0.5 * (1 - held)))


@pytest.mark.parametrize(("movement", "stage"), [(0, 0), (1, 1)])
def test_neither_straight_traffic_nor_a_turn_on_its_arrow_gives_way(movement, stage):
    assert after_a_turn(movement, stage)[1].giving_way == 0


def test_a_turn_waits_while_traffic_is_oncoming_and_then_clears_at_the_saturation_flow():
    lane, _ = after_a_turn()
    held = [lane.state(*AT_THE_LINE, stage=0, oncoming=coming).giving_way for coming in (1, 1, 0, 0, 1)]
    assert held == pytest.approx([1, 1, 0.5, 0.25, 0.25])


@pytest.mark.parametrize(("left", "stage", "running"), [(1, 0, 9), (0, 1, 9), (0, 0, 0)])
def test_a_turn_has_gone_when_another_vehicle_crosses_or_its_arrow_or_a_new_green_begins(left, stage, running):
    lane, _ = after_a_turn()
    lane.meters["running"] = running
    assert lane.state(*AT_THE_LINE, left=left, stage=stage, oncoming=1).giving_way == 0


def test_during_a_change_a_lane_has_the_permissions_of_the_stage_that_ends():
    assert Lane().state(*AT_THE_LINE, green=np.zeros(1, bool), previous=np.array([1])).goes == 1


def test_a_wait_lasts_while_somebody_stands_at_a_signal_that_is_partly_red():
    lane = Lane(crossroads(0))
    assert [lane.state(*AT_THE_LINE, stage=stage, seconds=2.0).wait for stage in (2, 0, 1, 2)] == [2, 4, 0, 2]
    assert lane.state(*AT_THE_LINE, left=1).wait == lane.state((3, 2, 0), (0, 2, 0), 0).wait == 0


def test_a_full_entry_road_gains_its_inflow_out_of_sight_less_those_who_come_into_range():
    lane = Lane()
    assert [lane.state(*FULL, seconds=5.0).queue for _ in range(3)] == pytest.approx([25, 26, 27])
    assert lane.state(*FULL, left=1).queue == pytest.approx(26.2)
    assert lane.state(*FULL, left=9).queue == 25  # It ends only with a gap.
    lane.state((4, 8, 12), (4, 8, 10), 22, arrivals=(0, 0, 2))
    assert not lane.arrivals.any()


def test_a_gap_of_three_seconds_at_the_roads_start_shows_that_all_have_come_in():
    lane = Lane()
    lane.state(*FULL, seconds=50.0)
    assert [lane.state((4, 8, 12), (4, 8, 0), 15).queue for _ in range(3)] == pytest.approx([34.2, 34.4, 15])


@pytest.mark.parametrize(("vehicles", "queue"), [(7.5, 7.5 + 10 + 0.6), (7.4, 5)])
def test_on_a_road_under_a_quarter_full_whoever_stands_at_its_start_has_parked(vehicles, queue):
    lane = Lane()
    lane.state(*FULL, seconds=50.0)
    lane.state((0, 0, vehicles), (0, 0, 1), 5, left=24 - vehicles, seconds=0.0)
    assert lane.state((0, 0, vehicles), (0, 0, 1), 5, seconds=3.0).queue == pytest.approx(queue)


@pytest.mark.parametrize(("volume", "queue", "full"), [(23.5, 17, True), (23.4, 23, False), (24, 16.7, False)])
def test_a_road_is_full_from_four_fifths_if_most_of_that_is_queued(volume, queue, full):
    assert Lane().state((0, 0, volume), (0, 0, 1), queue).queue == pytest.approx(volume + 0.2 if full else queue)


@pytest.mark.parametrize(("sent", "unseen"), [(0.09, 0.11), (0.11, 0)])
def test_a_road_that_a_light_mostly_feeds_has_no_queue_out_of_sight(sent, unseen):
    assert Lane(street(2), [sent, 0, 0.2, 0], cell=2).state(*FULL).queue == pytest.approx(24 + unseen)


def test_all_who_are_on_a_full_road_are_its_queue_however_soon_or_late_they_were_due():
    (lane := Lane()).state(*FULL, arrivals=(1, *[0] * (FORECAST - 2), 2))
    assert not lane.arrivals.any()
    lane.state((4, 8, 12), (4, 8, 12), 24, arrivals=(20, *[0] * 30, 10))
    assert lane.arrivals[0, [0, 31]].tolist() == [6, 0]


def test_vehicles_that_keep_coming_in_show_no_gap():
    (lane := Lane()).state(*FULL, seconds=50.0)
    queues = [lane.state((4, 8, 12), (4, 8, 0), 15, left=0.5).queue for _ in range(4)]
    assert queues == pytest.approx(34 - 0.3 * np.arange(1, 5))


@pytest.mark.parametrize(("queue", "full"), [(0.5, True), (0.4, False)])
def test_a_road_that_holds_one_is_full_with_half_a_vehicle_queued(queue, full):
    lane = Lane()
    lane.queues.refresh(replace(lane.model, storage=np.ones(3)))
    assert lane.state((0.5, 0, 0), (0.5, 0, 0), queue).queue == pytest.approx(0.7 if full else queue)
