"""What a study shows, in numbers and words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from statistics import fmean

from greensplit.report.statistics import MOST_TO_SETTLE, Estimate, estimate, paired, samples
from greensplit.runs.summary import lost_vehicles
from greensplit.studies.study import CLASS_DELAY, Result, Study
from greensplit.studies.sweep import SweepPoint

_TRAFFIC = {
    "mean_delay": "Mean delay (s)",
    "mean_stops": "Stops a vehicle",
    "p95_delay": "95th-percentile delay (s)",
    "mean_travel_time": "Mean travel time (s)",
    "mean_queue": "Mean queue (vehicles)",
    "arrivals": "Arrivals",
}
_GROUPS = {
    "mean_person_delay": ("All people: delay (s)", "people as a whole"),
    "mean_rider_delay": ("Riders: delay aboard (s)", "riders"),
    "mean_rider_wait": ("Riders: wait for a ride (s)", "those waiting for a ride"),
    "mean_pedestrian_wait": ("Pedestrians: wait (s)", "pedestrians"),
    "worst_approach_delay": ("Worst approach: delay (s)", "the worst approach"),
}
_ROUTE = {
    "route_travel_time": "Travel time (s)",
    "route_stops": "Stops at its lights",
    "return_travel_time": "Travel time, back (s)",
    "return_stops": "Stops at its lights, back",
}
_CHECKS = {
    "teleports": "Teleports",
    "removed": "Vehicles removed",
    "discarded": "Vehicles discarded",
    "held_in_bays": "Vehicles held in a bay",
    "collisions": "Collisions",
    "emergency_braking": "Emergency braking",
    "audit_faults": "Audit faults",
}
_EMISSIONS = {"co2_kg": "CO₂ (kg)", "nox_kg": "NOx (kg)", "pmx_kg": "Particles (kg)", "fuel_kg": "Fuel (kg)"}
NO_DIFFERENCE = "no clear difference"


@dataclass(frozen=True)
class Finding:
    """One measure of one controller on one scenario."""

    value: Estimate
    difference: Estimate | None  # from the baseline

    @property
    def judgement(self) -> str:
        if not self.difference:
            return ""
        if self.difference.margin is None:
            return "one seed, no interval"
        return ("lower" if self.difference.mean < 0 else "higher") if self.difference.clear else NO_DIFFERENCE


Findings = dict[str, dict[str, Finding]]  # by measure and controller


def _groups(results: Sequence[Result], scenario: str) -> dict[str, tuple[str, str]]:
    """By measure of who has the delay: its row's title, and its name in a sentence."""
    own = (result.summary for result in results if result.scenario == scenario and result.summary)
    classes = sorted({name for summary in own for name in summary.get("by_class", {})})
    rows = {CLASS_DELAY + name: (f"Class {name}: delay (s)", f"class {name}") for name in classes}
    return (rows if len(rows) > 1 else {}) | _GROUPS


def measures(results: Sequence[Result], scenario: str) -> dict[str, dict[str, str]]:
    """By heading and measure, the title of its row."""
    groups = {measure: title for measure, (title, _) in _groups(results, scenario).items()}
    return {
        "": _TRAFFIC,
        "Along the route": _ROUTE,
        "Who gains and who pays": groups,
        "Lost vehicles and safety": _CHECKS,
        "Emissions": _EMISSIONS,
    }


def lost(results: Sequence[Result], scenario: str, controller: str) -> str:
    """The vehicles, in the mean run, whose delay was cut short."""
    own = [r.summary for r in results if (r.scenario, r.controller) == (scenario, controller) and r.summary]
    return lost_vehicles(own) if own else ""


def findings(study: Study, results: Sequence[Result], scenario: str) -> Findings:
    found: Findings = {}
    for measure in (name for rows in measures(results, scenario).values() for name in rows):
        baseline = samples(results, scenario, study.controllers[0], measure)
        for controller in study.controllers:
            own = samples(results, scenario, controller, measure)
            if value := estimate(list(own.values())):
                difference = paired(own, baseline) if controller != study.controllers[0] else None
                found.setdefault(measure, {})[controller] = Finding(value, difference)
    return found


@dataclass(frozen=True)
class Case:
    """One scenario, at one value of a sweep."""

    scenario: str
    point: SweepPoint | None
    results: list[Result]
    findings: Findings

    def __str__(self) -> str:
        return f"{self.scenario} with {self.point}" if self.point else self.scenario


def cases(study: Study, results: Sequence[Result]) -> list[Case]:
    found = []
    for scenario, point in product(study.scenarios, study.points):
        own = [result for result in results if result.scenario == scenario and result.point is point]
        found.append(Case(scenario, point, own, findings(study, own, scenario)))
    return found


