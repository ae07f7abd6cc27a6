"""Checks a stretch of one light's signal log against one program's terms."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from adapters.audit.log import Log
from adapters.audit.sequence import falls, traps
from adapters.audit.terms import Call, Tenure, Terms
from adapters.files.letters import YELLOW, rank
from adapters.sensing.roads import Junction

_ROUNDING = 0.011  # s. The log has two decimals.
_WAIT, _RED = 120.0, 300.0  # s: the longest wait, and the longest red for a road where nobody seems to wait
_COVERED_BY = {
    "G": "G",
    "g": "Gg",
    "s": "Ggs",
    "O": "O",
    "o": "Oo",
}  # A letter that lets traffic go needs one of these.

Finding = tuple[float, str, str]  # the time, the rule and the detail


@dataclass(frozen=True)
class Evidence:
    junction: Junction
    log: Log
    end: float
    step: float
    tick: float  # how often a controller acts
    tenure: Tenure  # Outside it, SUMO timed the light.
    calls: Sequence[Call] = ()
    longest_green: float = 0.0  # The settings may allow more than the default.

    @cached_property
    def looks(self) -> dict[str, str]:
        """Each state of the log, as drivers see it: without the signals that no link uses."""
        return {state: self.look(state) for state in {state for _, state in self.log}}

    def look(self, state: str) -> str:
        indices = self.junction.indices
        return "".join(letter if i in indices else "r" for i, letter in enumerate(state[: max(indices, default=0) + 1]))

    def held_at(self, start: float, stop: float) -> list[float]:
        """A stage with a group kept red may look like another phase, whose limits are then not its own."""
        holds = self.tenure.holds
        return holds[bisect_left(holds, start - _ROUNDING) : bisect_left(holds, stop - _ROUNDING)]

    def short(self, start: float, stop: float, needed: float) -> bool:
        """SUMO rounds its own times to whole steps, either way."""
        if not self.tenure.start <= start <= self.tenure.end:
            needed = math.floor(needed / self.step + 1e-6) * self.step
        return stop - start + _ROUNDING < needed


def findings(terms: Terms, seen: Evidence) -> list[Finding]:
    checks = (_combinations, _clearances, timing_findings, _late_starts, _waits)
    return sorted(finding for check in checks for finding in check(terms, seen))


def timing_findings(terms: Terms, seen: Evidence) -> list[Finding]:
    """Those that a user's rules can tighten."""
    return [finding for check in (_minimums, _maximums, _link_maximums, _crossings) for finding in check(terms, seen)]


def _combinations(terms: Terms, seen: Evidence) -> Iterator[Finding]:
    links, log = seen.junction.indices, seen.log
    verdicts: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for (_, before), (time, state) in zip(log[:1] + log, log, strict=False):
        if (before, state) not in verdicts:
            found = verdicts[before, state] = []
            going = [i for i in links if state[i] in _COVERED_BY]
            if not any(all(allowed[i] in _COVERED_BY[state[i]] for i in going) for allowed in terms.states):
                found.append(("conflict", f"no phase of the program allows {state}"))
            for turn, foe in sorted(traps(seen.junction, before, state) - terms.traps):
                found.append(("yellow trap", f"yielding link {turn} ended while link {foe} ran on"))
        yield from ((time, *verdict) for verdict in verdicts[before, state])


class _Clearance(NamedTuple):
    """A time that has to have passed since something happened to a link."""

    event: str  # its green "ended", it was "demoted" from priority, or it "changed"; or "" for just now
    link: int
    needed: float
    rule: str
    detail: str


