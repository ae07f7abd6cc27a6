"""Builds the safe way from any stage to any other, out of the program's own yellows and clearances."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

from adapters.files.letters import YELLOW, rank
from adapters.signals.clock import SLACK
from adapters.signals.stages import DEFAULT_MAXIMUM, Cycle, Interval

Change = tuple[Interval, ...]


def can_skip(cycle: Cycle) -> bool:
    """False if some link is green only between stages: skipping would never serve it."""
    return all(any(rank(stage.state[link]) for stage in cycle.stages) for link in cycle.links)


def program_traps(cycle: Cycle) -> set[tuple[int, int]]:
    states = [interval.state for interval in cycle.intervals()]
    return {pair for before, after in pairwise(states + states[:1]) for pair in cycle.junction.traps(before, after)}


@dataclass(frozen=True)
class Clearances:
    """By link, s."""

    yellow: Mapping[int, float]
    total: Mapping[int, float]  # from the end of its green until others may start
    red_yellow: Mapping[int, float]


def clearances(*cycles: Cycle) -> Clearances:
    """The longest that any of one light's programs gives each link."""
    junction, endings = cycles[0].junction, [ending for cycle in cycles for ending in cycle.endings]
    walks = junction.walk_indices
    yellow, total, red_yellow = {}, {}, {}
    for link in junction.indices:
        own = [e for e in endings if e.link == link]
        if not own or not (link in walks or any(e.yellow for e in own)):
            # A link that the program never ends, or never with a yellow, borrows the light's.
            own += [e for e in endings if e.link not in walks]
        yellow[link] = max((e.yellow for e in own if (e.link in walks) == (link in walks)), default=0.0)
        total[link] = max((e.clearance for e in own), default=0.0)
        leads = (sum(i.duration for i in stage.change if i.state[link] == "u") for stage in cycles[0].stages)
        red_yellow[link] = max(leads)
    return Clearances(yellow, total, red_yellow)


def safe_change(cycle: Cycle, old: str, new: str, ending: Collection[int], times: Clearances) -> Change:
    """From one state to another. The links in `ending` stop on the way, even if they are to start again."""
    walks = cycle.junction.walk_indices
    starting = {i for i in times.total if rank(new[i]) and (i in ending or not rank(old[i]))}
    need = {i: max(times.total[i], times.yellow[i] + times.red_yellow[i] * (i in starting)) for i in ending}
    total = max([0.0, *need.values(), *(times.red_yellow[i] for i in starting)])
    # Vehicles all stop together, which rules out new traps, and as late as the pedestrians' clearance allows.
    stop = total - max((need[i] for i in ending if i not in walks), default=0.0)
    stops = {i: 0.0 if i in walks else stop for i in ending}
    states = [interval.state for interval in cycle.intervals()]

    def letter(i: int, time: float) -> str:
        if i in ending and time < stops[i] + times.yellow[i]:
            return old[i] if time < stops[i] else next((s[i] for s in states if s[i] in YELLOW), "y")
        if i in starting and time >= total - times.red_yellow[i]:
            return "u"
        return "r" if i in ending or (old[i] == "s" and new[i] == "r") else old[i]

    cuts = {0.0, total, *stops.values(), *(stops[i] + times.yellow[i] for i in ending)}
    cuts |= {total - times.red_yellow[i] for i in starting}
    spans = [(a, b) for a, b in pairwise(sorted(cuts)) if b - a > SLACK]
    return tuple(Interval("".join(letter(i, (a + b) / 2) for i in range(len(old))), b - a) for a, b in spans)


def all_changes(cycle: Cycle, skipping: bool) -> list[dict[int, Change]]:
    """For each stage, the stages that may follow it and the intervals on the way."""
    count = len(cycle.stages)
    changes = [{cycle.after(number): stage.change} for number, stage in enumerate(cycle.stages)]
    if count <= 2 or not can_skip(cycle):
        return changes

    def look(state: str) -> str:
        return "".join(state[link] for link in cycle.links)

    looks, times, traps = {look(stage.state) for stage in cycle.stages}, clearances(cycle), program_traps(cycle)
    for start, ways in enumerate(changes):
        old = cycle.stages[start]
        for goal in () if old.in_order else range(count) if skipping else _past_walks(cycle, start):
            if goal in ways or look(old.state) == look(cycle.stages[goal].state):
                continue
            lead = _walk_lead(cycle, goal)
            new = (lead[0] if lead else cycle.stages[goal]).state
            change = (*safe_change(cycle, old.state, new, _ending(cycle, old.state, new, traps), times), *lead)
            # An all-red that looks like a stage would read as that stage cut short.
            own = {look(i.state) for i in (*old.change, *cycle.stages[goal - 1].change)}
            # Vehicles keep their green while a walk clears, and a program may give that longer than any green may last.
            if not any(look(i.state) in looks - own or i.duration > DEFAULT_MAXIMUM for i in change):
                ways[goal] = change
    return changes


