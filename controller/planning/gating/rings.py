"""Finds rings of roads that wait on each other, and the links whose traffic would fill them."""

import numpy as np

from controller.arrays import Bools, Floats, Ints
from controller.compiled import compiled
from controller.model.physics import TRACE
from controller.model.problem import Turns

_HOPS = 6  # exchanges between neighbours. An unbroken line of twice as many links passes for a ring.
_BOUND = 0.02  # of a link's traffic


def on_rings(turns: Turns, among: Bools, hops: int = _HOPS) -> Bools:
    """Of these links. One drops out when none that is left feeds it, or is fed by it."""
    _drop_out(turns.source, turns.target, turns.ratio, ring := among.copy(), np.zeros((2, len(among)), bool), hops)
    return ring


@compiled
def _drop_out(sources: Ints, targets: Ints, ratios: Floats, among: Bools, joined: Bools, hops: int) -> None:
    for _ in range(hops):
        for turn in range(len(sources)):
            if among[sources[turn]] and among[targets[turn]] and ratios[turn] > 2 * TRACE:
                joined[0, sources[turn]] = joined[1, targets[turn]] = True
        for link in range(len(among)):
            among[link], joined[0, link], joined[1, link] = joined[0, link] and joined[1, link], False, False


def leading_to(turns: Turns, ring: Bools) -> Bools:
    """The links that send it some of their traffic, within about the roads of a trip through a centre."""
    share = np.zeros(len(ring))
    for _ in range(2 * _HOPS if ring.any() else 0):
        share = turns.ahead(np.maximum(ring, share))
    return share > _BOUND


def ways_into(turns: Turns, ring: Bools) -> Bools:
    """The other links that send it a fair part of their traffic."""
    return ~ring & (turns.ahead(ring.astype(np.float64)) > 3 * TRACE)
