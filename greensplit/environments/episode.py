"""One episode: a run that waits for its caller at each decision."""

import os
import shutil
import tempfile
import threading
import weakref
from collections.abc import Generator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from adapters.files import outputs
from adapters.process import install
from adapters.process.connection import Sumo, choose_backend, launch, still_runs
from controller.errors import GreensplitError
from greensplit.agents.observations import afresh
from greensplit.agents.team import Team
from greensplit.environments.rewards import NamedReward, rewarded
from greensplit.environments.task import Task
from greensplit.runs.execution import staged, with_pressure
from greensplit.runs.simulation import Simulation
from greensplit.runs.summary import measure

_QUIET = {"no-warnings": "true", "verbose": "false", "duration-log.disable": "true"}
_STARTING = threading.Lock()  # so that only one episode finds libsumo free
_inherited: list[object] = []  # episodes of the process that this one was forked from, which must never be closed here


class Transition(NamedTuple):
    """The dicts are by light."""

    observations: dict[str, np.ndarray]
    rewards: dict[str, float]
    infos: dict[str, dict[str, Any]]
    summary: dict[str, Any] | None = None  # after the last


class Scratch:
    """A temporary folder that a forked process leaves alone."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="greensplit-"))
        self.remove = weakref.finalize(self, _remove, self.path, os.getpid())


def _remove(path: Path, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(path, ignore_errors=True)


class Episode:
    """SUMO ends with it: after its last step, on an error, on `close`, or when nothing refers to it any more."""

    def __init__(self, task: Task, seed: int, plans: Path) -> None:
        self._owner, self._play = os.getpid(), _Play(task)
        self._steps = self._play.steps(seed, plans)
        self.close = weakref.finalize(self, _close, self._steps, self._owner)
        self.last = next(self._steps)

    @property
    def running(self) -> bool:
        return bool(self._steps.gi_frame) and os.getpid() == self._owner  # type: ignore[attr-defined]

    @property
    def sumo(self) -> Sumo:
        return self._play.sumo

    def step(self, actions: object) -> Transition:
        self._play.team.answer(actions)  # A wrong one is refused here, and the episode can go on.
        self.last = next(self._steps)
        if self.last.summary:
            self.close()
        return self.last


def _close(steps: Generator[Transition, None, None], owner: int) -> None:
    steps.close() if os.getpid() == owner else _inherited.append(steps)


class _Play:
    sumo: Sumo
    team: Team

    def __init__(self, task: Task) -> None:
        self._task, self._reward = task, afresh(task.asked.reward)
        self._time: float | None = None  # of the last step

    def steps(self, seed: int, plans: Path) -> Generator[Transition, None, None]:
        task, site = self._task, self._task.site
        with tempfile.TemporaryDirectory(prefix="greensplit-", ignore_cleanup_errors=True) as scratch:
            (folder := (run := Path(scratch)) / outputs.SUMO_FOLDER).mkdir()
            scenario = replace(site.scenario, options=_QUIET | site.scenario.options)
            job = with_pressure(replace(task.job, seed=seed, plans=plans), site, folder)
            task.setup.pressure = job.pressure
            with staged(replace(job, scenario=scenario), site, run) as (config, _), ExitStack() as stack:
                with _STARTING:
                    install.share_home()
                    backend = choose_backend(task.asked.backend, job.gui)
                    self.sumo = stack.enter_context(launch(config, folder / outputs.LOG, backend, job.gui, shared=True))
                simulation = Simulation(self.sumo, job, task.setup, folder)
                last = yield from self._simulate(simulation, config)
                outcome = simulation.outcome()
            summary = {"seed": seed, **measure(job, site, run, outcome)}
        figures = {key: value for key, value in summary.items() if type(value) in (int, float)}
        figures.setdefault("mean_delay", np.nan)  # No vehicle was due to depart.
        yield last._replace(infos={name: figures | info for name, info in last.infos.items()}, summary=summary)

    def _simulate(self, simulation: Simulation, config: Path) -> Generator[Transition, None, Transition]:
        """Yields each decision's step, and returns that of the end."""
        assert simulation.loop and simulation.loop.teams
        self.team = simulation.loop.teams.each[-1]
        if isinstance(self._reward, str):
            self._named = NamedReward(self._reward, self.sumo, self._task.lanes)
        for _ in simulation.turns(lambda _: None):
            yield self._step()
            if not still_runs(self.sumo, config) or self.sumo.simulation.getTime() != simulation.now:
                raise GreensplitError(
                    "other code has stepped, closed or replaced this episode's simulation. libsumo holds only one in "
                    'a process: give the environment backend="traci" if your program uses libsumo too.'
                )
        if self._time is None:
            raise GreensplitError("the scenario has no traffic and no end, so an episode has no step. Add some routes.")
        simulation.loop.look_last(simulation.now)
        return self._step()

    def _step(self) -> Transition:
        outlook = self.team.outlook
        assert outlook
        before, self._time, lights = self._time, outlook.snapshot.showing.time, self.team.numbers
        if before is None:
            rewards = [0.0] * len(lights)
        elif isinstance(self._reward, str):
            rewards = self._named(self._time - before)
        else:
            rewards = [rewarded(self._reward, outlook.snapshot.light(number)) for number in lights.values()]
        return Transition(outlook.observations, dict(zip(lights, rewards, strict=True)), self.team.infos(outlook))