def _clearances(terms: Terms, seen: Evidence) -> Iterator[Finding]:
    """Each kind of change is worked out once, and links that the log does not tell apart share their clocks."""
    first: dict[tuple[str, ...], int] = {}
    twin = {i: first.setdefault(tuple(state[i] for state in seen.looks), i) for i in terms.links}
    clocks: dict[tuple[str, int], float] = {}

    @cache
    def change(before: str, state: str) -> tuple[list, list, list[_Clearance], dict[tuple[str, int], float]]:
        links, longest = [i for i in first.values() if before[i] != state[i]], dict[tuple[str, int], float]()
        events = [("ended", i) for i in links if rank(before[i]) and not rank(state[i])]
        events += [("demoted", i) for i in links if rank(before[i]) == 2] + [("", i) for i in links]
        due = [each._replace(link=twin.get(each.link, -1)) for each in _clearances_due(terms, before, state)]
        for each in due:
            longest[each.event, each.link] = max(each.needed, longest.get((each.event, each.link), 0.0))
        return events, [("changed", i) for i in links], due, longest

    for (_, before), (time, state) in pairwise(seen.log):
        events, changes, due, longest = change(before, state)
        clocks.update(dict.fromkeys(events, time))
        if any(time - clocks.get(key, -math.inf) + _ROUNDING < needed for key, needed in longest.items()):
            for event, link, needed, rule, detail in due:
                if seen.short(clocks.get((event, link), -math.inf), time, needed):
                    yield time, rule, detail
        clocks.update(dict.fromkeys(changes, time))


def _clearances_due(terms: Terms, before: str, state: str) -> Iterator[_Clearance]:
    for (i, j), needed in terms.protections.items():
        if rank(state[j]) and not rank(before[j]):
            detail = f"link {j} started under {needed:g} s after link {i} lost its priority"
            yield _Clearance("demoted", i, needed, "clearance", detail)
    for i in (i for i in terms.links if before[i] != state[i]):
        yellow, lead = terms.yellow.get(i, 0.0), terms.red_yellow.get(i, 0.0)
        if falls(before[i], state[i]) and (i, rank(state[i])) not in terms.sudden:
            yield _Clearance("", i, yellow, "yellow", f"link {i} went from {before[i]} to {state[i]} with no yellow")
        if before[i] in YELLOW and state[i] not in YELLOW:
            yield _Clearance("ended", i, yellow, "yellow", f"link {i} had less than its {yellow:g} s")
        if lead and rank(state[i]) and not rank(before[i]):
            event = "changed" if before[i] == "u" else ""
            yield _Clearance(event, i, lead, "red-yellow", f"link {i} had less than its {lead:g} s")
    rising = {i for i in terms.links if rank(state[i]) > rank(before[i])}
    for (other, i), needed in terms.intergreens.items() if rising else ():
        if (
            i in rising
            and needed
            and not (rank(state[other]) or (rank(state[i]) == 1 and (other, i) in terms.yielding))
        ):
            detail = f"link {i} started under {needed:g} s after link {other} ended"
            yield _Clearance("ended", other, needed, "clearance", detail)


def _spells(seen: Evidence, link: int, level: int, green: bool = True) -> Iterator[tuple[float, float]]:
    """When the link had at least this rank, or had not."""
    start, inside = None, {state for state in seen.looks if (rank(state[link]) >= level) == green}
    for time, state in seen.log:
        if state in inside:
            start = time if start is None else start
        elif start is not None:
            yield start, time
            start = None
    if start is not None:
        yield start, seen.end


def _alike(terms: Terms, seen: Evidence, *by_link: dict[int, float]) -> list[int]:
    """One of each set of links that the log and these terms do not tell apart."""
    kinds = {(tuple(s[i] for s in seen.looks), *(own.get(i) for own in by_link)): i for i in reversed(terms.links)}
    return sorted(kinds.values())


