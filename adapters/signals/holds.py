"""Keeps signal groups red within a stage, to hold traffic back.

A held group misses one of its greens, or the rest of one. It starts again only where the program would start it, so
every change keeps its length, and no group ever joins a stage late.
"""

from collections import defaultdict
from collections.abc import Collection
from itertools import takewhile

from adapters.files.letters import GREEN, YELLOW, rank
from adapters.signals.changes import Change
from adapters.signals.stages import Cycle, Interval

Links = frozenset[int]
LIT = GREEN + YELLOW


def signal_groups(cycle: Cycle) -> list[Links]:
    """The links of one approach that the program always shows alike. Those that it never stops are left out."""
    states, groups = [interval.state for interval in cycle.intervals()], defaultdict[object, set[int]](set)
    roads = {link.index: link.source.rpartition("_")[0] for link in cycle.junction.links}
    walks = {crossing.index for crossing in cycle.junction.crossings}
    for link in (link for link in cycle.links if link not in walks):
        letters = "".join(state[link] for state in states)
        if set(letters) & set("rs") and not set(letters) & set("Oo"):
            groups[roads[link], tuple(rank(letter) > 0 for letter in letters)].add(link)
    return [frozenset(links) for links in groups.values()]


def showing(state: str, links: Collection[int], letter: str = "r") -> str:
    return "".join(letter if i in links and own != "s" else own for i, own in enumerate(state))


def starting(group: Links, old: str, change: Change, new: str) -> bool:
    """Whether the change starts a green for all of it."""
    states = [old, *(interval.state for interval in change)]
    return all(rank(new[i]) and not all(state[i] in LIT for state in states) for i in group)


def carried(group: Links, change: Change, new: str) -> bool:
    """Whether some of its green lasts through the change."""
    return any(rank(new[i]) and all(interval.state[i] in LIT for interval in change) for i in group)


def held_change(change: Change, before: Links, after: Links) -> Change:
    """The change without the ends of the greens that were held, or the starts of those that will be."""
    dark: list[set[int]] = [set() for _ in change]
    for link in before | after:
        letters = [interval.state[link] for interval in change]
        ending = len(list(takewhile(LIT.__contains__, letters))) * (link in before)
        begun = len(list(takewhile((GREEN + "u").__contains__, reversed(letters)))) * (link in after)
        for k, links in enumerate(dark):
            if k < ending or k >= len(change) - begun or link in before & after:
                links.add(link)
    return tuple(
        Interval(showing(own.state, links), own.duration) if links else own
        for own, links in zip(change, dark, strict=True)
    )


def able_to_end(cycle: Cycle, state: str, groups: list[Links]) -> Links:
    """Those of these green groups that can end together while the rest goes on, with no yellow trap."""
    while True:
        links = frozenset[int]().union(*groups)
        trapped = {turn for turn, _ in cycle.junction.traps(state, showing(state, links, "y"))}
        if not trapped:
            return links
        groups = [group for group in groups if not group & trapped]
