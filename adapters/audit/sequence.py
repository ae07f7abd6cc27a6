"""The terms of a program that is a sequence of phases. It finds no stages: it follows each link through the phases."""

import math
import xml.etree.ElementTree as ET
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

from adapters.audit.terms import LEAST_GREEN, LONGEST_GREEN, Terms
from adapters.files import xmlfiles
from adapters.files.letters import YELLOW, rank
from adapters.sensing.roads import Junction

_LONG = 10.0  # s. A green that lasts so long is no part of a clearance.


@dataclass(eq=False)
class _Node:
    """A phase, or several in a row that look the same."""

    state: str
    duration: float
    quickest: float  # as a clearance
    stated: float  # the sum of the minDur given,
    unstated: float  # and of the durations without one
    most: float  # the sum of maxDur, or else of the durations
    capped: bool
    stretches: bool
    after: list["_Node"]

    @property
    def floor(self) -> float:
        return self.stated + min(LEAST_GREEN, self.unstated)


def sequence_terms(logic: ET.Element, parameters: dict[str, str], junction: Junction) -> Terms:
    nodes = _graph(logic, sorted(junction.indices))
    links = tuple(i for i in sorted(junction.indices) if any(rank(node.state[i]) for node in nodes))
    steps = [(a, b) for a in nodes for b in a.after]
    calm = [node for node in nodes if not any(node.state[i] in YELLOW + "u" for i in links)]
    stopping = [i for i in links if not all(rank(node.state[i]) for node in nodes)]
    opening = {
        node for node in calm if any(_gains(earlier, node, links) for earlier in _back_to_calm(node, steps, calm))
    }

    def spell(link: int, inside: Callable[[str], object], time: Callable[[_Node], float]) -> float:
        starts = [b for a, b in steps if inside(b.state[link]) and not inside(a.state[link])]
        return min((_quickest_out(node, lambda n: inside(n.state[link]), time, ()) for node in starts), default=0.0)

    def least(link: int, level: int) -> float:
        floors = [min(node.floor, node.quickest) for node in calm if rank(node.state[link]) >= level]
        return min([*floors, spell(link, lambda letter: rank(letter) >= level, lambda node: node.quickest)])

    def ends_clearance(a: _Node, b: _Node) -> bool:
        if b in opening or (b in calm and b.stretches and any(rank(b.state[i]) for i in stopping)):
            return True
        walk_ended = any(rank(a.state[i]) and not rank(b.state[i]) for i in links)
        return b in calm and b.duration >= _LONG and any(rank(b.state[i]) for i in stopping) and not walk_ended

    intergreens: dict[tuple[int, int], float] = {}
    for (a, b), i in product(steps, links):
        if rank(a.state[i]) and not rank(b.state[i]):
            foes = [
                j
                for j in links
                if (i, j) in junction.foes or not any(rank(n.state[i]) and rank(n.state[j]) for n in nodes)
            ]
            for j, seconds in _starts(a, b, foes, ends_clearance, 0.0, ()):
                intergreens[i, j] = min(seconds, intergreens.get((i, j), math.inf))
    greens: dict[str, tuple[float, float]] = {}
    for node in (node for node in calm if any(rank(node.state[i]) for i in links)):
        low, high = greens.get(node.state, (math.inf, 0.0))
        ceiling = node.most if node.capped else max(LONGEST_GREEN, node.duration)
        greens[node.state] = (
            min(low, node.floor, node.quickest, ceiling),
            max(high, ceiling, node.floor, node.duration * (not node.stretches)),
        )
    limits = [
        {
            i: xmlfiles.seconds(text)
            for i in links
            if (text := parameters.get(f"link{end}Dur:{i}")) and logic.get("type") == "actuated"
        }
        for end in ("Min", "Max")
    ]
    branches = 1 + len(steps) - len(nodes)
    return Terms(
        links=links,
        states=frozenset(node.state for node in nodes),
        traps=frozenset(pair for a, b in steps for pair in traps(junction, a.state, b.state)),
        joins=frozenset(pair for a, b in steps for pair in traps(junction, b.state, a.state)),
        sudden=frozenset((i, rank(b.state[i])) for (a, b), i in product(steps, links) if falls(a.state[i], b.state[i])),
        yellow={i: spell(i, lambda letter: letter in YELLOW, lambda node: node.quickest) for i in links},
        red_yellow={
            i: spell(i, "u".__eq__, lambda node: node.quickest)
            for i in links
            if all(a.state[i] == "u" for a, b in steps if rank(b.state[i]) and not rank(a.state[i]))
        },
        intergreens=intergreens,
        least={i: least(i, 1) for i in links},
        least_priority={i: least(i, 2) for i in links},
        link_least=limits[0],
        link_most=limits[1],
        greens=greens,
        crossing={
            i: min(junction.crossing_time(i), *(_until_crossed(junction, i, b, ()) for b in starts))
            for i in junction.walk_indices.intersection(links)
            if (starts := [b for a, b in steps if rank(b.state[i]) and not rank(a.state[i])])
        },
        cycle=sum(node.duration for node in nodes),
        quickest_lap=branches * sum(node.floor if node in opening else node.duration for node in nodes),
        phases=branches * len(nodes),
    )