def verdict(study: Study, case: Case) -> str:
    """The subject against the baseline, and against its closest rival if that is another."""
    results, scenario = case.results, case.scenario
    ours, delay = study.subject, {c: samples(results, scenario, c, "mean_delay") for c in study.controllers}
    means = {controller: sum(own.values()) / len(own) for controller, own in delay.items() if own}
    if ours not in means:
        return f"On {case}, no run of {ours} gave a delay."
    others = [controller for controller in means if controller != ours]
    clauses, named = [], list(dict.fromkeys([*others[:1], *sorted(others, key=means.__getitem__)[:1]]))
    for other in named:
        if not (difference := paired(delay[ours], delay[other])):
            continue
        amount = f"{abs(difference.mean):.1f} s" + (
            f" ({abs(difference.mean) / means[other]:.0%})" if means[other] else ""
        )
        change = f"{amount} {'less' if difference.mean < 0 else 'more'} than {other}"
        if difference.margin is None:
            clauses.append(f"{change}, from one seed and so with no interval")
        elif difference.clear:
            clauses.append(f"{change}, give or take {difference.margin:.1f} s")
        else:
            settle = to_settle(difference)
            clauses.append(f"{NO_DIFFERENCE} from {other}" + f" ({settle})" * bool(settle))
    start = f"On {case}, {ours} has a mean delay of {means[ours]:.1f} s{': ' * bool(clauses)}{', and '.join(clauses)}."
    return " ".join([start, *_beside(results, scenario, ours, named)])


def _beside(results: Sequence[Result], scenario: str, ours: str, others: list[str]) -> Iterator[str]:
    """What a mean delay hides: stops, those who are worse off, and vehicles that were lost."""
    stops = {name: fmean(samples(results, scenario, name, "mean_stops").values()) for name in (ours, *others)}
    against = " and ".join(f"{stops[name]:.2f} under {name}" for name in others)
    yield f"A vehicle stops {stops[ours]:.2f} times{', against ' * bool(against)}{against}."
    for other in others:
        gaps = {
            words: paired(samples(results, scenario, ours, measure), samples(results, scenario, other, measure))
            for measure, (_, words) in _groups(results, scenario).items()
        }
        if worse := [
            f"{words} ({gap.mean:+.1f} s)" for words, gap in gaps.items() if gap and gap.clear and gap.mean > 0
        ]:
            yield f"Worse off than under {other}: {', '.join(worse)}."
    flags = [f"{words} under {name}" for name in (ours, *others) if (words := lost(results, scenario, name))]
    if flags:
        yield f"Vehicles whose delay was cut short, in the mean run: {'; '.join(flags)}."


def overall(study: Study, every: Sequence[Case]) -> str:
    if len(study.scenarios) == 1 or len(study.controllers) == 1:
        return " ".join(verdict(study, case) for case in every)
    ours = study.subject
    found = [case.findings.get("mean_delay", {}).get(ours) for case in every]
    words = [finding.judgement for finding in found if finding]
    lower, higher = words.count("lower"), words.count("higher")
    stops = [case.findings.get("mean_stops", {}).get(ours) for case in every]
    fewer, more = (sum(bool(each and each.judgement == word) for each in stops) for word in ("lower", "higher"))
    pair = ours, study.controllers[0]
    flagged = [case.scenario for case in every if any(lost(case.results, case.scenario, name) for name in pair)]
    return (
        f"Of {len(found)} scenarios, {ours} has clearly less mean delay than {study.controllers[0]} on {lower}, "
        f"clearly more on {higher}, and {NO_DIFFERENCE} or no result on {len(found) - lower - higher}. "
        f"It has clearly fewer stops on {fewer}, and clearly more on {more}."
    ) + f" Some vehicles' delay was cut short on {', '.join(flagged)}." * bool(flagged)


def to_settle(difference: Estimate | None) -> str:
    """How many seeds a difference needs, if it has an interval and is not yet clear."""
    if not difference or difference.clear or not difference.margin:
        return ""
    count = difference.seeds_to_settle
    return f"about {count} seeds would settle it" if count else f"even {MOST_TO_SETTLE} seeds might not settle it"


def interval(value: Estimate, signed: bool = False) -> str:
    """The mean and its margin, to the same few decimals."""
    size = max(abs(value.mean), value.margin or 0.0)
    whole = size >= 1000 or (value.mean == round(value.mean) and not value.margin)
    decimals = 0 if whole else 1 if size >= 5 else 2 if size >= 0.1 else 3
    mean = f"{value.mean:{'+' if signed and value.mean else ''},.{decimals}f}"
    return f"{mean} ± {value.margin:,.{decimals}f}" if value.margin else mean


def _route_lines(case: Case, width: int) -> Iterator[str]:
    for way, words in (("route", "Along the route"), ("return", "And back")):
        if times := case.findings.get(f"{way}_travel_time"):
            yield f"{words}: travel time in seconds, and stops"
            for name, stops in case.findings[f"{way}_stops"].items():
                yield f"  {name:<{width}}{interval(times[name].value):>16}{interval(stops.value):>18}"


def text_summary(study: Study, results: Sequence[Result]) -> str:
    """The mean delays and verdicts, for a terminal."""
    width, lines = max(map(len, study.controllers)), []
    for case in cases(study, results):
        delays = case.findings.get("mean_delay", {})
        lines.append(f"{case}: mean delay in seconds, and difference from {study.controllers[0]}")
        for controller in study.controllers:
            text = f"{'no result':>16}"
            if finding := delays.get(controller):
                text = f"{interval(finding.value):>16}"
                if finding.difference:
                    text += f"{interval(finding.difference, signed=True):>18}  {finding.judgement}"
            if words := lost(case.results, case.scenario, controller):
                text += f"  ({words})"
            lines.append(f"  {controller:<{width}}{text}")
        lines += [*_route_lines(case, width), verdict(study, case), ""]
    return "\n".join(lines)
