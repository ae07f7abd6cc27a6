"""Which lights share a cycle, its length, and their offsets."""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from controller.arrays import Bools, Floats, Ints
from controller.network import total
from controller.planning.cycles.agreement import agree
from controller.planning.cycles.loads import Bounds, Loads, Streams
from controller.planning.cycles.profiles import Profiles
from controller.planning.cycles.splits import split
from controller.tuning import TUNING

# The cycles on offer, s. Each has its double, so that a small junction can run two to its neighbour's one.
_LADDER = np.array([rung * octave for octave in (1, 2, 4, 8) for rung in (16, 18, 20, 22, 24, 26, 28, 30)])
_SHIFTS = 12  # that are tried, to see what keeping step is worth
_HOPELESS = 2.5  # times a light's least cost: no neighbour can make up for that
_PASSES = 2
_NEARBY = (-1, -2, 1)  # rungs from the proposed cycle, that a group with a loop tries too


class Wave(NamedTuple):
    """By light, s."""

    cycles: Ints
    offsets: Ints  # Its first green starts at this time, and whole cycles from it.


def coordinate(bounds: Bounds, loads: Loads, streams: Streams, now: Wave | None = None) -> Wave:
    """The best plan found. It stays close to `now`, unless a change pays. A light with no streams plans alone."""
    profiles = Profiles(bounds, loads, streams)
    proposal = _cycles(bounds, loads, profiles, now)
    best, costs = _timed(bounds, loads, profiles, proposal, now)
    if now:  # Moving a whole group that is already running measured worse than leaving it to each light.
        return best
    group, looped = _groups(profiles.pairs[profiles.in_step(proposal, proposal) > 0], len(proposal))
    looped &= bounds.fixed + bounds.group == 0
    # The proposal gives every pair its best shift. Round a block the shifts must add up, and another cycle may suit.
    for rungs in _NEARBY if looped.any() else ():
        moved = _LADDER[np.clip(np.searchsorted(_LADDER, proposal) + rungs, 0, len(_LADDER) - 1)]
        cycles = np.where(looped, np.clip(moved, bounds.shortest, bounds.longest), proposal)
        other, other_costs = _timed(bounds, loads, profiles, cycles, None)
        better = looped & (total(group, other_costs - costs) < 0)[group]
        best, costs = Wave(*np.where(better, other, best)), np.where(better, other_costs, costs)
    return best


def _groups(pairs: Ints, lights: int) -> tuple[Ints, Bools]:
    """By light: the lowest number that its neighbours pass on, and whether the pairs of that group close a loop."""
    group, before = np.arange(lights), np.full(lights, -1)
    while not np.array_equal(group, before):
        before = group.copy()
        np.minimum.at(group, pairs, before[pairs[:, ::-1]])
    return group, (np.bincount(group[pairs[:, 0]], minlength=lights) >= np.bincount(group, minlength=lights))[group]


def _timed(bounds: Bounds, loads: Loads, profiles: Profiles, cycles: Ints, now: Wave | None) -> tuple[Wave, Floats]:
    """These cycles with their offsets, and by light what they cost."""
    (greens,), (own,) = split(bounds, loads, cycles[None])
    pattern = profiles.pattern(cycles, greens)
    periods, (first, second) = profiles.in_step(cycles, cycles), profiles.pairs.T
    passing = np.diff(np.append(0.0, loads.rate.cumsum())[bounds.cells]) + 1e-3
    offsets = now.offsets % cycles if now else 0 * cycles
    moves = [
        (TUNING.offset_move if now else 1e-3) * vehicles * np.abs(nearer_way(np.arange(cycle) - offset, cycle))
        for vehicles, cycle, offset in zip(passing, cycles.tolist(), offsets.tolist(), strict=True)
    ]
    for _ in range(_PASSES):
        pairs = zip(profiles.pairs.tolist(), periods, shifts := profiles.costs(pattern, pattern), strict=True)
        joint = [(a, b, _by_both(row[:period], cycles[a], cycles[b])) for (a, b), period, row in pairs if period]
        offsets = agree(moves, joint, offsets)
        for _ in range(3):
            pattern = profiles.followed(pattern, offsets)
    between = shifts[np.arange(len(periods)), (offsets[second] - offsets[first]) % np.maximum(1, periods)]
    return Wave(cycles, offsets), own + total(first, between, len(cycles))


def nearer_way(seconds: Ints, cycles: Ints) -> Ints:
    """The same points of the cycles, within half a cycle of 0."""
    return (seconds + cycles // 2) % cycles - cycles // 2


def _by_both(by_shift: Floats, first: int, second: int) -> Floats:
    """A pair's cost by the first light's offset and the second's."""
    return sliding_window_view(np.tile(by_shift, 2), len(by_shift))[:0:-1][:first, :second]


def _cycles(bounds: Bounds, loads: Loads, profiles: Profiles, now: Wave | None) -> Ints:
    """Each light weighs its own delay at each cycle against what it gains by keeping step with each neighbour."""
    shortest, rungs = np.maximum(bounds.shortest, bounds.fixed), _LADDER[bounds.longest.max() >= _LADDER]
    groups = [bounds.group == number for number in np.unique(bounds.group[bounds.group > 0])]
    for members in groups:
        shortest[members] = np.minimum(shortest[members].max(), bounds.longest[members])
    offered = np.vstack([np.repeat(rungs[:, None], len(shortest), axis=1), shortest])
    greens, costs = split(bounds, loads, offered)
    costs[-1] *= 1 + 1e-6  # That may be a rung too.
    costs[:-1, bounds.fixed > 0] = np.inf
    if now:
        far = np.abs(np.log(offered / now.cycles))
        costs *= 1 + TUNING.cycle_move * far * (far + 1 / 4)
    gains = np.zeros((len(profiles.pairs), len(offered), len(offered)))
    first, second = profiles.pairs.T
    hopeful = np.flatnonzero((costs <= _HOPELESS * costs.min(axis=0)).any(axis=1)).tolist() if len(gains) else []
    patterns = {row: profiles.pattern(offered[row], greens[row]) for row in hopeful}
    for (a, one), (b, other) in product(patterns.items(), repeat=2):
        if period := profiles.in_step(one.cycles, other.cycles).max():
            gains[:, a, b] = profiles.costs(one, other, max(1, period // _SHIFTS)).min(axis=1)
    for members in groups:
        within = gains[members[first] & members[second]].sum(axis=0).diagonal()
        shared = (costs[:, members].sum(axis=1) + within).argmin()
        costs[np.ix_(np.arange(len(costs)) != shared, members)] = np.inf
    start = (costs + (offered != now.cycles) * 1e9 if now else costs).argmin(axis=0)
    chosen = agree(
        list(np.minimum(costs, 1e9).T), list(zip(first.tolist(), second.tolist(), gains, strict=True)), start
    )
    return offered[chosen, np.arange(len(shortest))]
