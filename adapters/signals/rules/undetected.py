"""A stage that no detector watches keeps its program's green, and its place in the order."""

from collections.abc import Mapping
from dataclasses import replace

from adapters.files.letters import rank
from adapters.signals.rules.limits import Limits, OwnLimits
from adapters.signals.stages import Cycle


def undetected_stages(cycle: Cycle, unwatched: Mapping[str, bool]) -> list[int]:
    """Those with no detector at all, or with a lane of which nothing is known, which may be the busiest.

    `unwatched` lanes tell whether a light feeds them. Links that are always green do not count.
    """
    links = [link for link in cycle.junction.links if not all(rank(s.state[link.index]) for s in cycle.stages)]
    lanes = [{link.source for link in links if rank(stage.state[link.index])} for stage in cycle.lap]
    unknown = {lane for lane, fed in unwatched.items() if not fed}
    return [number for number, own in enumerate(lanes) if own and (own <= unwatched.keys() or own & unknown)]


def keeping_greens(limits: Limits, cycle: Cycle, stages: list[int]) -> Limits:
    greens = {k: min(max(cycle.stages[k].duration, cycle.stages[k].minimum), cycle.stages[k].maximum) for k in stages}
    kept = (OwnLimits(number, green, green, recall=True) for number, green in greens.items())
    others = (own for own in limits.stage if own.number not in greens)
    return replace(limits, stage=(*others, *kept), sequence=limits.sequence if limits.ordered else "ordered")
