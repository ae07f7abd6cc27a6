"""Messages that are lost or late, on a street of two lights. Cell 0 feeds cell 2."""

import numpy as np
import pytest

from controller.equipment import Messaging
from controller.model.links import HORIZON
from controller.planning.channel import Announcements, ArrivalCosts, Channel, Departures, Rooms
from tests.controller.hand_networks import link_model, street, with_an_exit_link

NETWORK = street(2)
TURNS, NEW = link_model(NETWORK, [0.1] * 4).turns, np.zeros(4, np.int64)


def heard(lines, message_at, seconds, seed=1):
    channel, found = Channel(NETWORK, lines=lines, seed=seed), []
    for channel.time in range(seconds):
        found.append(channel.carry(message_at(channel.time), TURNS))
    return found


def costs(time):
    return ArrivalCosts(np.full((4, HORIZON), float(time)), NEW)


def test_a_late_message_is_the_one_sent_earlier_and_tells_its_age():
    told, turns = heard(Messaging(delay=2), costs, 9)[-1]
    assert (told.cost[2, 0], told.age[2], turns.ratio.tolist()) == (6, 2, [1])


def test_where_one_is_lost_the_last_stands():
    found = [told for told, _ in heard(Messaging(loss=0.3), costs, 1000)]
    assert np.mean([told.age > 0 for told in found]) == pytest.approx(0.3, abs=0.03)
    assert all((told.cost[:, 0] + told.age == time).all() for time, told in enumerate(found))


def test_the_seed_fixes_what_is_lost():
    a, b, c = ([told.age.tolist() for told, _ in heard(Messaging(0.5), costs, 20, seed)] for seed in (1, 1, 2))
    assert a == b != c


def test_a_neighbour_that_is_silent_for_ten_seconds_counts_as_cut_off():
    assert [turns.ratio[0] for _, turns in heard(Messaging(loss=1), costs, 13)] == [1] * 11 + [0] * 2


def test_departures_since_a_late_message_are_taken_from_its_plan():
    def departures(time):
        return Departures(
            np.tile(time - 1.0 - np.arange(HORIZON), (4, 1)), np.tile(time + np.arange(HORIZON) + 0.5, (4, 1)), NEW
        )

    assert heard(Messaging(delay=2), departures, 11)[-1][0].past[0, :4].tolist() == [9.5, 8.5, 7, 6]


def test_an_announced_bus_keeps_its_time():
    told = heard(Messaging(delay=3), lambda t: Announcements(np.ones((3, 4)), np.full((3, 4), 20.0 - t)), 6)[-1][0]
    assert set(told.leaving.flat) == {15}


def test_the_room_on_an_exit_link_is_never_late():
    def rooms(time):
        by_link = np.full(5, float(time))
        return Rooms(by_link, by_link.copy(), *np.zeros((2, 4, HORIZON)), NEW, np.ones(1), by_link.copy())

    assert heard(Messaging(delay=2), rooms, 6)[-1][0].free.tolist() == [3, 3, 3, 3, 5]


@pytest.mark.parametrize(
    ("lines", "rounds"),
    # With half lost, the last of four comes after 4·2 − 6·(4/3) + 4·(8/7) − 16/15 = 3.505 tries.
    [
        (Messaging(), 2000),
        (Messaging(delay=0.1), 200),
        (Messaging(loss=0.5), 570),
        (Messaging(0.5, 2), 2),
        (Messaging(1), 1),
    ],
)
def test_a_solve_has_the_rounds_that_fit(lines, rounds):
    assert lines.rounds(2000, 20.0) == rounds


def test_a_light_that_is_cut_off_still_hears_its_own_lanes_and_exit_links():
    network = with_an_exit_link(NETWORK)
    source, target = np.array([[0, 0, 2, 2, 4], [1, 2, 4, 0, 2]])
    assert Channel(network, False).connects(source, target).tolist() == [True, False, True, False, False]
    assert Channel(network).connects(source, target).all()


def test_lights_that_send_each_other_nothing_lose_nothing_of_their_own():
    channel, told = Channel(NETWORK, False, Messaging(loss=1)), costs(3)
    assert channel.carry(told, TURNS)[0] is told


def test_a_delay_is_no_silence():
    assert [turns.ratio[0] for _, turns in heard(Messaging(1, 4), costs, 17)] == [1] * 15 + [0] * 2


def test_a_bus_that_was_to_have_left_by_now_is_taken_to_leave_at_once():
    told = heard(Messaging(delay=3), lambda t: Announcements(np.ones((3, 4)), np.full((3, 4), 2.0)), 6)[-1][0]
    assert not told.leaving.any()


def test_a_plan_that_has_run_out_goes_on_with_its_last_second():
    def departures(time):
        return Departures(np.zeros((4, HORIZON)), np.tile(np.arange(HORIZON) + 1.0, (4, 1)), NEW + HORIZON - 2)

    assert heard(Messaging(delay=3), departures, 9)[-1][0].past[0, :4].tolist() == [60, 60, 59, 0]