def way_in(cycle: Cycle, state: str, times: Clearances) -> tuple[Change, int]:
    """From a steady state that is not of this program, to one of its stages."""
    links, lap = list(times.total), list(enumerate(cycle.lap))
    covering = [k for k, stage in lap if all(state[i] in (stage.state[i], "r", "s") for i in links)]
    if covering:
        goal = min(covering, key=lambda k: sum(cycle.stages[k].state[i] != state[i] for i in links))
        return safe_change(cycle, state, cycle.stages[goal].state, (), times), goal
    green = [i for i in links if rank(state[i])]
    goal = min(lap, key=lambda each: sum(rank(each[1].state[i]) > 0 for i in green))[0]  # Those on red go first.
    lead = _walk_lead(cycle, goal)
    return (*safe_change(cycle, state, (lead[0] if lead else cycle.stages[goal]).state, green, times), *lead), goal


def way_out(cycle: Cycle, state: str, times: Clearances) -> Change:
    """From a steady state to all red."""
    return safe_change(cycle, state, "r" * len(state), [i for i in times.total if rank(state[i])], times)


def settling(cycle: Cycle, state: str, times: Clearances) -> Change:
    """Makes a steady state of any. Nothing is known of its past, so its yellows and greens get their whole time."""
    steady = "".join("r" if letter in YELLOW + "u" else letter for letter in state)
    yellow = max((times.yellow[i] for i in times.total if state[i] in YELLOW), default=0.0)
    greens = (
        min((s.minimum for s in cycle.stages if rank(s.state[i])), default=0.0) for i in times.total if rank(state[i])
    )
    rest = max([yellow + 1, *times.total.values(), *greens]) - yellow
    return (*[Interval(state.replace("u", "r"), yellow)] * (yellow > 0), Interval(steady, rest))


def off_program(change: Change, size: int) -> Change:
    """The same intervals, for showing outside the program that they come from."""
    return tuple(replace(i, state=i.state[:size].ljust(size, "r"), phase=None) for i in change)


def _past_walks(cycle: Cycle, start: int) -> list[int]:
    """The stages that a light which keeps its order comes to, if it leaves out walks that nobody has asked for."""
    driven = [i for i in cycle.links if i not in cycle.junction.walk_indices]
    stopping = [i for i in driven if not all(rank(stage.state[i]) for stage in cycle.stages)]
    order, goals = cycle.onward(start), []
    for passed, goal in pairwise(order[1:]):
        if any(rank(cycle.stages[passed].state[i]) for i in stopping):
            break
        goals.append(goal)
    return goals


def _ending(cycle: Cycle, old: str, new: str, accepted: set[tuple[int, int]]) -> set[int]:
    """Links that lose their green or their priority, and the foes that must stop with them."""
    ending = {i for i in cycle.links if rank(old[i]) > rank(new[i])}
    while True:
        shown = "".join("y" if i in ending else letter for i, letter in enumerate(old))
        foes = {foe for _, foe in cycle.junction.traps(old, shown) - accepted}
        if not foes:
            return ending
        ending |= foes


def _walk_lead(cycle: Cycle, goal: int) -> Change:
    """The head start that the program gives pedestrians before this stage."""
    change, earlier = cycle.lap[goal - 1].change, cycle.lap[goal - 1].state
    walks = [i for i in cycle.links if i in cycle.junction.walk_indices]

    def leads(state: str) -> bool:
        early = any(rank(state[i]) and not rank(earlier[i]) for i in walks)
        return early and not any(state[i] in YELLOW + "u" for i in cycle.links)

    first = len(change)
    while first and leads(change[first - 1].state):
        first -= 1
    return change[first:]
