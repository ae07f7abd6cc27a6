"""The metrics, from SUMO's own output files."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from adapters.files import xmlfiles
from controller.arrays import Floats

EMISSIONS = {"co2": "CO2_abs", "nox": "NOx_abs", "pmx": "PMx_abs", "fuel": "fuel_abs"}


def read_metrics(tripinfo: Path, statistics: Path, classes: Mapping[str, str] | None = None) -> dict[str, Any]:
    """Delay is `timeLoss + departDelay` for every vehicle due to depart, finished or not, inserted or not.

    `classes` are by vehicle type.
    """
    delays, stops, waits, arrived = [], [], [], 0
    emitted: dict[str, float] = {}
    by_class = defaultdict(list)
    for trip in xmlfiles.elements(tripinfo, {"tripinfo", "personinfo"}, by_sumo=True):
        if trip.tag == "personinfo":
            walks = [float(walk.get("waitingTime", 0)) for walk in trip.iter("walk") if walk.get("depart") != "-1"]
            waits += [sum(max(0.0, wait) for wait in walks)] if walks else []
            continue
        delays.append(float(trip.attrib["timeLoss"]) + float(trip.attrib["departDelay"]))
        by_class[(classes or {}).get(trip.get("vType", "").partition("@")[0], "passenger")].append(
            (delays[-1], float(trip.attrib["timeLoss"]))
        )
        stops.append(float(trip.attrib["waitingCount"]))
        arrived += float(trip.attrib["arrival"]) >= 0 and not trip.get("vaporized")
        for emissions in trip.iter("emissions"):
            for name, attribute in EMISSIONS.items():
                emitted[f"{name}_kg"] = emitted.get(f"{name}_kg", 0.0) + float(emissions.attrib[attribute]) / 1e6
    totals = {
        element.tag: dict(element.attrib)
        for element in xmlfiles.elements(statistics, {"vehicles", "teleports", "safety"}, by_sumo=True)
    }
    return {
        "mean_delay": _mean(delays),
        "p95_delay": float(np.percentile(delays, 95)) if delays else None,
        "vehicles": len(delays),
        "inserted": int(totals["vehicles"]["inserted"]),
        "arrivals": arrived,
        "mean_stops": _mean(stops),
        "pedestrians": len(waits),
        "mean_pedestrian_wait": _mean(waits),
        "teleports": int(totals["teleports"]["total"]),
        "collisions": int(totals["safety"]["collisions"]),
        "emergency_braking": int(totals["safety"]["emergencyBraking"]),
        **emitted,
        "by_class": {
            name: {
                "vehicles": len(own),
                "mean_delay": _mean([d for d, _ in own]),
                "mean_time_loss": _mean([t for _, t in own]),
            }
            for name, own in sorted(by_class.items())
        },
    }


def _mean(values: list[float]) -> float | None:
    return float(np.mean(values)) if values else None


def read_queues(path: Path) -> Floats:
    """Two rows: the times, and the vehicles halted in the whole network."""
    steps = [
        (float(step.attrib["time"]), float(step.attrib["halting"]))
        for step in xmlfiles.elements(path, {"step"}, by_sumo=True)
    ]
    return np.reshape(steps, (-1, 2)).T


def read_time_loss(path: Path) -> dict[str, float]:
    """Vehicle-seconds lost on each edge that had traffic."""
    return {
        edge.attrib["id"]: float(edge.get("timeLoss", 0)) for edge in xmlfiles.elements(path, {"edge"}, by_sumo=True)
    }
