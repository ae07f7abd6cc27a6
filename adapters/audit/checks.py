"""Checks SUMO's own signal log against each light's original program."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from adapters.audit.log import Log
from adapters.audit.terms import Tenure, Terms
from adapters.files.letters import YELLOW, rank

_ROUNDING = 0.011  # s. The log has two decimals.


@dataclass(frozen=True)
class Fault:
    light: str
    time: float
    rule: str
    detail: str


def audit(terms: Terms, log: Log, tenure: Tenure, end: float, tick: float) -> list[Fault]:
    """Every breach of the safety rules while the light was ours, and in the hand-back."""
    checks = (_combinations(terms, log), _clearances(terms, log), _greens(terms, log, tenure, end, tick))
    found = [fault for check in (*checks, _waits(terms, log, tenure, end)) for fault in check]
    return [Fault(terms.light, *fault) for fault in sorted(found) if fault[0] >= tenure.start]


_Finding = tuple[float, str, str]


def _combinations(terms: Terms, log: Log) -> Iterator[_Finding]:
    links = terms.junction.indices
    verdicts: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for (_, before), (time, state) in zip(log[:1] + log, log, strict=False):
        if (before, state) not in verdicts:
            found = verdicts[before, state] = []
            if not any(all(rank(state[i]) <= rank(phase[i]) for i in links) for phase in terms.phases):
                found.append(("conflict", f"no phase of the program allows {state}"))
            for turn, foe in sorted(terms.junction.traps(before, state) - terms.traps):
                found.append(("yellow trap", f"yielding link {turn} ended while link {foe} ran on"))
        yield from ((time, *verdict) for verdict in verdicts[before, state])


def _clearances(terms: Terms, log: Log) -> Iterator[_Finding]:
    yellow, red_yellow = terms.yellow, terms.red_yellow
    ended: dict[int, float] = {}
    changed: dict[int, float] = {}
    differences: dict[tuple[str, str], list[int]] = {}
    for (_, before), (time, state) in pairwise(log):
        if (links := differences.get((before, state))) is None:
            links = differences[before, state] = [i for i in terms.links if before[i] != state[i]]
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
                for other, needed in terms.intergreens[i].items():
                    if not rank(state[other]) and time - ended.get(other, -1e9) + _ROUNDING < needed:
                        yield (
                            time,
                            "clearance",
                            f"link {i} started under {needed:g} s after link {other} ended",
                        )


def _greens(terms: Terms, log: Log, tenure: Tenure, end: float, tick: float) -> Iterator[_Finding]:
    for k, (start, state) in enumerate(log):
        if state not in terms.greens:
            continue
        (low, high), stop = terms.greens[state], log[k + 1][0] if k + 1 < len(log) else end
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


def _waits(terms: Terms, log: Log, tenure: Tenure, end: float) -> Iterator[_Finding]:
    red_since: dict[int, float] = {}
    reds = {state: {i for i in terms.links if not rank(state[i])} for state in {state for _, state in log}}
    for time, red in [*((time, reds[state]) for time, state in log), (end, set())]:
        for link in red_since.keys() - red:
            since = max(red_since.pop(link), tenure.start)
            if time - since > terms.longest_wait + _ROUNDING and since <= tenure.end:
                yield time, "maximum wait", f"link {link} had no green for {time - since:g} s"
        red_since.update(dict.fromkeys(red - red_since.keys(), time))
