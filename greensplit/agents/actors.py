"""Asks a trained policy for its actions, in whichever form its library has it."""

import inspect
import operator
import reprlib
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from controller.errors import GreensplitError
from greensplit.agents.observations import name_of
from greensplit.custom import blaming
from greensplit.settings.keys import suggestion

_FORMS = "a function from an observation to a stage, or a model with predict(observation, deterministic=True)"


@dataclass(frozen=True)
class _Function:
    function: Callable[..., Any]
    takes_info: bool

    def __call__(self, observation: Any, info: Mapping[str, Any], state: Any) -> tuple[Any, Any]:
        with blaming(name_of(self.function), "the policy"):
            return self.function(observation, info) if self.takes_info else self.function(observation), None


@dataclass(frozen=True)
class _Model:
    """Of Stable-Baselines3, or one that predicts as those do."""

    policy: Any
    keywords: Collection[str]
    scaling: tuple[Any, Any, float] | None  # the mean, spread and limit of its VecNormalize

    def __call__(self, observation: Any, info: Mapping[str, Any], state: Any) -> tuple[Any, Any]:
        if self.scaling:
            mean, spread, limit = self.scaling
            observation = np.clip((observation - mean) / spread, -limit, limit).astype(np.float32)
        offered = {"deterministic": True, "state": state, "action_masks": info["action_mask"] > 0}
        with blaming(name_of(self.policy), "the policy"):
            answer = self.policy.predict(observation, **{key: offered[key] for key in offered if key in self.keywords})
        return answer if isinstance(answer, tuple) and len(answer) == 2 else (answer, None)


class Actor:
    """One policy for all lights, or one for each. A `joint` one is given all their observations together."""

    def __init__(self, policy: object, lights: Collection[str], joint: bool) -> None:
        if joint and not callable(policy):
            raise GreensplitError("a joint policy is a function from observations by light to stages by light.")
        self._joint = _function(policy) if joint else None
        if isinstance(policy, Mapping):
            check_lights(policy, lights, "a policy")
            self._each = {light: _wrapped(policy[light]) for light in lights}
        else:
            self._each = {} if joint else dict.fromkeys(lights, _wrapped(policy))

    def act(self, observations: dict[str, Any], infos: dict[str, Any], states: dict[str, Any]) -> Any:
        """`states` keeps what a recurrent model remembers of each light, for one episode."""
        if self._joint:
            return self._joint(observations, infos, None)[0]
        actions = {}
        for light, policy in self._each.items():
            actions[light], states[light] = policy(observations[light], infos[light], states.get(light))
        return actions


def _wrapped(policy: Any) -> _Function | _Model:
    if not callable(getattr(policy, "predict", None)):
        if not callable(policy) or isinstance(policy, type):
            raise GreensplitError(f"{reprlib.repr(policy)} is not a policy. Give {_FORMS}.")
        return _function(policy)
    scaling, normaliser = None, getattr(policy, "get_vec_normalize_env", lambda: None)()
    if normaliser is not None and normaliser.norm_obs:
        moments = normaliser.obs_rms
        scaling = moments.mean.copy(), np.sqrt(moments.var + normaliser.epsilon), normaliser.clip_obs
    # An algorithm also holds its environments and its buffers, which could not go to another process.
    if hasattr(policy, "learn") and hasattr(getattr(policy, "policy", None), "predict"):
        policy = policy.policy
    return _Model(policy, tuple(each.name for each in _parameters(policy.predict)), scaling)


def _function(function: Any) -> _Function:
    kinds = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    return _Function(function, sum(p.kind in kinds and p.default is p.empty for p in _parameters(function)) > 1)


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    with suppress(TypeError, ValueError):  # One in C need not tell.
        return list(inspect.signature(function).parameters.values())
    return []


def check_lights(given: object, lights: Collection[str], what: str) -> None:
    """That `given` has an entry for each of these lights, and for no other."""
    if not isinstance(given, Mapping):
        raise GreensplitError(f"{reprlib.repr(given)} is not a dict. Give {what} for each light, by its ID.")
    for name in given:
        if name not in lights:
            raise GreensplitError(f"{name!r} is not one of the agents' lights.{suggestion(str(name), lights)}")
    if len(given) < len(lights):
        missing = next(name for name in lights if name not in given)
        raise GreensplitError(f"light '{missing}' is left out. Give {what} for each light.")


def stage_number(action: Any, light: str, width: int) -> int:
    if type(action) is int and 0 <= action < width:
        return action
    with suppress(TypeError, ValueError, RuntimeError):
        if 0 <= (number := operator.index(action.item() if hasattr(action, "item") else action)) < width:
            return int(number)
    raise GreensplitError(
        f"the action for light '{light}' is {reprlib.repr(action)}. Give a stage number from 0 to {width - 1}."
    )
