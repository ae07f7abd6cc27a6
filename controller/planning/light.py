"""All that one light knows when it plans. Amounts are vehicles, times are seconds, and a stage is its place."""

from typing import NamedTuple

import numpy as np

from controller.arrays import Floats, Ints, Records, record
from controller.estimation.approaches.curves import GREEN_SECONDS, YELLOW_SECONDS
from controller.estimation.approaches.watch import FORECAST
from controller.model.permissions import Permissions

HORIZON = 60  # s
SPAN = FORECAST + 1  # running totals of arrivals, which look past the horizon's end
ANNOUNCED = 3  # the place of the vehicle with priority that a neighbour announces, after those of the three bands
PLACES = ANNOUNCED + 1

LANE = record(
    [
        # Measured
        ("green", float, GREEN_SECONDS),  # by second of green: what a queue sends
        ("yellow", float, YELLOW_SECONDS),  # by second of yellow: the share of drivers at the line who go on
        ("stop_cost", float),  # what a stop loses, beyond the wait
        # Seen just now
        ("queue", float),
        ("running", float),  # since the lane started from rest
        ("stuck", float),  # the chance that its first vehicle cannot go
        ("stalled", float),  # for how long it has seemed so
        ("waited", float),  # for how long its first vehicle has stood
        # From the zones and the neighbours
        ("due", float, SPAN),  # by second: the arrivals before it
        ("price", float, HORIZON),  # by second: what a departure costs further on
        # Vehicles with priority
        ("transit", float),  # whether there are any
        ("extra", float, PLACES),  # the cars that each counts for beyond itself
        ("ahead", float, PLACES),  # the vehicles before it
        ("arrives", float, PLACES),  # when it would reach the line
        ("leaves", float, PLACES),  # when the plan lets it go
        # From the paper's problem
        ("terminal_cost", float),  # what a vehicle left at the horizon costs the network
        # The plan, by second
        ("departures", float, HORIZON),
        ("stopping", float, HORIZON),  # the chance that an arrival stops
        # Working figures, while a plan is played
        ("goes", float),  # These three are the permissions of the stage shown.
        ("yields", float),
        ("halts", float),
        ("queued", float),
        ("first", float),  # what leaves at once in this second
        ("run", float),
        ("blocked", float),  # the chance that the first vehicle's way is red
        ("giving_way", float),  # the chance that it is held up on a green
        ("known", float),  # `blocked`, as the last change began
        ("clears", float),  # the chance a second that a hold-up ends
        ("flow", float),
        ("wait", float),
        ("sent", float),
        ("here", float, PLACES),  # the chance that each has not yet gone
        ("pressing", float),  # the weight of those that are at the line, or nearly
    ]
)

BUTTON = record(
    [
        ("waited", float),  # since it was pressed, or 0
        ("rate", float),  # people a second
        ("people", float),  # These two are working figures.
        ("wait", float),
    ]
)


_ROWS = ("first_stage", "last_stage", "first_lane", "last_lane", "first_button", "last_button")
LIGHT = record(
    [
        *((name, np.int64) for name in _ROWS),  # its own rows of the tables, each last one excluded
        *((name, np.int64) for name in ("stage", "previous", "age")),  # as in `Moment`
        *((name, np.int64) for name in ("end", "following", "green")),  # its `Choice`
        ("hint", np.int64),  # from now, the best end but the earliest, at the last search; 0 if unknown
        ("searches", np.int64),
        ("planned", float),  # when it last did
        ("due", bool),  # whether it plans now
    ]
)


class Timing(NamedTuple):
    """By stage, in whole seconds."""

    least: Ints
    most: Ints
    run_on: Ints
    change: Ints  # and by the next stage; negative if that may not follow
    latest: Ints  # and by the next stage: from now, when the safety rules want that change made


class Scene(NamedTuple):
    timing: Timing
    allows: Permissions
    lanes: Records
    buttons: Records
    walks: Floats  # by button and stage: 1 if it is served


class Moment(NamedTuple):
    stage: int  # shown, or being changed to
    previous: int
    age: int  # of the green; negative until it starts


class Choice(NamedTuple):
    """The start of a plan. After it, the light is taken to serve each queue in turn."""

    end: int  # from now, when the green ends
    following: int
    green: int  # of the following stage; negative to leave that open too
