"""Reads a NEMA controller as stages: one phase of each ring, on one side of the barrier.

A change moves one ring or both. While one ring clears, the other may begin a change of its own.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

from adapters.files.letters import rank
from adapters.files.xmlfiles import whole_numbers
from adapters.sensing.roads import Junction
from adapters.signals.changes import Change, Clearances, program_traps, safe_change
from adapters.signals.clock import round_up
from adapters.signals.groups import Group, Overlap
from adapters.signals.programs import Phase, Program
from adapters.signals.rules.limits import Limits, recalled
from adapters.signals.rules.order import Order, Turn
from adapters.signals.stages import DEFAULT_MAXIMUM, Cycle, Ending, Stage

_PRECEDENCE = "Ggs"  # of the letters that two phases give one link
EVERY_PHASE = "1,2,3,4,5,6,7,8"  # SUMO's default for minRecall


class Unreadable(Exception):
    """Its text says what is wrong with the rings."""


@dataclass(frozen=True)
class _Movement:
    """A NEMA phase. Times are seconds."""

    number: int
    state: str
    minimum: float
    maximum: float
    yellow: float
    red: float
    recalled: bool

    @property
    def split(self) -> float:
        return self.maximum + self.yellow + self.red


_Pair = tuple[_Movement, _Movement]
_Side = tuple[list[_Movement], list[_Movement]]  # each ring's phases between two barriers


class Ringed(NamedTuple):
    cycle: Cycle
    changes: list[dict[int, Change]]
    groups: tuple[Group, ...]
    length: float  # s: a cycle of maximum greens
    order: Order
    overlaps: frozenset[Overlap]


def read_rings(program: Program, junction: Junction, step: float, skipping: bool, limits: Limits) -> Ringed:
    sides = _sides(program, junction, step, limits)
    lap = [each for side in sides for each in _lap(side)]
    pairs = [pair for pair, _ in lap]
    pairs += [pair for side in sides for pair in _pairs(side) if skipping and pair not in pairs]
    states = [_state(pair) for pair in pairs]
    links = tuple(i for i in sorted(junction.indices) if any(rank(state[i]) for state in states))
    frame = Cycle(program, junction, links, (), ())
    ways = {(a, b): _change(frame, pairs[a], pairs[b], step) for a, b in product(range(len(pairs)), repeat=2) if a != b}
    onward = [
        (k + 1) % len(lap) if k < len(lap) else pairs.index(_advanced(sides, pair)) for k, pair in enumerate(pairs)
    ]
    stages = []
    for k, pair in enumerate(pairs):
        most = min(phase.maximum for phase in pair)
        green, rejoins = (lap[k][1], None) if k < len(lap) else (most, onward[k])
        stages.append(Stage(states[k], green, 1.0, most, True, (), ways.get((k, onward[k]), ()), rejoins=rejoins))
    phases = list(dict.fromkeys(phase for pair in pairs for phase in pair))
    endings = (
        Ending(i, phase.yellow * (i not in junction.walk_indices), phase.yellow + phase.red, {})
        for phase in phases
        for i in links
        if rank(phase.state[i])
    )
    cycle = replace(frame, stages=tuple(stages), endings=tuple(endings))
    order = _order(sides, pairs, step)
    accepted, changes = program_traps(cycle), [{onward[k]: stage.change} for k, stage in enumerate(stages)]
    for (a, b), change in ways.items() if skipping else ():
        trapping = change and junction.traps(states[a], change[0].state) - accepted
        # Under a user's rules, a ring that backs up starts a new cycle for the other too.
        passing = limits.stated and any(order.turns[k].recalled for k in order.passed(a, b))
        if not trapping and not passing and _may_follow(sides, pairs[a], pairs[b]):
            changes[a][b] = change
    for k, stage in enumerate(stages if skipping else ()):
        least = min(max(phase.minimum for phase in pairs[k] if phase not in pairs[goal]) for goal in changes[k])
        stages[k] = replace(stage, minimum=least, maximum=max(least, stage.maximum))
    groups = tuple(_group(phase, pairs, changes) for phase in phases)
    length = max(sum(phase.split for side in sides for phase in side[ring]) for ring in range(2))
    overlaps = frozenset(_overlaps(sides, pairs, changes) if skipping else ())
    return Ringed(replace(cycle, stages=tuple(stages)), changes, groups, length, order, overlaps)


def _overlaps(sides: list[_Side], pairs: list[_Pair], changes: list[dict[int, Change]]) -> Iterator[Overlap]:
    """One ring goes on toward the barrier and then the other, which ends no link that the first has touched."""

    def moves(k: int, old: _Pair, new: _Pair) -> bool:
        ring = next(side[k] for side in sides if old[k] in side[k])
        return old[1 - k] is new[1 - k] and new[k] in ring[ring.index(old[k]) + 1 :]

    for a, b, c in product(range(len(pairs)), repeat=3):
        if (
            b in changes[a]
            and c in changes[b]
            and any(moves(k, pairs[a], pairs[b]) and moves(1 - k, pairs[b], pairs[c]) for k in range(2))
        ):
            first, middle, last = (_state(pairs[k]) for k in (a, b, c))
            if all(x == y for x, y, z in zip(first, middle, last, strict=True) if rank(y) > rank(z)):
                yield a, b, c


def _order(sides: list[_Side], pairs: list[_Pair], step: float) -> Order:
    phases = list(dict.fromkeys(phase for side in sides for ring in side for phase in ring))
    return Order(
        tuple(
            Turn(p.number, p.state, p.minimum, p.maximum, round_up(p.yellow, step) + round_up(p.red, step), p.recalled)
            for p in phases
        ),
        tuple(tuple(tuple(map(phases.index, ring)) for ring in side) for side in sides),
        tuple(tuple(map(phases.index, pair)) for pair in pairs),
    )


def phase_limits(phase: Phase, program: Program, junction: Junction, limits: Limits) -> tuple[float, float]:
    """Its least and its longest green. The least gives its walks time to cross, as far as the longest would."""
    least = phase.duration if phase.minimum is None else phase.minimum
    unstated = phase.duration if phase.minimum is None else max(phase.duration, DEFAULT_MAXIMUM)  # SUMO has no limit.
    most = max(least, unstated if phase.maximum is None else phase.maximum, 1.0)
    walks, clearance = [i for i in junction.walk_indices if rank(phase.state[i])], sum(_clearance(phase, program))
    least = max([least, *(min(most, math.ceil(junction.crossing_time(i)) - clearance) for i in walks)])
    number = next(iter(whole_numbers(phase.name)), 0)
    if number not in whole_numbers(program.parameters.get("maxRecall", "")):
        least, most = limits.of(limits.phase, number).tightened(least, most, True)
    for walk in walks:
        speed = limits.walking_speed
        least = max(
            least, limits.walk or 0.0, math.ceil(junction.crossing_time(walk, speed)) - clearance if speed else 0
        )
    return least, max(least, most)


def _clearance(phase: Phase, program: Program) -> list[float]:
    """Its yellow and its all-red."""
    return [max(0.0, program.seconds(phase.details.get(key, "0"))) for key in ("yellow", "red")]


def _sides(program: Program, junction: Junction, step: float, limits: Limits) -> list[_Side]:
    def numbers(key: str, default: str = "") -> list[int]:
        return whole_numbers(program.parameters.get(key, default))

    phases, at_most = {}, numbers("maxRecall")
    on_recall = {*numbers("minRecall", EVERY_PHASE), *at_most, *recalled(limits.phase)}
    for phase in (phase for phase in program.phases if whole_numbers(phase.name)):
        number, (least, most) = whole_numbers(phase.name)[0], phase_limits(phase, program, junction, limits)
        yellow, red = _clearance(phase, program)
        yellow = max(yellow, step)  # SUMO shows one step of it, even if there is none.
        least = most if number in at_most else max(least, 1.0)
        phases[number] = _Movement(number, phase.state, least, most, yellow, red, number in on_recall)
    barriers = numbers("coordinatePhases") or numbers("barrier2Phases"), numbers("barrierPhases")
    halves = []
    for k in range(2):
        ring = [number for number in numbers(f"ring{k + 1}") if number]
        ends = [barrier[k] for barrier in barriers if len(barrier) == 2]
        if len(set(ends)) < 2 or not set(ends) <= set(ring) <= phases.keys() or len(set(ring)) < len(ring):
            raise Unreadable(f"its ring{k + 1} does not list each of its phases once, with one at each barrier")
        ring = ring[ring.index(ends[1]) + 1 :] + ring[: ring.index(ends[1]) + 1]
        cut = ring.index(ends[0]) + 1
        halves.append(([phases[n] for n in ring[:cut]], [phases[n] for n in ring[cut:]]))
    sides = [(halves[0][k], halves[1][k]) for k in range(2)]
    if any(side[0][-1] is not side[1][-1] and (side[0][-1], side[1][-1]) not in _pairs(side) for side in sides):
        raise Unreadable("its rings share phases, but in different orders")
    return sides


def _pairs(side: _Side) -> list[_Pair]:
    """Phases that are in both rings run alone."""
    return [(a, b) for a, b in product(*side) if a is b or not (a in side[1] and b in side[0])]


def _lap(side: _Side) -> Iterator[tuple[_Pair, float]]:
    """The pairs that maximum greens bring about, and their greens. An overlap too short to serve is left out."""
    places, left = [0, 0], [ring[0].split for ring in side]
    while True:
        pair = side[0][places[0]], side[1][places[1]]
        last = [place + 1 == len(ring) for place, ring in zip(places, side, strict=True)]
        moving = [k for k in range(2) if not last[k]] or [0, 1]
        first = min(moving, key=left.__getitem__)
        if not any(last):
            coming = side[first][places[first] + 1]
            alone = (coming, pair[1]) if first == 0 else (pair[0], coming)
            if alone in _pairs(side) and left[1 - first] - left[first] > coming.yellow + coming.red + 5:
                moving = [first]
        seconds = min(left[k] for k in moving)
        yield pair, max(1.0, seconds - max(pair[k].yellow + pair[k].red for k in moving))
        if all(last):
            return
        for k in range(2):
            places[k] += k in moving
            left[k] = side[k][places[k]].split if k in moving else left[k] - seconds


def _advanced(sides: list[_Side], pair: _Pair) -> _Pair:
    """The next pair, as the ring that is behind goes on."""
    side = next(side for side in sides if pair in _pairs(side))

    def places(each: _Pair) -> list[int]:
        return [ring.index(phase) for ring, phase in zip(side, each, strict=True)]

    ahead = [p for p in _pairs(side) if p != pair and all(map(int.__ge__, places(p), places(pair)))]
    return min(ahead, key=lambda p: (sum(places(p)), max(places(p))))


def _may_follow(sides: list[_Side], old: _Pair, new: _Pair) -> bool:
    """No ring passes a phase on recall, and the phases that end can end together."""
    for k in range(2):
        ring = [*sides[0][k], *sides[1][k]]
        start = ring.index(old[k])
        passed = (ring * 2)[start + 1 : (ring * 2).index(new[k], start)]
        if any(phase.recalled and phase not in (*old, *new) for phase in passed):
            return False
    ending = [phase for phase in old if phase not in new]
    return bool(ending) and max(phase.minimum for phase in ending) <= min(phase.maximum for phase in ending)


def _state(phases: tuple[_Movement, ...]) -> str:
    columns = zip(*(phase.state for phase in phases), strict=True)
    return "".join(next((letter for letter in _PRECEDENCE if letter in column), column[0]) for column in columns)


def _change(frame: Cycle, old: _Pair, new: _Pair, step: float) -> Change:
    """A link that is as green afterwards runs on, as an overlap."""
    before, after, gone = _state(old), _state(new), [phase for phase in old if phase not in new]
    ending = [i for i in frame.links if rank(before[i]) > rank(after[i])]
    yellow, total = {}, {}
    for i in frame.junction.indices:
        own = [phase for phase in gone if rank(phase.state[i])]
        yellow[i] = max((round_up(phase.yellow, step) for phase in own), default=0.0)
        total[i] = yellow[i] + max((round_up(phase.red, step) for phase in own), default=0.0)
        yellow[i] *= i not in frame.junction.walk_indices
    return safe_change(frame, before, after, ending, Clearances(yellow, total, dict.fromkeys(total, 0.0)))


def _group(phase: _Movement, pairs: list[_Pair], changes: list[dict[int, Change]]) -> Group:
    stages = frozenset(k for k, pair in enumerate(pairs) if phase in pair)
    carried = frozenset((start, goal) for start in stages for goal in changes[start] if goal in stages)
    return Group(stages, carried, phase.minimum, phase.maximum, phase.recalled)