def falls(before: str, after: str) -> bool:
    """Whether a link loses its green, or its priority, with no yellow."""
    return rank(after) < rank(before) and after not in YELLOW


def traps(junction: Junction, before: str, after: str) -> set[tuple[int, int]]:
    """A driver who waits to turn sees the green end, and takes it that the opposing green has ended too."""
    driven = {link.index for link in junction.links}
    ended = [i for i in driven if rank(before[i]) == 1 and not rank(after[i])]
    return {(i, j) for i in ended for j in driven if (i, j) in junction.foes and rank(before[j]) and rank(after[j])}


def _graph(logic: ET.Element, indices: list[int]) -> list[_Node]:
    phases, static = logic.findall("phase"), logic.get("type", "static") == "static"
    nodes = []
    for phase in phases:
        duration, low, high = (xmlfiles.seconds(phase.get(key, "-1")) for key in ("duration", "minDur", "maxDur"))
        letters = phase.attrib["state"]
        state = "".join(
            letter if i in indices else "r" for i, letter in enumerate(letters[: max(indices, default=0) + 1])
        )
        quickest, most = min(duration, low if low > 0 else duration), high if high >= 0 else duration
        stretches = (low if low > 0 else duration) < (high if high > 0 else duration)
        nodes.append(
            _Node(state, duration, quickest, max(low, 0.0), duration * (low < 0), most, high >= 0, stretches, [])
        )
    for k, (phase, node) in enumerate(zip(phases, nodes, strict=True)):
        listed = [int(word) for word in phase.get("next", "").split() if 0 <= int(word) < len(nodes)]
        node.after = [nodes[n] for n in (listed[:1] if static else listed) or [(k + 1) % len(nodes)] if n != k]
    for node in list(nodes):
        while (
            node in nodes and len(node.after) == 1 and (twin := node.after[0]).state == node.state and twin is not node
        ):
            for name in ("duration", "quickest", "stated", "unstated", "most"):
                setattr(node, name, getattr(node, name) + getattr(twin, name))
            node.capped, node.stretches, node.after = (
                node.capped or twin.capped,
                node.stretches or twin.stretches,
                twin.after,
            )
            if not any(twin in other.after for other in nodes if other is not twin):
                nodes.remove(twin)
            elif twin in node.after:
                break
    return nodes


def _gains(before: _Node, after: _Node, links: tuple[int, ...]) -> bool:
    return any(rank(after.state[i]) > rank(before.state[i]) for i in links)


def _back_to_calm(node: _Node, steps: list[tuple[_Node, _Node]], calm: list[_Node]) -> list[_Node]:
    """The phases before this one, as far back as one with no yellow."""
    found = [a for a, b in steps if b is node]
    for each in found:
        found += [a for a, b in steps if b is each and each not in calm and a not in found]
    return found


def _quickest_out(
    node: _Node, inside: Callable[[_Node], object], time: Callable[[_Node], float], seen: tuple[_Node, ...]
) -> float:
    if not inside(node):
        return 0.0
    onward = (_quickest_out(after, inside, time, (*seen, node)) for after in node.after if after not in seen)
    return time(node) + min(onward, default=0.0)


def _until_crossed(junction: Junction, walk: int, node: _Node, seen: tuple[_Node, ...]) -> float:
    """From the start of this phase, at the program's own durations. It is 0 if no traffic need ever cross."""
    if node in seen:
        return -math.inf
    onward = (
        0.0 if junction.cuts_across(walk, node.state, b.state) else _until_crossed(junction, walk, b, (*seen, node))
        for b in node.after
    )
    seconds = node.duration + min(onward, default=-math.inf)
    return seconds if seen else max(seconds, 0.0)


def _starts(
    a: _Node, b: _Node, foes: list[int], over: Callable[[_Node, _Node], bool], seconds: float, seen: tuple[_Node, ...]
) -> Iterator[tuple[int, float]]:
    """When each foe may start: as soon as the program starts it, or else once the clearance is over."""
    done = over(a, b) or b in seen
    yield from ((j, seconds) for j in foes if done or rank(b.state[j]) > rank(a.state[j]))
    for after in () if done else b.after:
        yield from _starts(b, after, foes, over, seconds + b.quickest, (*seen, b))
