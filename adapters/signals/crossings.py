"""Gives people time to cross: from the start of a walk to the next green of the traffic that it crosses."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from adapters.files.letters import rank
from adapters.sensing.roads import Junction
from adapters.signals.groups import Changes, Group, carried_through, green_for
from adapters.signals.rules.limits import Limits
from adapters.signals.stages import Cycle, Interval


def walk_groups(cycle: Cycle, changes: Changes, limits: Limits) -> Iterator[Group]:
    """A least green for each walk that could otherwise be too short, whichever stages come before and after."""
    for walk in (link for link in cycle.links if link in cycle.junction.walk_indices):
        stages = frozenset(k for k, stage in enumerate(cycle.stages) if rank(stage.state[walk]))
        carried = carried_through(stages, changes, walk)
        ways = [(a, b, change) for a, own in enumerate(changes) for b, change in own.items() if (a, b) not in carried]
        leads = [green_for(change[::-1], walk) for _, goal, change in ways if goal in stages]
        tails = [_tail(cycle, walk, start, goal, change) for start, goal, change in ways if start in stages]
        if leads and tails:
            speed = limits.walking_speed
            needed = math.ceil(cycle.junction.crossing_time(walk, speed)) if speed else _needed(cycle, walk)
            runs_on = min(green_for(change, walk) for start, _, change in ways if start in stages)
            least = max(needed - min(tails), (limits.walk or 0.0) - runs_on) - min(leads)
            if least > min(cycle.stages[k].minimum for k in stages):
                yield Group(stages, carried, least, math.inf)


def with_walks_between_stages(cycle: Cycle) -> Cycle:
    """A walk that starts and ends within a change keeps its own length. The stages after it make up the rest."""
    stages = list(cycle.stages)
    for walk in (link for link in cycle.links if link in cycle.junction.walk_indices):
        for number, stage in enumerate(cycle.stages):
            if not rank(stage.state[walk]) and not rank(cycle.stages[cycle.after(number)].state[walk]):
                states = [interval.state for interval in stage.change]
                first = next((k for k, state in enumerate(states) if rank(state[walk])), None)
                way = list(stage.change[first:]) if first is not None else []
                for k in cycle.onward(cycle.after(number)) if way else ():
                    way.append(Interval(stages[k].state, 0.0))
                    if _until_conflict(cycle.junction, walk, way) is not None:
                        break
                    way += stages[k].change
                    rest = _until_conflict(cycle.junction, walk, way) or sum(interval.duration for interval in way)
                    if (wanted := min(stages[k].duration, _needed(cycle, walk) - rest)) > stages[k].minimum:
                        stages[k] = replace(stages[k], minimum=wanted, in_order=True)
                    way.append(Interval(way[-1].state, stages[k].minimum))
    return replace(cycle, stages=tuple(replace(each, maximum=max(each.minimum, each.maximum)) for each in stages))


def _needed(cycle: Cycle, walk: int) -> float:
    """The time that it takes, or what the program gives at its own durations if that is less."""
    program = cycle.program
    lap = [Interval(program.phases[k].state, program.phases[k].duration) for k in program.order()]
    starts = [k for k, each in enumerate(lap) if rank(each.state[walk]) and not rank(lap[k - 1].state[walk])]
    given = [_until_conflict(cycle.junction, walk, (lap * 2)[k:]) for k in starts]
    return min([math.ceil(cycle.junction.crossing_time(walk)), *(seconds or 0.0 for seconds in given)])


def _tail(cycle: Cycle, walk: int, start: int, goal: int, change: Sequence[Interval]) -> float:
    """The least time from leaving a stage until the walk's foes start."""
    way = [Interval(cycle.stages[start].state, 0.0), *change, Interval(cycle.stages[goal].state, 0.0)]
    seconds = _until_conflict(cycle.junction, walk, way)
    return sum(interval.duration for interval in change) + cycle.stages[goal].minimum if seconds is None else seconds


def _until_conflict(junction: Junction, walk: int, way: Sequence[Interval]) -> float | None:
    """From the start of `way`; None if it has no conflict."""
    elapsed = 0.0
    for before, interval in pairwise(way):
        elapsed += before.duration
        if junction.cuts_across(walk, before.state, interval.state):
            return elapsed
    return None
