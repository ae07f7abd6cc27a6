"""What is known of the links: their model, which changes slowly, and their state just now.

The links are the lanes that end at a light, and then the exit links. An array is *by link* or, if only a light's lanes
have the quantity, *by lane*. Amounts are vehicles, and times are seconds.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats, Ints, Records, record
from controller.model.permissions import Permissions
from controller.model.problem import Turns

SIGMAS = 2.0  # Bounds lie this many standard deviations out.
HORIZON, FORECAST = 60, 67  # s of a plan, and of the arrivals, which look past its end
GREEN_SECONDS, YELLOW_SECONDS = 16, 4  # of a discharge curve

LINK = record(
    [
        ("discharge", float, GREEN_SECONDS),  # by second of green: what a queue sends; the last goes on
        ("yellow", float, YELLOW_SECONDS),  # by second of yellow: the share of drivers at the line who go on
        ("stop_cost", float),  # what a stop loses, beyond the wait
        ("storage", float),  # the queue that reaches the signal behind, or the end of the detection range
    ]
)

STATE = record(
    [
        ("queue", float),  # those that have stopped for the line, and are not yet over it
        ("wait", float),  # for how long the first has waited for a green
        ("running", float),  # since the lane started from rest
        ("flow", float),  # as it opposes a turn: that of the next few seconds where they are known, or of the last
        *((name, float) for name in ("goes", "yields", "halts")),  # the permissions of the stage shown
        ("blocked", float),  # the chance that the first vehicle's way is red,
        ("known", float),  # and what that was as the last change began
        ("first", float),  # what leaves at once in this second
        ("giving_way", float),  # the chance that it is held up on a green,
        ("clears", float),  # and the chance a second that this ends
        ("room", float),  # the chance that the next links can take it
        ("behind", float),  # the part of the queue that is still on a lane shared with others
        ("pocket", float),  # free places after that lane; below 0, the chance that one of ours blocks it
        ("entry", float),  # the chance that nobody does
    ]
)

KERB = record([("people", float), ("wait", float), ("rate", float)])  # Its wait is that of the first.


class ApproachModel(NamedTuple):
    """The part of the model that resolves single seconds."""

    links: Records  # by lane: a LINK
    allows: Permissions
    detection_range: Floats  # by lane: how far ahead its zones see, at its cruise speed
    travel_times: Ints  # by lane turn, from stop line to stop line


@dataclass(frozen=True)
class LinkModel:
    storage: Floats  # by link
    arrival_rate: Floats  # by link
    turns: Turns  # from link to link
    shares: Floats  # by movement of any link, of that link's traffic
    capacity: Floats  # by exit link: what it can pass a second, as full as it is now
    lane_turns: Turns  # from one light's lane to the next's, over any exit links between
    lane_shares: Floats  # by movement of a lane
    drive_times: Floats  # by lane turn, at the speed limits
    entered: Floats  # by lane, since the start
    memory: float  # how long a time the rates rest on
    base_discharge: Floats  # by lane, in a cycle of minimum greens
    saturation_flow: Floats  # by service, after the minimum green
    hindered: tuple[Floats, Floats]  # Those two as the last few greens had them, blocked or not.
    openness: Floats  # by service: roughly the share of full saturation flow that the stage allows the lane
    approach: ApproachModel | None = None

    @property
    def lanes(self) -> slice:
        """The lights' lanes, in an array by link."""
        return slice(len(self.entered))

    @property
    def exits(self) -> slice:
        return slice(len(self.entered), None)

    def inflow_rate(self, turns: Turns, links: slice) -> Floats:
        """The part of these links' arrivals that does not come by these turns."""
        return np.maximum(0.0, self.arrival_rate[links] - turns.received(self.arrival_rate[links]))

    def fed(self) -> Floats:
        """By lane, how far its queue can hold up another light: in full, if half its traffic comes from one."""
        rate = self.arrival_rate[self.lanes]
        return np.minimum(1.0, 2 * self.lane_turns.received(rate) / (rate + 1e-3))

    def inflow(self, turns: Turns, links: slice, seconds: float) -> tuple[Floats, Floats, Floats]:
        """μ over the coming `seconds`, then its bounds: Poisson arrivals, at a rate that is itself uncertain."""
        mean = self.inflow_rate(turns, links) * seconds
        spread = SIGMAS * np.sqrt((mean + 0.25) * (1 + seconds / self.memory))
        return mean, np.maximum(0.0, mean - spread), mean + spread


class TransitVehicles(NamedTuple):
    """Those with priority, by band and lane."""

    weight: Floats  # the cars that they count for, beyond themselves
    ahead: Floats  # the vehicles before them
    due: Floats  # when they would reach the line


class ApproachState(NamedTuple):
    """The part of the state that resolves single seconds."""

    queues: Records  # by lane: a STATE
    arrivals: Floats  # by lane and coming second: those in range that would reach the line unless stopped
    departures: Floats  # by lane and seconds ago
    exit_room: Floats  # by exit link: its free places; infinite without a queue
    kerbs: Records  # by button: a KERB
    transit: TransitVehicles | None


@dataclass(frozen=True)
class LinkState:
    vehicles: Floats  # by band and lane
    halted: Floats  # by band and lane
    departed: Floats  # by lane, since the last reading
    shares: Floats  # These two are the model's `lane_shares` and `openness`, as they stood for this reading.
    openness: Floats
    exit_vehicles: Floats  # by exit link
    exit_queues: Floats
    exits_read: bool  # whether their queues are news
    approach: ApproachState | None = None

    @cached_property
    def volume(self) -> Floats:
        """ρ, by link."""
        return np.concatenate([self.vehicles.sum(axis=0), self.exit_vehicles])
