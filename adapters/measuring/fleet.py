"""Reads a few values of every vehicle at once, in the way that is quickest for the connection."""

from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

from traci import constants

from adapters.process.connection import Sumo

_VARIABLES = {
    "getLaneID": constants.VAR_LANE_ID,
    "getLanePosition": constants.VAR_LANEPOSITION,
    "getSpeed": constants.VAR_SPEED,
    "getPosition": constants.VAR_POSITION,
    "getAngle": constants.VAR_ANGLE,
}


def look_at(sumo: Sumo, *getters: str) -> tuple[Sequence[str], list[Callable[[str], Any]]]:
    """The vehicles on the road, and these functions of `sumo.vehicle`, which hold until the next step."""
    if isinstance(sumo, ModuleType):
        return sumo.vehicle.getIDList(), [getattr(sumo.vehicle, name) for name in getters]
    # Over a socket, one answer for all is many times quicker than a question each.
    domain, variables = constants.CMD_GET_VEHICLE_VARIABLE, [_VARIABLES[name] for name in getters]
    sumo.simulation.subscribeContext("", domain, 0, variables)
    seen = sumo.simulation.getContextSubscriptionResults("") or {}
    sumo.simulation.unsubscribeContext("", domain, 0)
    names = sorted(seen)
    return names, [{name: seen[name][variable] for name in names}.__getitem__ for variable in variables]
