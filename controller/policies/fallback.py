"""Runs a light on its program's own timing while its detectors miss most of the traffic, as a street cabinet does."""

from dataclasses import replace

import numpy as np

from controller.estimation.observation import Observation
from controller.network import Network, Request
from controller.policies.base import Policy

_GIVE_UP, _RESUME = 0.7, 0.55  # of vehicles missed
_STRETCH = 0.25  # of a green: the most that it is lengthened or cut, to regain the offset


class Fallback:
    def __init__(self, network: Network, policy: Policy) -> None:
        self._network, self._policy = network, policy
        self._missed = np.zeros(len(network.lights.names))
        self._fixed = self._missed > 0

    def decide(self, seen: Observation) -> Request:
        wish, network, showing = self._policy.decide(seen), self._network, seen.showing
        if seen.doubts.missed is not self._missed:
            self._missed = seen.doubts.missed
            self._fixed = self._missed > np.where(self._fixed, _RESUME, _GIVE_UP)
        if not np.count_nonzero(self._fixed):
            return wish
        programs, stage, began = network.programs, showing.stage, showing.time - showing.elapsed
        green, cycle = programs.green[stage], programs.cycle[stage]
        early = (programs.end[stage] - began - green + cycle / 2) % cycle - cycle / 2
        ends = began + green + np.clip(early, -_STRETCH * green, _STRETCH * green)
        fixed, priority = self._fixed, np.zeros(len(wish.priority))
        following = programs.after[stage]
        priority[np.where(network.unasked(seen.pressed)[following], programs.after[following], following)] = 1.0
        return replace(
            wish,
            leave=np.where(fixed, showing.green & (showing.time + 1e-6 >= ends), wish.leave),
            priority=np.where(fixed[network.lights.light], priority, wish.priority),
            ends=ends if wish.ends is None else np.where(fixed, ends, wish.ends),
            hold=None if wish.hold is None else wish.hold & ~fixed[network.cell_light],
        )