def _minimums(terms: Terms, seen: Evidence) -> Iterator[Finding]:
    log, first = seen.log, seen.log[0][0]
    for i in _alike(terms, seen, terms.least, terms.least_priority, terms.link_least):
        least = max(terms.least.get(i, 0.0), terms.link_least.get(i, 0.0))
        for level, needed in ((1, least), (2, terms.least_priority.get(i, 0.0))):
            for start, stop in _spells(seen, i, level):
                if first < start and stop < seen.end and seen.short(start, stop, needed):
                    yield stop, "minimum green", f"link {i} had {stop - start:g} s, under {needed:g} s"
    for (_, before), (start, state), (stop, _) in zip(log, log[1:], log[2:], strict=False):
        low = 0.0 if seen.held_at(start, stop) else terms.greens.get(seen.looks[state], (0.0, 0.0))[0]
        if seen.short(start, stop, low) and any(rank(state[i]) > rank(before[i]) for i in terms.links):
            yield stop, "minimum green", f"{state} lasted {stop - start:g} s, under {low:g} s"


def _overstayed(seen: Evidence, calls: Sequence[Call], due: float, stop: float) -> float | None:
    """When a green that was to end by `due` if anybody waited, and went on until `stop`, should have ended."""
    due, stop = max(due, seen.tenure.start + seen.tick), min(stop, seen.tenure.end)
    late = (
        max(due, call.start + seen.tick)
        for call in calls
        if min(call.end, stop) > max(due, call.start + seen.tick) + _ROUNDING
    )
    return min(late, default=None)


def _maximums(terms: Terms, seen: Evidence) -> Iterator[Finding]:
    @cache
    def limits(state: str) -> tuple[float, float]:
        if not state:
            return math.inf, math.inf
        low, high = terms.greens.get(state, (0.0, math.inf))
        high = float(np.ceil(high / seen.step - 1e-6)) * seen.step  # It may be a clearance, which is rounded up.
        # A minimum outranks a maximum.
        least = max([low, *(terms.link_least.get(i, 0.0) for i in terms.links if rank(state[i]))]) + seen.tick
        least = max([least, *(need + 1 + seen.tick for i, need in terms.crossing.items() if rank(state[i]))])
        return high, max(high, least, seen.longest_green)

    stage_of = cache(partial(_stage_shown_as, terms, seen.junction))
    for (start, state), (stop, _) in pairwise([*seen.log, (seen.end, "")]) if seen.calls else ():
        held_at = seen.held_at(start, stop)
        high, most = limits(whole := stage_of(seen.looks[state], bool(held_at)))
        if whole != seen.looks[state]:  # The changes to either side may not show, but for when they were set.
            green = max(b - a for a, b in pairwise([start, *held_at, stop]))
            most += min(stop - start - green, 2 * _longest_change(terms, seen))
        if stop - start > most + _ROUNDING:
            held = [c for c in seen.calls if c.start < stop and c.end > start and is_held(terms, c, whole)]
            if _overstayed(seen, held, start + most, stop):
                yield stop, "maximum green", f"{state} lasted {stop - start:g} s, over {high:g} s, while others waited"


def _stage_shown_as(terms: Terms, junction: Junction, look: str, holding: bool) -> str:
    """The program's green that looks so with some vehicles' signal groups kept red; empty if several do."""
    if look in terms.states and not holding:
        return look
    kept = [i for i, letter in enumerate(look) if letter != "r" or i in junction.walk_indices]
    wholes = [whole for whole in terms.greens if whole != look and all(look[i] == whole[i] for i in kept)]
    return wholes[0] if len(wholes) == 1 else "" if wholes else look


def _longest_change(terms: Terms, seen: Evidence) -> float:
    return max([0.0, *terms.intergreens.values(), *terms.yellow.values()]) + seen.tick + _ROUNDING


def _late_starts(terms: Terms, seen: Evidence) -> Iterator[Finding]:
    """A yielding turn that was kept red does not start under a flow that has long been running."""
    longest_change = _longest_change(terms, seen)
    for (since, before), (time, state) in pairwise(seen.log) if terms.joins is not None else ():
        if time - since > longest_change and seen.looks[before] not in terms.states:
            for turn, foe in sorted(traps(seen.junction, state, before).difference(terms.joins or ())):
                yield time, "late start", f"yielding link {turn} started while link {foe} ran"


