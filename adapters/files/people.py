"""Delay as people meet it: drivers, riders and pedestrians."""

from collections.abc import Mapping, Sequence
from typing import Any

from adapters.files import xmlfiles
from adapters.files.results import Journey, Trip, mean_of
from adapters.files.scenario import Scenario


def stated_occupants(scenario: Scenario) -> dict[str, int]:
    """By vehicle or flow, its `personNumber`: people aboard whom SUMO does not simulate."""
    files = [path for path in scenario.demand_files if xmlfiles.mentions(path, b"personNumber")]
    return {
        element.attrib["id"]: int(number)
        for path in files
        for element in xmlfiles.elements(path, {"vehicle", "trip", "flow"})
        if (number := element.get("personNumber", "").strip()).isdecimal()
    }


def people_metrics(trips: Sequence[Trip], journeys: Sequence[Journey], occupants: Mapping[str, int]) -> dict[str, Any]:
    """A person's delay is the time lost aboard vehicles, and standing on a walk. The wait for a ride is kept apart.

    A vehicle has its stated occupants; else one driver, unless it sets out with a simulated person aboard.
    """
    by_name = {trip.name: trip for trip in trips}
    stood = [sum(max(0.0, float(walk.get("waitingTime", 0))) for walk in j.walks) for j in journeys if j.walks]
    riding = [journey.rides for journey in journeys if journey.rides]
    aboard = [sum(_lost_aboard(r, by_name) + _wait_to_enter(r, by_name) for r in rides) for rides in riding]
    waited = [sum(max(0.0, float(r["waitingTime"]) - _wait_to_enter(r, by_name)) for r in rides) for rides in riding]
    boarded = {trip.name for rides in riding for ride in rides if (trip := _set_out_with(ride, by_name))}
    stated = (occupants.get(trip.name) or occupants.get(trip.name.rpartition(".")[0]) for trip in trips)
    counts = [n or int(trip.name not in boarded) for n, trip in zip(stated, trips, strict=True)]
    people = sum(counts) + sum(bool(journey.walks or journey.rides) for journey in journeys)
    lost = sum(count * trip.delay for count, trip in zip(counts, trips, strict=True)) + sum(stood) + sum(aboard)
    return {
        "people": people,
        "mean_person_delay": lost / people if people else None,
        "pedestrians": len(stood),
        "mean_pedestrian_wait": mean_of(stood),
        "riders": len(riding),
        "mean_rider_delay": mean_of(aboard),
        "mean_rider_wait": mean_of(waited),
    }


def _set_out_with(ride: Mapping[str, str], trips: Mapping[str, Trip]) -> Trip | None:
    """The vehicle's trip, if the ride began no later."""
    trip = trips.get(ride.get("vehicle", ""))
    return trip if trip and (trip.depart < 0 or 0 <= float(ride["depart"]) <= trip.depart) else None


def _wait_to_enter(ride: Mapping[str, str], trips: Mapping[str, Trip]) -> float:
    """One who sets out with a vehicle shares its wait for room. SUMO books that as waiting for it, or as riding."""
    if not (trip := _set_out_with(ride, trips)):
        return 0.0
    inside = float(ride["depart"]) != trip.depart
    return trip.depart_delay if inside else min(trip.depart_delay, float(ride["waitingTime"]))


def _lost_aboard(ride: Mapping[str, str], trips: Mapping[str, Trip]) -> float:
    """SUMO gives none for an unfinished ride, which then has its share of its vehicle's."""
    if (lost := float(ride.get("timeLoss", -1))) >= 0:
        return lost
    trip = trips.get(ride.get("vehicle", ""))
    return trip.time_loss * min(1.0, max(0.0, float(ride["duration"])) / trip.duration) if trip and trip.duration else 0
