"""Settings, from a TOML file or a dict."""

import codecs
import difflib
import math
import os
import reprlib
import tomllib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from sumolib.net.lane import SUMO_VEHICLE_CLASSES, SUMO_VEHICLE_CLASSES_DEPRECATED

from adapters.signals.lights import Limits
from controller.equipment import Messaging, Sensors
from controller.errors import GreensplitError
from controller.model.costs import COSTS

FORMAT = 1
MAX_BYTES = 1 << 20

LIGHT_KEYS = tuple(f.name for f in fields(Limits))
_CHOICES = {"paper_cost": tuple(COSTS), "sensing": ("zones", "loops")}
_NETWORK_KEYS = ("max_rounds", "paper_cycle", *_CHOICES, "format")
_FLAGS = ("control", "skip_stages")
_CLASSES = sorted(SUMO_VEHICLE_CLASSES - SUMO_VEHICLE_CLASSES_DEPRECATED - {"pedestrian"})
_MOST_CARS = 10_000
_RANGES = {
    "min_green": (1, 120),
    "max_green": (1, 600),
    "max_wait": (20, 600),
    "paper_cycle": (10, 120),
    "max_rounds": (1, 10**9),
    "noise": (0, 10),
    "miss": (0, 1),
    "range": (10, 10_000),
    "loss": (0, 1),
    "delay": (0, 60),
}
_EQUIPMENT = {"sensors": Sensors, "messages": Messaging}
_DEEPEST = 3  # tables, as in [light."ID"]
TOP_KEYS = tuple(key for key in (*LIGHT_KEYS, *_NETWORK_KEYS) if key != "format")
# By heading, the keys that go straight under it.
TABLES = {"light": [], "priority": _CLASSES} | {
    name: [f.name for f in fields(kind)] for name, kind in _EQUIPMENT.items()
}

Config = str | os.PathLike[str] | Mapping[str, Any] | None  # a TOML file, or a dict of the same shape


@dataclass(frozen=True)
class Settings:
    defaults: Limits = field(default_factory=Limits)
    lights: Mapping[str, Limits] = field(default_factory=dict)
    max_rounds: int | None = None
    paper_cycle: float = 90.0
    paper_cost: str = "paper"
    sensing: str = "zones"
    priority: Mapping[str, float] = field(default_factory=dict)  # by vehicle class: the cars that one is worth
    sensors: Sensors = field(default_factory=Sensors)
    messages: Messaging = field(default_factory=Messaging)

    @property
    def loops_alone(self) -> bool:
        return self.sensing == "loops"

    def limits(self, lights: Collection[str]) -> dict[str, Limits]:
        for name in self.lights:
            if name not in lights:
                raise GreensplitError(
                    f"the network has no light '{name}'.{suggestion(name, lights)} `greensplit inspect` lists them."
                )
        return {name: self.lights.get(name, self.defaults) for name in lights}

    def only(self, lights: Iterable[str] | None) -> "Settings":
        """These settings, with control limited to the given lights."""
        if lights is None:
            return self
        chosen = {name: replace(self.lights.get(name, self.defaults), control=True) for name in lights}
        others = {name: replace(limits, control=False) for name, limits in self.lights.items()}
        return replace(self, defaults=replace(self.defaults, control=False), lights=others | chosen)

    def record(self) -> dict[str, Any]:
        """In the shape of the TOML file."""

        def stated(values: dict[str, Any]) -> dict[str, Any]:
            return {key: value for key, value in values.items() if value is not None}

        values = asdict(self)
        values["priority"] = values["priority"] or None
        for name in _EQUIPMENT:
            values[name] = {key: value for key, value in values[name].items() if value} or None
        lights = {name: stated(limits) for name, limits in values.pop("lights").items()}
        return {"format": FORMAT, **stated(values.pop("defaults")), **stated(values), "light": lights}


