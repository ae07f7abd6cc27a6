"""One light, for Gymnasium."""

from typing import Any

import gymnasium
import numpy as np

from controller.errors import GreensplitError
from greensplit.environments.common import Episodes, as_seed
from greensplit.environments.task import Task


class LightEnv(Episodes, gymnasium.Env[np.ndarray, Any]):
    def __init__(self, task: Task) -> None:
        if len(names := task.lights) > 1:
            raise GreensplitError(
                f"the scenario has {len(names)} lights, such as '{names[0]}'. "
                "Choose one with light=, or use parallel_env."
            )
        super().__init__(task)
        self.light = names[0]
        self.observation_space, self.action_space = self._spaces(self.light)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=(seed := as_seed(seed)))
        first = self._begin(seed, options)
        return first.observations[self.light], first.infos[self.light]

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        step, terminated, truncated = self._advance({self.light: action})
        return step.observations[self.light], step.rewards[self.light], terminated, truncated, step.infos[self.light]

    def action_masks(self) -> np.ndarray:
        """As sb3-contrib's MaskablePPO asks for it."""
        return self._running().last.infos[self.light]["action_mask"] > 0