def is_held(terms: Terms, call: Call, state: str) -> bool:
    return any(i in terms.links for i in call.links) and not any(state[i] in _COVERED_BY for i in call.links)


def _link_maximums(terms: Terms, seen: Evidence) -> Iterator[Finding]:
    """A green may outlast its maximum while one that began beside it serves its minimum."""
    minimum = max(
        [
            0.0,
            *terms.least.values(),
            *terms.least_priority.values(),
            *terms.link_least.values(),
            *(low for low, _ in terms.greens.values()),
        ]
    )
    grace = minimum + max(terms.intergreens.values(), default=0.0) + 2 * seen.tick
    for i in _alike(terms, seen, terms.link_most) if seen.calls and terms.link_most else ():
        most, beside = terms.link_most.get(i, math.inf) + seen.tick, [state for state in terms.states if rank(state[i])]
        for start, stop in _spells(seen, i, 1):
            least = max(terms.least.get(i, 0.0), terms.link_least.get(i, 0.0), seen.longest_green) + seen.tick
            if stop - start > max(most, least) + _ROUNDING:
                held = [
                    c
                    for c in seen.calls
                    if c.start < stop and c.end > start and all(is_held(terms, c, s) for s in beside)
                ]
                due = _overstayed(seen, held, start + max(most, least, minimum + seen.tick), stop)
                for time in (time for time, _ in seen.log if start < time < stop) if due else ():
                    due = max(due, time + grace) if due and time <= due + _ROUNDING else due
                if due and _overstayed(seen, held, due, stop):
                    yield (
                        stop,
                        "maximum green",
                        f"link {i} had {stop - start:g} s, over {most:g} s, while others waited",
                    )


def _waits(terms: Terms, seen: Evidence) -> Iterator[Finding]:
    # Where the program's own cycle is the limit, rounding each interval up to whole steps may add to it.
    limit = max(
        _WAIT,
        terms.cycle + seen.tick * terms.phases * (terms.quickest_lap + seen.tick * terms.phases > terms.cycle),
        terms.quickest_lap,
    )
    walks = seen.junction.walk_indices
    reds: dict[tuple[bool, ...], list[tuple[float, float]]] = {}  # the long ones, for links that are alike
    for i in terms.links if seen.tenure.start < math.inf else ():
        if (kind := tuple(bool(rank(state[i])) for state in seen.looks)) not in reds:
            reds[kind] = [(start, stop) for start, stop in _spells(seen, i, 1, green=False) if stop - start > limit]
        for start, stop in reds[kind]:
            start, stop = max(start, seen.tenure.start), min(stop, seen.tenure.end)
            if stop - start > limit + _ROUNDING:
                waits = [min(stop, call.end) - max(start, call.start) for call in seen.calls if i in call.links]
                wait = stop - start if i in terms.recalled else max(waits, default=0.0)
                if wait > limit + _ROUNDING:
                    yield stop, "maximum wait", f"somebody waited {wait:g} s for link {i}"
                elif stop - start > max(_RED, limit) + _ROUNDING and i not in walks:
                    yield stop, "longest red", f"link {i} had no green for {stop - start:g} s"


def _crossings(terms: Terms, seen: Evidence) -> Iterator[Finding]:
    """After a hand-back, the user's own program has the word."""
    cuts_across = cache(seen.junction.cuts_across)
    for walk, needed in terms.crossing.items():
        began = -math.inf
        for (_, before), (time, state) in pairwise(seen.log):
            if rank(state[walk]) and not rank(before[walk]):
                began = time
            elif seen.short(began, time, needed) and time <= seen.tenure.end and cuts_across(walk, before, state):
                if seen.tenure.start <= began or seen.tenure.start == math.inf:
                    yield time, "crossing time", f"link {walk} gave {time - began:g} s to cross, under {needed:.1f} s"
                began = -math.inf
