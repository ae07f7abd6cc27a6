"""A run's `summary.json`: what goes into it, and reading it back."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from adapters.audit.log import read_entries
from adapters.audit.monitor import Monitor
from adapters.files import outputs, results
from adapters.files.people import people_metrics, stated_occupants
from adapters.sensing.approaches import worst_approach
from adapters.signals.clock import tick_of
from adapters.site import Site
from controller.errors import GreensplitError
from greensplit.runs.job import Job
from greensplit.runs.simulation import Outcome

FORMAT = 1
SUMMARY = "summary.json"
READ = "controller_read"  # the key of the files that a user's controller depended on
# Ways in which a vehicle's delay is cut short, by their keys in a summary.
LOST = {"teleports": "teleported", "removed": "removed", "discarded": "discarded", "held_in_bays": "held in a bay"}


def measure(job: Job, site: Site, run: Path, outcome: Outcome) -> dict[str, Any]:
    folder, tick = run / outputs.SUMO_FOLDER, tick_of(job.scenario.step)
    try:
        trips, journeys = results.read_trips(run / outputs.TRIPINFO)
        totals = results.read_statistics(folder / outputs.STATISTICS)
        use = results.read_edges(folder / outputs.EDGES, folder / outputs.STOPS) if job.by_approach else {}
        logs = read_entries(folder / outputs.SIGNALS) if outcome.lights else {}
    except GreensplitError as error:
        cause = str(error).partition(". Correct")[0]
        raise GreensplitError(f"SUMO's output cannot be read: {cause}. If the disk is full, free space.") from error
    fleet, (loaded, inserted, running) = outcome.fleet, map(totals.pop, ("loaded", "inserted", "running"))
    trips = results.due_to_depart(trips, fleet.waiting, job.scenario.step)
    missing = inserted - sum(trip.depart >= 0 for trip in trips)
    if missing > 0 and "load-state" not in job.scenario.options:
        raise GreensplitError(
            f"{missing} vehicles have no trip record, so the delay would leave them out. "
            "Remove the tripinfo device parameters from the scenario's vehicles and types."
        )
    monitor, limits = Monitor(job.scenario, site.roads.junctions, tick), job.settings.limits(site.roads.junctions)
    faults = []
    for name in (light.name for light in outcome.lights):
        longest = max(limits[name].max_green or 0.0, (limits[name].min_green or 0.0) + tick)
        calls = outcome.calls.get(name, ())
        faults += monitor.audit(name, logs.get(name, ()), outcome.end, outcome.tenures.get(name), calls, longest)
    return {
        **results.vehicle_metrics(trips, fleet.classes),
        "mean_queue": results.mean_queue(trips, outcome.end - job.scenario.begin),
        "discarded": max(0, loaded - inserted - (fleet.known - running)),
        **totals,
        **people_metrics(trips, journeys, stated_occupants(job.scenario)),
        **(worst_approach(site.roads, use, trips, fleet.waiting) if job.by_approach else {}),
        "begin": job.scenario.begin,
        "end": outcome.end,
        "audit_faults": len(faults),
        "first_faults": [asdict(fault) for fault in sorted(faults, key=lambda fault: fault.time)[:20]],
        "controlled": [light.name for light in outcome.lights],
        "left_alone": outcome.left,
        "under_waut": [light.name for light in outcome.lights if light.name in site.wauts],
        "notices": outcome.notices,
        "faulty_detectors": outcome.faulty_detectors,
    }


def lost_vehicles(summaries: Sequence[Mapping[str, Any]]) -> str:
    """In words, for the mean of these runs. It is empty if there were none."""
    means = {word: sum(each.get(key) or 0 for each in summaries) / len(summaries) for key, word in LOST.items()}
    return ", ".join(f"{round(count, 1) or round(count, 3):g} {word}" for word, count in means.items() if count)


def tuned_to(summary: Mapping[str, Any]) -> str:
    """What the trials of `max-pressure-tuned` chose, in words to follow its name."""
    if not (chosen := summary.get("pressure")):
        return ""
    least = f"at least {chosen['least_green']:g} s of green" if chosen["least_green"] else "the programs' least greens"
    return f" (rule {chosen['rule']}, with {least})"


def read_summary(run: Path) -> dict[str, Any]:
    try:
        summary: dict[str, Any] = json.loads((run / SUMMARY).read_text())
        if summary["format"] != FORMAT:
            raise GreensplitError(
                f"{run} has format {summary['format']}, and this greensplit reads {FORMAT}. Upgrade greensplit."
            )
        if not {"controller", "seed", "inputs"} <= summary.keys():
            raise KeyError
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise GreensplitError(
            f"{run} is not a finished run: it has no whole {SUMMARY}. Give a folder from `run`."
        ) from error
    return summary


def files_in(run: Path) -> list[str]:
    """What an earlier run wrote into this folder. Anything else there is the user's."""
    try:
        return list(read_summary(run).get("files", []))
    except GreensplitError:
        return []
