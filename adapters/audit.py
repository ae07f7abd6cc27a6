"""Checks SUMO's own signal log against each light's original program."""

import xml.etree.ElementTree as ET
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from adapters import xmlfiles
from adapters.changes import program_traps, traps
from adapters.lights import MAX_WAIT
from adapters.programs import YELLOW, rank
from adapters.signals import Tenure
from adapters.stages import Cycle

Log = list[tuple[float, str]]  # each new state, with the time it appeared

_ROUNDING = 0.011  # s. The log has two decimals.


@dataclass(frozen=True)
class Fault:
    light: str
    time: float
    rule: str
    detail: str


def write_log_request(lights: Sequence[str], log_name: str, path: Path) -> Path:
    root = ET.Element("additional")
    for light in lights:
        ET.SubElement(root, "timedEvent", type="SaveTLSSwitchStates", source=light, dest=log_name)
    return xmlfiles.write(root, path)


def read_log(path: Path) -> dict[str, Log]:
    logs: dict[str, Log] = defaultdict(list)
    for element in xmlfiles.elements(path, {"tlsState"}):
        log, time, state = (
            logs[element.attrib["id"]],
            xmlfiles.seconds(element.attrib["time"]),
            element.attrib["state"],
        )
        if log and log[-1][0] == time:
            log.pop()
        if not log or log[-1][1] != state:
            log.append((time, state))
    return logs


def audit(cycle: Cycle, log: Log, tenure: Tenure, end: float, tick: float) -> list[Fault]:
    """Every breach of the safety rules while the light was ours, and in the hand-back."""
    checks = (_combinations(cycle, log), _clearances(cycle, log), _greens(cycle, log, tenure, end, tick))
    found = [fault for check in (*checks, _waits(cycle, log, tenure, end, tick)) for fault in check]
    return [Fault(cycle.program.light, *fault) for fault in sorted(found) if fault[0] >= tenure.start]


_Finding = tuple[float, str, str]


def _combinations(cycle: Cycle, log: Log) -> Iterator[_Finding]:
    phases = {phase.state for phase in cycle.program.phases}
    links, accepted = cycle.junction.indices, program_traps(cycle)
    verdicts: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for (_, before), (time, state) in zip(log[:1] + log, log, strict=False):
        if (before, state) not in verdicts:
            found = verdicts[before, state] = []
            if not any(all(rank(state[i]) <= rank(phase[i]) for i in links) for phase in phases):
                found.append(("conflict", f"no phase of the program allows {state}"))
            for turn, foe in sorted(traps(cycle, before, state) - accepted):
                found.append(("yellow trap", f"yielding link {turn} ended while link {foe} ran on"))
        yield from ((time, *verdict) for verdict in verdicts[before, state])


def _clearances(cycle: Cycle, log: Log) -> Iterator[_Finding]:
    endings = {link: [e for e in cycle.endings if e.link == link] for link in cycle.links}
    yellow = {link: min((e.yellow for e in own), default=0.0) for link, own in endings.items()}
    intergreens: dict[int, dict[int, float]] = defaultdict(dict)  # by starting link, from each that conflicts
    states = [interval.state for interval in cycle.intervals()]
    for i, own in endings.items():
        for j in cycle.links if own else ():
            if (i, j) in cycle.junction.foes or not any(rank(s[i]) and rank(s[j]) for s in states):
                intergreens[j][i] = min(e.gaps.get(j, e.clearance) for e in own)
    red_yellow = _red_yellows(cycle)
    ended: dict[int, float] = {}
    changed: dict[int, float] = {}
    differences: dict[tuple[str, str], list[int]] = {}
    for (_, before), (time, state) in pairwise(log):
        if (links := differences.get((before, state))) is None:
            links = differences[before, state] = [i for i in cycle.links if before[i] != state[i]]
        ended.update((i, time) for i in links if rank(before[i]) and not rank(state[i]))
        for i in links:
            lasted = time - changed.get(i, -1e9) + _ROUNDING
            changed[i] = time
            if rank(before[i]) and not rank(state[i]) and state[i] not in YELLOW and yellow[i]:
                yield time, "yellow", f"link {i} went from green to red"
            if before[i] in YELLOW and state[i] not in YELLOW and time - ended.get(i, -1e9) + _ROUNDING < yellow[i]:
                yield time, "yellow", f"link {i} had less than its {yellow[i]:g} s"
            if rank(state[i]) and not rank(before[i]) and (lasted if before[i] == "u" else 0.0) < red_yellow[i]:
                yield time, "red-yellow", f"link {i} had less than its {red_yellow[i]:g} s"
            if rank(state[i]) > rank(before[i]):
                for other, needed in intergreens[i].items():
                    if not rank(state[other]) and time - ended.get(other, -1e9) + _ROUNDING < needed:
                        yield (
                            time,
                            "clearance",
                            f"link {i} started under {needed:g} s after link {other} ended",
                        )


def _red_yellows(cycle: Cycle) -> Mapping[int, float]:
    intervals = cycle.intervals()
    shortest = {}
    for link in cycle.links:
        leads, lead = [], 0.0
        for k, interval in enumerate(intervals * 2):
            letter = interval.state[link]
            if k >= len(intervals) and rank(letter) and not rank(intervals[(k - 1) % len(intervals)].state[link]):
                leads.append(lead)
            lead = lead + interval.duration if letter == "u" else 0.0
        shortest[link] = min(leads, default=0.0)
    return shortest


def _greens(cycle: Cycle, log: Log, tenure: Tenure, end: float, tick: float) -> Iterator[_Finding]:
    limits: dict[str, tuple[float, float]] = {}
    for stage in cycle.stages:
        low, high = limits.get(stage.state, (stage.minimum, stage.maximum))
        limits[stage.state] = min(low, stage.minimum), max(high, stage.maximum)
    for interval in (i for stage in cycle.stages for i in stage.change if i.state in limits):
        limits[interval.state] = min(limits[interval.state][0], interval.duration), limits[interval.state][1]
    for k, (start, state) in enumerate(log):
        if state not in limits:
            continue
        (low, high), stop = limits[state], log[k + 1][0] if k + 1 < len(log) else end
        if 0 < k < len(log) - 1 and start <= tenure.end and stop - start + _ROUNDING < low:
            yield stop, "minimum green", f"{state} lasted {stop - start:g} s, under {low:g} s"
        if stop - start > high + _ROUNDING:
            rested = max((time + tick for time in tenure.rests if start <= time <= stop), default=start)
            if min(stop, tenure.end) > max(start + max(high, low + tick), rested, tenure.start) + _ROUNDING:
                yield (
                    stop,
                    "maximum green",
                    f"{state} lasted {stop - start:g} s, over {high:g} s, while others waited",
                )


def _waits(cycle: Cycle, log: Log, tenure: Tenure, end: float, tick: float) -> Iterator[_Finding]:
    # Where the program's own cycle is the limit, rounding each interval up to whole steps may add to it.
    shortest = sum(stage.minimum + stage.change_time for stage in cycle.stages)
    limit = max(MAX_WAIT, cycle.length, shortest + tick * len(cycle.intervals()))
    red_since: dict[int, float] = {}
    reds = {state: {i for i in cycle.links if not rank(state[i])} for state in {state for _, state in log}}
    for time, red in [*((time, reds[state]) for time, state in log), (end, set())]:
        for link in red_since.keys() - red:
            since = max(red_since.pop(link), tenure.start)
            if time - since > limit + _ROUNDING and since <= tenure.end:
                yield time, "maximum wait", f"link {link} had no green for {time - since:g} s"
        red_since.update(dict.fromkeys(red - red_since.keys(), time))