def suggestion(word: str, choices: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(word.lower(), lowered := {c.lower(): c for c in choices}, n=1, cutoff=0.3)
    return f" Did you mean '{lowered[nearest[0]]}'?" if nearest else ""


def read_settings(config: Config, source: str = "config") -> Settings:
    """`source` starts a refusal of a dict."""
    return _read(config, source)[0]


def stated_settings(config: Config) -> dict[str, Any]:
    """Checked, but as the user gave them."""
    return _read(config, "config")[1]


def _read(config: Config, source: str) -> tuple[Settings, dict[str, Any]]:
    if not isinstance(config, str | os.PathLike | Mapping | None):
        raise GreensplitError(f"config is {reprlib.repr(config)}. It must be a TOML file's path, or a dict like it.")
    path = None if isinstance(config, Mapping | None) else os.fsdecode(config)
    try:
        values = _plain(config or {}) if path is None else tomllib.loads(_decoded(_contents(path)))
        return _settings(_plain(values)), values
    except OSError as error:
        raise GreensplitError(f"cannot read {path}: {error.strerror}. Check the path.") from error
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise GreensplitError(f"{path} is not valid TOML: {error}. Correct that line.") from error
    except GreensplitError as error:
        raise GreensplitError(f"{path or source}: {error}") from error


def _contents(path: str) -> bytes:
    with Path(path).open("rb") as stream:
        data = stream.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise GreensplitError("it is larger than the limit of 1 MiB. Check the path.")
    return data


def _plain(value: Any, depth: int = 0) -> Any:
    """A copy, with only the kinds that TOML gives."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if not isinstance(value, Mapping) or depth == _DEEPEST:
        return value
    if wrong := [key for key in value if not isinstance(key, str)]:
        raise GreensplitError(f"the key {wrong[0]!r} is not text. Put it in quotes.")
    return {str(key): _plain(each, depth + 1) for key, each in value.items()}


def _decoded(data: bytes) -> str:
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        return data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        # In comments, the code page makes no difference.
        text = data.decode("utf-8", errors="replace")
        if all("\ufffd" not in line.partition("#")[0] for line in text.splitlines()):
            return text
        line = data[: error.start].count(b"\n") + 1
        raise GreensplitError(f"line {line} is not UTF-8. Save the file as UTF-8.") from error


def _settings(values: dict[str, Any]) -> Settings:
    if type(version := values.pop("format", FORMAT)) is not int:
        raise GreensplitError(f"'format' is {version!r}. Write it as format = {FORMAT}.")
    if version != FORMAT:
        raise GreensplitError(f"its format is {version!r}, and this greensplit reads {FORMAT}. Upgrade greensplit.")
    tables = values.pop("light", {})
    if not isinstance(tables, dict) or not all(isinstance(table, dict) for table in tables.values()):
        raise GreensplitError('settings for one light go under a heading such as [light."ID"].')
    priority = _priority(values.pop("priority", {}))
    equipment = {name: _equipment(name, values.pop(name, {})) for name in _EQUIPMENT}
    _check(values, (*LIGHT_KEYS, *_NETWORK_KEYS, "light", "priority", *_EQUIPMENT), "")
    if priority and values.get("sensing") == "loops":
        raise GreensplitError('loops cannot tell vehicle classes apart. Remove [priority], or sensing = "loops".')
    defaults = _limits(Limits(), {key: values.pop(key) for key in LIGHT_KEYS if key in values}, "")
    lights = {}
    for name, table in tables.items():
        if misplaced := sorted(table.keys() & {*_NETWORK_KEYS}):
            raise GreensplitError(f"'{misplaced[0]}' holds for all lights. Move it above the first heading.")
        _check(table, LIGHT_KEYS, f" for light '{name}'")
        lights[name] = _limits(defaults, table, f" for light '{name}'")
    return Settings(defaults, lights, priority=priority, **equipment, **values)


def _equipment(name: str, table: object) -> Any:
    keys = TABLES[name]
    if not isinstance(table, dict):
        raise GreensplitError(f"{', '.join(keys)} go under the heading [{name}].")
    _check(table, keys, f" under [{name}]")
    return _EQUIPMENT[name](**table)


def _priority(table: object) -> dict[str, float]:
    if not isinstance(table, dict):
        raise GreensplitError("priorities go under the heading [priority], as in bus = 30.")
    for name, worth in table.items():
        if name not in _CLASSES:
            raise GreensplitError(
                f"'{name}' under [priority] is not one of SUMO's vehicle classes.{suggestion(name, _CLASSES)} "
                "Other keys go above that heading."
            )
        if type(worth) not in (int, float) or not 1 <= worth <= _MOST_CARS:
            raise GreensplitError(
                f"the priority of '{name}' is {worth!r}. It must be a number of cars from 1 to {_MOST_CARS}."
            )
    return table


def _check(values: dict[str, Any], keys: Collection[str], where: str) -> None:
    for key, value in values.items():
        if key not in keys:
            raise GreensplitError(f"unknown key '{key}'{where}.{suggestion(key, keys)} The keys are {', '.join(keys)}.")
        if key in _FLAGS:
            wanted, valid = "true or false", isinstance(value, bool)
        elif key in _CHOICES:
            wanted, valid = f"one of {', '.join(_CHOICES[key])}", value in _CHOICES[key]
        else:
            (low, high), kinds = _RANGES[key], (int,) if key == "max_rounds" else (int, float)
            wanted, valid = f"a number from {low} to {high}", type(value) in kinds and low <= value <= high
        if not valid:
            raise GreensplitError(f"'{key}'{where} is {value!r}. It must be {wanted}.")


def _limits(base: Limits, values: dict[str, Any], where: str) -> Limits:
    limits = replace(base, **values)
    if (limits.min_green or 0) > (limits.max_green or math.inf):
        raise GreensplitError(f"min_green{where} is above max_green. Lower it, or raise max_green.")
    return limits
