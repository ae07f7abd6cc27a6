"""States a program's limits for the audit."""

from adapters.audit.terms import Terms
from adapters.files.letters import rank
from adapters.signals.changes import program_traps
from adapters.signals.lights import MAX_WAIT
from adapters.signals.stages import Cycle


def terms_of(cycle: Cycle, tick: float) -> Terms:
    # Where the program's own cycle is the limit, rounding each interval up to whole steps may add to it.
    shortest = sum(stage.minimum + stage.change_time for stage in cycle.stages)
    return Terms(
        light=cycle.program.light,
        junction=cycle.junction,
        links=cycle.links,
        phases=frozenset(phase.state for phase in cycle.program.phases),
        traps=program_traps(cycle),
        yellow={i: min((e.yellow for e in cycle.endings if e.link == i), default=0.0) for i in cycle.links},
        red_yellow=_red_yellows(cycle),
        intergreens=_intergreens(cycle),
        greens=_greens(cycle),
        longest_wait=max(MAX_WAIT, cycle.length, shortest + tick * len(cycle.intervals())),
    )


def _intergreens(cycle: Cycle) -> dict[int, dict[int, float]]:
    intergreens: dict[int, dict[int, float]] = {link: {} for link in cycle.links}
    states = [interval.state for interval in cycle.intervals()]
    for i in cycle.links:
        own = [e for e in cycle.endings if e.link == i]
        for j in cycle.links if own else ():
            if (i, j) in cycle.junction.foes or not any(rank(s[i]) and rank(s[j]) for s in states):
                intergreens[j][i] = min(e.gaps.get(j, e.clearance) for e in own)
    return intergreens


def _red_yellows(cycle: Cycle) -> dict[int, float]:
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


def _greens(cycle: Cycle) -> dict[str, tuple[float, float]]:
    limits: dict[str, tuple[float, float]] = {}
    for stage in cycle.stages:
        low, high = limits.get(stage.state, (stage.minimum, stage.maximum))
        limits[stage.state] = min(low, stage.minimum), max(high, stage.maximum)
    for interval in (i for stage in cycle.stages for i in stage.change if i.state in limits):
        limits[interval.state] = min(limits[interval.state][0], interval.duration), limits[interval.state][1]
    return limits
