"""Checks one light's log against a user's rules: the order of its stages, its cycle, and tighter greens and walks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from adapters.audit.checks import Evidence, Finding, is_held, timing_findings
from adapters.audit.terms import Terms
from adapters.files.letters import rank

_ROUNDING = 0.011  # s


class Green(NamedTuple):
    """A stage, or a NEMA phase."""

    name: str
    state: str
    least: float  # s
    most: float
    always: bool  # whether it may never be left out


@dataclass(frozen=True)
class Card:
    """A user's rules for one program, which are about its stages and so have to name them. Times are seconds."""

    program: str
    greens: Sequence[Green]
    rings: Sequence[Sequence[int]]  # of greens, in order
    stages: Sequence[tuple[str, Sequence[int]]]  # each one's state, and its green in each ring
    opening: frozenset[int]  # the stages that a cycle begins with, in a free sequence
    changing: frozenset[str]  # the states that changes show
    longest_change: float
    ordered: bool
    min_cycle: float
    max_cycle: float
    may_rest: bool  # whether a cycle may run over while nobody waits
    walks: dict[int, tuple[float, float]]  # by link: its least green, and the time to cross
    outranking: float  # a green that some minimum may ask for, over any maximum


class _Visit(NamedTuple):
    stage: int
    start: float
    stop: float
    follows: bool  # whether nothing can have come unseen since the one before


def rule_findings(card: Card, terms: Terms, seen: Evidence) -> list[Finding]:
    visits = list(_visits(card, seen))
    timings = timing_findings(_tightened(card, terms, seen), replace(seen, longest_green=card.outranking))
    return [*timings, *_sequence(card, seen, visits), *_cycles(card, terms, seen, visits)]


def _tightened(card: Card, terms: Terms, seen: Evidence) -> Terms:
    greens, least, most = dict(terms.greens), dict(terms.link_least), dict(terms.link_most)
    priority, changing = dict(terms.least_priority), set(map(seen.look, card.changing))
    if len(card.rings) == 1:
        for look in {seen.look(green.state) for green in card.greens} & greens.keys():
            own = [green for green in card.greens if seen.look(green.state) == look]
            low = greens[look][0] if look in changing else min(green.least for green in own)
            greens[look] = low, max(green.most for green in own)
    else:
        for i in terms.links:
            priority[i] = min((green.least for green in card.greens if rank(green.state[i]) == 2), default=0.0)
            if len(own := [green for green in card.greens if rank(green.state[i])]) == 1:
                least[i], most[i] = own[0].least, own[0].most
    least |= {i: max(walk, least.get(i, 0.0)) for i, (walk, _) in card.walks.items()}
    crossing = {i: seconds for i, (_, seconds) in card.walks.items() if seconds}
    return replace(
        terms,
        greens=greens,
        link_least=least,
        link_most=most,
        least_priority=priority,
        crossing=terms.crossing | crossing,
    )


def _visits(card: Card, seen: Evidence) -> Iterator[_Visit]:
    """A stage in which a group is held may look like any other, so it is not known."""
    looks, changing = [seen.look(state) for state, _ in card.stages], set(map(seen.look, card.changing))
    last: _Visit | None = None
    for (start, state), (stop, _) in pairwise([*seen.log, (seen.end, "")]):
        alike = [k for k, look in enumerate(looks) if look == seen.looks[state]]
        if seen.looks[state] in changing:
            alike = [k for k in alike if not seen.short(start, stop, _least(card, k))]
        if alike and not seen.held_at(start, stop):
            before = last.stage if last else -1
            stage = min(alike, key=lambda k: (k - before - 1) % len(looks))
            yield (last := _Visit(stage, start, stop, last is not None and not seen.held_at(last.start, start)))


def _least(card: Card, stage: int) -> float:
    return min(card.greens[green].least for green in card.stages[stage][1])


def _moves(card: Card, old: _Visit, new: _Visit) -> Iterator[tuple[Sequence[int], int, int]]:
    """Each ring, and its places before and after."""
    for ring, a, b in zip(card.rings, card.stages[old.stage][1], card.stages[new.stage][1], strict=True):
        yield ring, ring.index(a), ring.index(b)


def _goes_round(card: Card, old: _Visit, new: _Visit) -> bool:
    return any(after < before for _, before, after in _moves(card, old, new))


def _sequence(card: Card, seen: Evidence, visits: Sequence[_Visit]) -> Iterator[Finding]:
    for old, new in ((old, new) for old, new in pairwise(visits) if new.follows):
        (_, shown), (state, coming) = card.stages[old.stage], card.stages[new.stage]
        laps = _goes_round(card, old, new)
        passed = {
            ring[k % len(ring)] for ring, a, b in _moves(card, old, new) for k in range(a + 1, b + laps * len(ring))
        }
        for green in (card.greens[k] for k in sorted(passed.difference(shown, coming))):
            # A change may begin before it shows.
            since = old.stop - card.longest_change - _ROUNDING
            waiting = (call for call in seen.calls if card.ordered and call.start < since and call.end > old.stop)
            if green.always or any(_gains(call.links, green.state, state) for call in waiting):
                yield (
                    old.stop,
                    "sequence",
                    f"{green.name} was left out{'' if green.always else ' although it was called'}",
                )


def _gains(links: Sequence[int], state: str, instead: str) -> bool:
    """A green that the lane does not get instead, or priority for all of it."""
    ranks = [(rank(state[i]), rank(instead[i])) for i in links]
    return any(own and not other for own, other in ranks) or all(own > other for own, other in ranks)


def _cycles(card: Card, terms: Terms, seen: Evidence, visits: Sequence[_Visit]) -> Iterator[Finding]:
    own: list[_Visit] = []  # those of the cycle so far, if its start was seen
    spare = _ROUNDING + (seen.step * terms.phases if seen.tenure.start == math.inf else seen.tick - 2 * _ROUNDING)
    for old, new in pairwise(visits):
        if not new.follows:
            own = []
        elif (
            _goes_round(card, old, new) if card.ordered else old.stage not in card.opening and new.stage in card.opening
        ):
            if own and (length := new.start - own[0].start) < card.min_cycle - spare:
                yield new.start, "minimum cycle", f"a cycle took {length:g} s, under {card.min_cycle:g} s"
            if own and length > card.max_cycle + spare and not (card.may_rest and _rested(card, terms, seen, own)):
                yield new.start, "maximum cycle", f"a cycle took {length:g} s, over {card.max_cycle:g} s"
            own = [new]
        elif own:
            own.append(new)


def _rested(card: Card, terms: Terms, seen: Evidence, cycle: Sequence[_Visit]) -> bool:
    """Whether nobody waited, at some time when a green might have had to end for the cycle's sake."""
    rest = sum(green.least + card.longest_change + 2 * seen.tick for green in card.greens)
    for visit in cycle:
        time, state = max(visit.start, cycle[0].start + card.max_cycle - rest), card.stages[visit.stage][0]
        for call in sorted((c for c in seen.calls if c.end > time and is_held(terms, c, state)), key=lambda c: c.start):
            time = max(time, call.end) if call.start <= time + _ROUNDING else time
        if time <= visit.stop:
            return True
    return False
