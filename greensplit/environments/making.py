"""`greensplit.env` and `greensplit.parallel_env`. This file loads without the `rl` extra."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from controller.errors import GreensplitError
from greensplit.arguments import as_list, as_options, as_path, refusal
from greensplit.environments.task import Asked, Function, Task
from greensplit.runs.catalogue import check_controller
from greensplit.settings import Config, read_settings

if TYPE_CHECKING:
    from greensplit.environments.parallel import NetworkEnv
    from greensplit.environments.single import LightEnv


def env(
    scenario: str | Path,
    light: str | None = None,
    *,
    config: Config = None,
    every: float = 5,
    observation: str | Function = "density-queue",
    reward: str | Function = "delay",
    sumo_options: Sequence[str] = (),
    others: object = "native",
    backend: str | None = None,
    render_mode: str | None = None,
) -> "LightEnv":
    """A Gymnasium environment in which an agent chooses the stage of one `light`, `every` so many seconds.

    `observation` and `reward` are names, or functions of a `LightView`. `others` controls the remaining lights.
    """
    _require("gymnasium")
    from greensplit.environments.single import LightEnv

    if not isinstance(light, str | None):
        raise refusal("light", light, "a light's ID, as text")
    lights = None if light is None else [light]
    path, options, settings = as_path("scenario", scenario).absolute(), as_options(sumo_options), read_settings(config)
    return LightEnv(
        Task(Asked(path, options, settings, lights, every, observation, reward, _made(others), backend, render_mode))
    )


def parallel_env(
    scenario: str | Path,
    lights: Sequence[str] | None = None,
    *,
    config: Config = None,
    every: float = 5,
    observation: str | Function = "density-queue",
    reward: str | Function = "delay",
    sumo_options: Sequence[str] = (),
    others: object = "native",
    backend: str | None = None,
    render_mode: str | None = None,
) -> "NetworkEnv":
    """As `env`, for PettingZoo, with an agent for each of these `lights`, or for each that can be controlled."""
    _require("gymnasium", "pettingzoo")
    from greensplit.environments.parallel import NetworkEnv

    wanted = "a list of one or more lights' IDs, as text"
    names = None if lights is None else as_list("lights", lights, wanted)
    if names is not None and not (names and all(isinstance(name, str) for name in names)):
        raise refusal("lights", lights, wanted)
    path, options, settings = as_path("scenario", scenario).absolute(), as_options(sumo_options), read_settings(config)
    return NetworkEnv(
        Task(Asked(path, options, settings, names, every, observation, reward, _made(others), backend, render_mode))
    )


def _require(*packages: str) -> None:
    for package in packages:
        if not find_spec(package):
            raise GreensplitError(f'this environment needs {package}. Run `pip install "greensplit[rl]"`.')


def _made(others: object) -> object:
    choice = check_controller(others)
    return choice if isinstance(choice, str) else choice.make()
