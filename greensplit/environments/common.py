"""What the environments of both libraries are."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from adapters.process.connection import Sumo
from controller.errors import GreensplitError
from greensplit.agents.team import Trained
from greensplit.arguments import MOST_SEED, as_options, as_whole, refusal
from greensplit.environments.episode import Episode, Scratch, Transition
from greensplit.environments.task import Task


class Episodes:
    """A pickled or forked copy has the same task and random state, and needs a `reset` of its own."""

    metadata: dict[str, Any] = {"name": "greensplit", "render_modes": ["human"], "render_fps": 1}  # noqa: RUF012
    np_random: np.random.Generator
    _episode: Episode | None
    _plans: Scratch | None
    _RUNNING: ClassVar = ("_task", "_episode", "_plans")

    def __init__(self, task: Task) -> None:
        self._asked, self.render_mode = task.asked, task.asked.render_mode
        self.summary: dict[str, Any] | None = None  # of the last episode that reached its end
        self._take_up(task)

    @property
    def sumo(self) -> Sumo:
        """The running simulation, with TraCI's interface, for a wrapper to read."""
        return self._running().sumo

    def controller(self, policy: object, *, joint: bool = False) -> Trained:
        """For `run`, `compare` and `Plugin`: these lights under this policy, and the others as they are here."""
        return self._task.controller(policy, joint)

    def render(self) -> None:
        """sumo-gui draws by itself."""

    def close(self) -> None:
        """End the episode and its SUMO. A `reset` may follow."""
        if self._episode:
            self._episode.close()
        self._episode = None

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in self._RUNNING}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._take_up(Task(self._asked))

    def _take_up(self, task: Task) -> None:
        self._task, self._episode, self._plans = task, None, None

    def _spaces(self, light: str) -> tuple[spaces.Box, spaces.Discrete]:
        own = self._task.spaces[light]
        return spaces.Box(*self._task.bounds[light], own.shape, np.float32), spaces.Discrete(own.actions)

    def _begin(self, seed: int | None, options: Mapping[str, Any] | None) -> Transition:
        """Without a seed, one is drawn from `np_random`."""
        task = self._varied(options)
        self.close()
        seed = int(self.np_random.integers(MOST_SEED)) if seed is None else seed % (MOST_SEED + 1)
        self._plans = self._plans or Scratch()  # What a tuned rival's trials chose serves every episode.
        self._episode = Episode(task, seed, self._plans.path)
        self._ends_on_time = task.site.scenario.end is not None
        first = self._episode.last
        return first._replace(infos={name: info | {"seed": seed} for name, info in first.infos.items()})

    def _advance(self, actions: object) -> tuple[Transition, bool, bool]:
        """Also whether the traffic has run out, and whether the time has."""
        step = self._running().step(actions)
        self.summary, over = step.summary or self.summary, step.summary is not None
        return step, over and not self._ends_on_time, over and self._ends_on_time

    def _running(self) -> Episode:
        if not self._episode or not self._episode.running:
            raise GreensplitError("no episode is running. Call reset() first.")
        return self._episode

    def _varied(self, options: Mapping[str, Any] | None) -> Task:
        """Other keys are for wrappers."""
        if not isinstance(options, Mapping | None):
            raise refusal("options", options, 'a dict, such as {"sumo_options": ["--scale", "1.2"]}')
        if not options or "sumo_options" not in options:
            return self._task
        task = Task(replace(self._asked, sumo_options=as_options(options["sumo_options"])))
        if task.spaces != self._task.spaces:
            raise GreensplitError(
                "these sumo_options change the lights or their lanes. Make another environment for them."
            )
        return task


def as_seed(seed: object) -> int | None:
    return None if seed is None else as_whole("seed", seed, 0, 2**128)
