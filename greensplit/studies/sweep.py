"""Varies one thing over a study: demand, a setting, or a parameter of the user's controllers."""

import copy
import math
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from controller.errors import GreensplitError, warn
from greensplit.arguments import as_list, refusal
from greensplit.runs import catalogue
from greensplit.runs.job import Job
from greensplit.runs.own.controller import OwnController
from greensplit.settings import TABLES, TOP_KEYS, Settings, read_settings
from greensplit.settings.keys import suggestion
from greensplit.settings.rules import LIGHT_KEYS

SCALE, _PARAMETER = "scale", "controller."
_OUR_METHOD = ("max_rounds", "paper_cycle", "paper_cost", "priority", "messages")

Value = bool | int | float | str | None


def shown(value: Value) -> str:
    return str(value).lower() if isinstance(value, bool) else f"{value:.12g}" if type(value) is float else str(value)


@dataclass(frozen=True)
class SweepPoint:
    key: str
    value: Value
    settings: Settings | None = None  # with the value, if the key is a setting

    def __str__(self) -> str:
        return f"{self.key} = {shown(self.value)}"


@dataclass(frozen=True)
class Sweep:
    key: str
    kind: Literal["demand", "setting", "parameter"]
    points: list[SweepPoint]

    def applied(self, point: SweepPoint, job: Job) -> Job | None:
        """None if the value cannot reach this job's controller. One run then serves all values."""
        if self.kind == "demand":
            scenario = replace(job.scenario, options=job.scenario.options | {SCALE: shown(point.value)})
            return replace(job, scenario=scenario)
        if point.settings:
            return None if _beyond(job.controller, self.key) else replace(job, settings=point.settings)
        name = self.key.removeprefix(_PARAMETER)
        if not _takes(job.controller, name):
            return None
        return replace(job, controller=job.controller.given({name: point.value}))


def read_sweep(
    vary: object, controllers: Collection[catalogue.Choice], config: Mapping[str, Any], lights: Sequence[str] | None
) -> Sweep:
    """`vary` is {key: values}, and `config` has the settings as they were stated."""
    if not isinstance(vary, Mapping) or len(vary) != 1 or not isinstance(key := next(iter(vary)), str):
        raise refusal("vary", vary, 'one key with its values, such as {"scale": [1, 1.2]}')
    values = _values(key, vary[key])
    if key == SCALE or _is_setting(key):
        own = [each for each in controllers if isinstance(each, OwnController) and key in (each.keywords() or ())]
        if own:
            warn(f"{key} is not varied as the parameter of {own[0]}. For that, vary {_PARAMETER}{key}.")
    if key == SCALE:
        if wrong := [value for value in values if type(value) not in (int, float) or not 0 < value < math.inf]:
            raise refusal("a scale", wrong[0], "a number above 0")
        return Sweep(key, "demand", [SweepPoint(key, value) for value in values])
    if _is_setting(key):
        return Sweep(key, "setting", [SweepPoint(key, v, _settings(config, key, v).only(lights)) for v in values])
    if not any(_takes(each, key.removeprefix(_PARAMETER)) for each in controllers):
        raise _unknown(key, [each for each in controllers if isinstance(each, OwnController)])
    return Sweep(key, "parameter", [SweepPoint(key, value) for value in values])


def _values(key: str, given: object) -> list[Any]:
    values = as_list(f"what {key} varies over", given, "a list of values")
    values = [os.fspath(value) if isinstance(value, os.PathLike) else value for value in values]
    if not values:
        raise GreensplitError(f"{key} has no values to vary over. Give some, as in {key}=A,B,C.")
    for number, value in enumerate(values):
        if not isinstance(value, Value) or not shown(value).isprintable():
            raise refusal(f"a value of {key}", value, "a number, true, false, or text on one line")
        if shown(value) in map(shown, values[:number]):
            raise GreensplitError(f"{key} is given {shown(value)} twice. Keep one.")
    return values


def _is_setting(key: str) -> bool:
    return key in TOP_KEYS or ("." in key and key.partition(".")[0] in TABLES)


def _settings(config: Mapping[str, Any], key: str, value: Value) -> Settings:
    path = key.split(".", 1)
    if path[0] == "light":  # An ID may have dots of its own.
        light, _, name = path[1].rpartition(".")
        if not light or name not in LIGHT_KEYS:
            raise GreensplitError(f"cannot vary {key}. Write light.ID.KEY, with one of {', '.join(LIGHT_KEYS)}.")
        path = ["light", light.strip("\"'"), name]
    table = values = copy.deepcopy(dict(config))
    for name in path[:-1]:
        table = table.setdefault(name, {})
    table[path[-1]] = value
    return read_settings(values, source=f"with {SweepPoint(key, value)}")


def _takes(controller: object, name: str) -> bool:
    if not isinstance(controller, OwnController):
        return False
    return name.isidentifier() if (keywords := controller.keywords()) is None else name in keywords


def _beyond(controller: object, key: str) -> bool:
    start = key.partition(".")[0]
    if controller in catalogue.PROGRAMMED:
        return start in (*_OUR_METHOD, "sensing", "sensors")
    return controller in ("max-pressure", catalogue.TUNED_PRESSURE) and start in _OUR_METHOD


def _unknown(key: str, own: Sequence[OwnController]) -> GreensplitError:
    parameters = [name for each in own for name in each.keywords() or ()]
    known = [SCALE, *TOP_KEYS, *(f"{table}.{name}" for table, names in TABLES.items() for name in names), *parameters]
    fix = " An object has its parameters already: give its class." * any(each.is_object for each in own)
    return GreensplitError(
        f"cannot vary '{key}'.{suggestion(key, known)} "
        f"Give scale, a setting such as sensors.noise, or a parameter of your own controller.{fix}"
    )
