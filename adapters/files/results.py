"""The metrics, from SUMO's own output files."""

import xml.etree.ElementTree as ET
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from adapters.files import xmlfiles
from controller.arrays import Floats

EMISSIONS = {"co2": "CO2_abs", "nox": "NOx_abs", "pmx": "PMx_abs", "fuel": "fuel_abs"}
_STANDING = 0.95  # s, at least, that a second of waiting on the road adds to the time loss


class Trip(NamedTuple):
    """A vehicle's. Times are seconds, and negative for what never happened."""

    name: str
    kind: str  # its vehicle type
    lane: str  # where it entered
    last_lane: str  # where it arrived
    depart: float
    duration: float
    time_loss: float
    depart_delay: float
    stops: float
    halted: float  # below 0.1 m/s, but for its planned stops
    arrived: bool
    removed: bool  # taken out before its trip's end
    held: bool  # kept in a bay by the traffic after its stop, which SUMO leaves out of its time loss
    emitted: Mapping[str, str]

    @property
    def delay(self) -> float:
        return self.time_loss + self.depart_delay


class Journey(NamedTuple):
    """A person's, as the attributes of each part that has begun."""

    walks: list[dict[str, str]]
    rides: list[dict[str, str]]
    depart: float


def read_trips(tripinfo: Path) -> tuple[list[Trip], list[Journey]]:
    trips, journeys = [], []
    for element in xmlfiles.elements(tripinfo, {"tripinfo", "personinfo"}, by_sumo=True):
        if element.tag == "tripinfo":
            trips.append(_trip(element))
        else:
            walks = [dict(walk.attrib) for walk in element.iter("walk") if walk.get("depart") != "-1"]
            rides = [dict(ride.attrib) for ride in element.iter("ride") if float(ride.get("waitingTime", -1)) >= 0]
            journeys.append(Journey(walks, rides, float(element.get("depart", -1))))
    return trips, journeys


def _trip(element: ET.Element) -> Trip:
    given, emissions = element.attrib, element.find("emissions")
    keys = "depart", "duration", "timeLoss", "departDelay", "waitingCount", "waitingTime"
    depart, duration, time_loss, depart_delay, stops, halted = (float(given[key]) for key in keys)
    names = given["id"], given.get("vType", "").removesuffix(f"@{given['id']}"), given["departLane"]
    cause, ended = given.get("vaporized", ""), float(given["arrival"]) >= 0
    held = float(given["stopTime"]) > 0 and _STANDING * halted > time_loss + 1
    fate = ended and not cause, ended and cause not in ("", "end"), held
    emitted = {} if emissions is None else dict(emissions.attrib)
    return Trip(
        *names, given.get("arrivalLane", ""), depart, duration, time_loss, depart_delay, stops, halted, *fate, emitted
    )


def due_to_depart(trips: Iterable[Trip], waiting: Collection[str], step: float) -> list[Trip]:
    """Without those that stood parked to the end, waiting for a driver. `waiting` are those that tried to enter."""
    return [trip for trip in trips if trip.depart >= 0 or trip.depart_delay <= step or trip.name in waiting]


def vehicle_metrics(trips: Sequence[Trip], classes: Mapping[str, str]) -> dict[str, Any]:
    """Delay is `timeLoss + departDelay`, finished or not, inserted or not. `classes` are by vehicle type."""
    delays, by_class = [trip.delay for trip in trips], defaultdict(list)
    for trip in trips:
        by_class[classes.get(trip.kind, "passenger")].append(trip)
    emitting = [trip.emitted for trip in trips if trip.emitted]
    return {
        "mean_delay": mean_of(delays),
        "p95_delay": float(np.percentile(delays, 95)) if delays else None,
        "mean_travel_time": mean_of([max(trip.duration, 0.0) + trip.depart_delay for trip in trips]),
        "vehicles": len(trips),
        "arrivals": sum(trip.arrived for trip in trips),
        "removed": sum(trip.removed for trip in trips),
        "held_in_bays": sum(trip.held for trip in trips),
        "mean_stops": mean_of([trip.stops for trip in trips]),
        **{f"{name}_kg": sum(float(e[key]) for e in emitting) / 1e6 for name, key in EMISSIONS.items() if emitting},
        "by_class": {
            name: {
                "vehicles": len(own),
                "mean_delay": mean_of([trip.delay for trip in own]),
                "mean_time_loss": mean_of([trip.time_loss for trip in own]),
            }
            for name, own in sorted(by_class.items())
        },
    }


def mean_queue(trips: Sequence[Trip], seconds: float) -> float | None:
    """The vehicles halted in the network, in the mean over a run of this length."""
    return sum(trip.halted for trip in trips) / seconds if seconds > 0 else None


def read_statistics(path: Path) -> dict[str, int]:
    totals = {e.tag: dict(e.attrib) for e in xmlfiles.elements(path, {"vehicles", "teleports", "safety"}, by_sumo=True)}
    return {
        **{name: int(totals["vehicles"][name]) for name in ("loaded", "inserted", "running")},
        "teleports": int(totals["teleports"]["total"]),
        "collisions": int(totals["safety"]["collisions"]),
        "emergency_braking": int(totals["safety"]["emergencyBraking"]),
    }


def mean_of(values: Sequence[float]) -> float | None:
    return float(np.mean(values)) if values else None


def read_totals(path: Path, *names: str) -> Floats:
    """A row of times, and one for each of these attributes of SUMO's summary of the whole network."""
    steps = [
        [float(step.attrib[name]) for name in ("time", *names)]
        for step in xmlfiles.elements(path, {"step"}, by_sumo=True)
    ]
    return np.reshape(steps, (-1, 1 + len(names))).T


def read_time_loss(path: Path) -> dict[str, float]:
    """Vehicle-seconds, by edge that had traffic."""
    return {e.attrib["id"]: float(e.get("timeLoss", 0)) for e in xmlfiles.elements(path, {"edge"}, by_sumo=True)}
