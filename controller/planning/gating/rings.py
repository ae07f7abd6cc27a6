"""Finds rings of roads that wait on each other, and the links whose traffic would fill them."""

import numpy as np

from controller.arrays import Bools
from controller.model.physics import TRACE
from controller.model.problem import Turns

_HOPS = 6  # exchanges between neighbours. An unbroken line of twice as many links passes for a ring.
_BOUND = 0.02  # of a link's traffic


def on_rings(turns: Turns, among: Bools, hops: int = _HOPS) -> Bools:
    """Of these links. One drops out when none that is left feeds it, or is fed by it."""
    used = turns.ratio > 2 * TRACE
    for _ in range(hops if among.any() else 0):
        both = used & among[turns.source] & among[turns.target]
        fed, feeding = (np.bincount(end[both], minlength=len(among)) > 0 for end in (turns.target, turns.source))
        before, among = among, fed & feeding
        if np.array_equal(before, among):
            break
    return among


def leading_to(turns: Turns, ring: Bools) -> Bools:
    """The links that send it some of their traffic, within about the roads of a trip through a centre."""
    share = np.zeros(len(ring))
    for _ in range(2 * _HOPS if ring.any() else 0):
        share = turns.ahead(np.maximum(ring, share))
    return share > _BOUND


def ways_into(turns: Turns, ring: Bools) -> Bools:
    """The other links that send it a fair part of their traffic."""
    return ~ring & (turns.ahead(ring.astype(np.float64)) > 3 * TRACE)
