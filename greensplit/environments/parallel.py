"""Many lights, for PettingZoo."""

from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from greensplit.environments.common import Episodes, as_seed
from greensplit.environments.task import Task

_SIDES = ("low", "high")


class NetworkEnv(Episodes, ParallelEnv[str, np.ndarray, Any]):
    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.possible_agents, self.np_random = list(task.lights), np.random.default_rng()
        both = {light: self._spaces(light) for light in task.lights}
        self.observation_spaces = {light: own[0] for light, own in both.items()}
        self.action_spaces = {light: own[1] for light, own in both.items()}
        low, high = (np.concatenate([getattr(box, side).ravel() for box, _ in both.values()]) for side in _SIDES)
        self.state_space = spaces.Box(low, high, dtype=np.float32)

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, np.ndarray], dict[str, dict[str, Any]]]:
        if (seed := as_seed(seed)) is not None:
            self.np_random = np.random.default_rng(seed)
        first = self._begin(seed, options)
        self.agents, self._observations = list(self.possible_agents), first.observations
        return first.observations, first.infos

    def step(self, actions: dict[str, Any]) -> tuple[dict[str, Any], ...]:
        step, terminated, truncated = self._advance(actions)
        self.agents, self._observations = [] if terminated or truncated else self.agents, step.observations
        ends = (dict.fromkeys(self.possible_agents, flag) for flag in (terminated, truncated))
        return step.observations, step.rewards, *ends, step.infos

    def state(self) -> np.ndarray:
        """All the agents' last observations, end to end, for a central critic."""
        if not self._observations:
            self._running()
        return np.concatenate([each.ravel() for each in self._observations.values()])

    def _take_up(self, task: Task) -> None:
        super()._take_up(task)
        self.agents, self._observations = [], {}
