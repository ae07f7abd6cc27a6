"""All that one light knows when it plans. Amounts are vehicles, times are seconds, and a stage is its place."""

from typing import NamedTuple

import numpy as np

from controller.arrays import Bools, Floats, Ints, Records, record
from controller.model.links import FORECAST, HORIZON
from controller.model.permissions import Permissions

ANNOUNCED = 3  # the place of the vehicle with priority that a neighbour announces, after those of the three bands
PLACES = ANNOUNCED + 1
WAYS = 4  # the most next links whose room one lane heeds

LANE = record(
    [
        ("width", np.int64),  # as in `Forks`
        ("due", float, FORECAST + 1),  # by second: the arrivals before it
        ("price", float, HORIZON),  # by second: what a departure costs further on
        ("terminal_cost", float),  # of a vehicle left at the horizon
        ("change", float),  # its light's mean yellow and all-red
        ("rigidity", float),  # how little its light can bend a plan to suit an arrival, from 0 to 1
        ("spillback_cost", float),  # of a second for which it is full
        ("ways", np.int64),  # How many of the next links are nearly full,
        ("way", np.int64, WAYS),  # their places among the light's `exits`,
        ("ratio", float, WAYS),  # and the turning ratios to them.
        # The plan, by second
        ("departures", float, HORIZON),
        ("capacity", float, HORIZON),
        ("stopping", float, HORIZON),  # the chance that an arrival stops
        # Vehicles with priority
        ("transit", float),  # whether there are any
        ("extra", float, PLACES),  # the cars that each counts for beyond itself
        ("ahead", float, PLACES),  # the vehicles before it
        ("arrives", float, PLACES),  # when it would reach the line
        ("leaves", float, PLACES),  # when the plan lets it go
        ("here", float, PLACES),  # While a plan is played: the chance that each has not yet gone,
        ("sent", float),  # the lane's departures so far,
        ("pressing", float),  # and the weight of those that are at the line, or nearly.
    ]
)

EXIT = record(  # an exit link, or a lane of the next light
    [
        ("storage", float),
        ("free", float),  # places, just now
        ("capacity", float, HORIZON),  # by second, as its light plans
        ("room", float),  # `free`, while a plan is played
    ]
)

_ROWS = [f"{end}_{rows}" for rows in ("stage", "lane", "button", "exit") for end in ("first", "last")]
LIGHT = record(
    [
        *((name, np.int64) for name in _ROWS),  # its own rows of the tables, each last one excluded
        *((name, np.int64) for name in ("stage", "previous", "age", "next_cycle", "min_cycle")),  # as in `Moment`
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
    passes: Ints  # These two are as in `Rules`.
    new_cycle: Bools
    lead: Ints  # and by the next stage: how long before its least green the present one may end, as its rings allow


class Scene(NamedTuple):
    timing: Timing
    allows: Permissions
    links: Records
    observed: Records  # STATE
    states: Records  # the same, while a plan is played
    lanes: Records
    exits: Records
    kerbs: Records
    crowds: Records  # the kerbs, while a plan is played
    walks: Floats  # by button and stage: 1 if it is served


class Moment(NamedTuple):
    stage: int  # shown, or being changed to
    previous: int
    age: int  # of the green; negative until it starts
    next_cycle: int = 0  # from now, when one may begin
    min_cycle: int = 0


class Choice(NamedTuple):
    """The start of a plan. After it, the light is taken to serve each queue in turn."""

    end: int  # from now, when the green ends
    following: int
    green: int  # of the following stage; negative to leave that open too
