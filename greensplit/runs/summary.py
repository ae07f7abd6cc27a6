"""A run's `summary.json`: what goes into it, and reading it back."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from adapters.audit.log import Entry, read_entries, states_of
from adapters.audit.monitor import Fault, Monitor
from adapters.files import outputs, results
from adapters.files.people import people_metrics, stated_occupants
from adapters.measuring import stop_lines
from adapters.measuring.measures import measure_legs, worst_approach
from adapters.measuring.passages import join_passages
from adapters.measuring.warm_up import due_before, incidents_of
from adapters.rivals.unkept import unkept_rules
from adapters.signals.clock import tick_of
from adapters.signals.lights import Light, prepare
from adapters.signals.rules.card import card_of, longest_green
from adapters.site import Site
from controller.errors import GreensplitError
from greensplit.runs import catalogue
from greensplit.runs.job import Job
from greensplit.runs.records.approach_file import write_approaches
from greensplit.runs.records.report_file import read_report_record
from greensplit.runs.setup import Roster
from greensplit.runs.simulation import Outcome

FORMAT = 1
SUMMARY = "summary.json"
READ = "controller_read"  # the key of the files that a user's controller depended on
# Ways in which a vehicle's delay is cut short, by their keys in a summary.
LOST = {"teleports": "teleported", "removed": "removed", "discarded": "discarded", "held_in_bays": "held in a bay"}


def measure(job: Job, site: Site, run: Path, outcome: Outcome) -> dict[str, Any]:
    """Where the approaches were surveyed, this writes their files too."""
    folder = run / outputs.SUMO_FOLDER
    try:
        trips, journeys = results.read_trips(run / outputs.TRIPINFO)
        totals = results.read_statistics(folder / outputs.STATISTICS)
        legs = outcome.survey.legs if outcome.survey else ()
        crossings = stop_lines.read_crossings(legs, site.roads, folder / stop_lines.NOTES, job.scenario.step)
        logs = read_entries(folder / outputs.SIGNALS) if outcome.lights or legs else {}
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
    faults, early, worst = list(_audit(job, site, outcome, logs)), set[str](), {}
    if job.warm_up:
        early = due_before(trips, job.start, outcome.end)
        journeys = [journey for journey in journeys if not 0 <= journey.depart < job.start]
        incidents = incidents_of(early, folder / outputs.LOG)
        totals = {key: max(0, count - incidents[key]) for key, count in totals.items()}
    if survey := outcome.survey:
        passages, made = join_passages(survey, crossings, trips, early, outcome.end)
        states = {light: states_of(entries) for light, entries in logs.items()}
        rows = measure_legs(survey, passages, made, states, (min(job.start, outcome.end), outcome.end))
        write_approaches(rows, legs, passages, run)
        (folder / stop_lines.NOTES).unlink(missing_ok=True)  # It is large, and `passages.npz` has what it told.
        worst = worst_approach(rows)
    trips = [trip for trip in trips if trip.name not in early]
    return {
        **results.vehicle_metrics(trips, fleet.classes),
        "mean_queue": results.mean_queue(trips, outcome.end - job.start),
        "discarded": max(0, loaded - inserted - (fleet.known - running)),
        **totals,
        **people_metrics(trips, journeys, stated_occupants(job.scenario)),
        **worst,
        "begin": job.scenario.begin,
        "end": outcome.end,
        "warm_up": job.warm_up,
        "audit_faults": len(faults),
        "first_faults": [asdict(fault) for fault in sorted(faults, key=lambda fault: fault.time)[:20]],
        "controlled": [light.name for light in outcome.lights],
        "left_alone": outcome.left,
        "under_waut": [light.name for light in outcome.lights if light.name in site.wauts],
        "notices": outcome.notices,
        "faulty_detectors": outcome.faulty_detectors,
    }


def _audit(job: Job, site: Site, outcome: Outcome, logs: Mapping[str, Sequence[Entry]]) -> Iterator[Fault]:
    """A user's rules are not checked under a WAUT, or where a rival is known not to keep them."""
    tick, roster = tick_of(job.scenario.step), Roster(job.controller, job.settings)
    monitor, limits = Monitor(job.scenario, site.roads.junctions, tick), job.settings.limits(site.roads.junctions)
    for light in outcome.lights:
        name, program, tenures = light.name, light.cycle.program, outcome.tenures.get(light.name)
        longest, card = 0.0, None
        planned = roster.rest in catalogue.PLANNED and name not in roster.agents
        own = limits[name].planned() if planned else limits[name]
        if own.stated and isinstance(
            ruled := prepare(program, light.cycle.junction, own, step=job.scenario.step), Light
        ):
            longest, by_sumo = longest_green(ruled, tick), tenures is None
            excused = by_sumo and (program.kind == "NEMA" or {*unkept_rules(ruled, str(roster.rest))} - {"max_wait"})
            card = None if excused or name in site.wauts else card_of(ruled, tick, by_sumo)
        yield from monitor.audit(
            name, logs.get(name, ()), outcome.end, tenures, outcome.calls.get(name, ()), longest, card
        )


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
    """What an earlier run, and its report, wrote into this folder. Anything else there is the user's."""
    try:
        return [*read_summary(run).get("files", []), *read_report_record(run).files]
    except GreensplitError:
        return []
