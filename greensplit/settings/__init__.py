"""Settings, from a TOML file or a dict."""

import codecs
import os
import reprlib
import tomllib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from sumolib.net.lane import SUMO_VEHICLE_CLASSES, SUMO_VEHICLE_CLASSES_DEPRECATED

from adapters.signals.rules.limits import Limits
from controller.equipment import Messaging, Sensors
from controller.errors import GreensplitError
from greensplit.settings.keys import check, suggestion
from greensplit.settings.rules import LIGHT_KEYS, NUMBERED, grouped, limits_of, recorded, stated

FORMAT = 1
MAX_BYTES = 1 << 20

_NETWORK_KEYS = ("max_rounds", "paper_cycle", "paper_cost", "sensing", "format")
_CLASSES = sorted(SUMO_VEHICLE_CLASSES - SUMO_VEHICLE_CLASSES_DEPRECATED - {"pedestrian"})
_MOST_CARS = 10_000
_EQUIPMENT = {"sensors": Sensors, "messages": Messaging}
_DEEPEST = 5  # tables, as in [light."ID".stage.0]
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
        """Whether no zone of ours is placed."""
        return self.sensing != "zones"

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
        values = asdict(self)
        values["priority"] = values["priority"] or None
        for name in _EQUIPMENT:
            values[name] = {key: value for key, value in values[name].items() if value} or None
        lights = {name: recorded(limits) for name, limits in self.lights.items()}
        groups: dict[str, dict[str, list[str]]] = {}
        for name, limits in self.lights.items():
            if limits.group:
                groups.setdefault(limits.group, {"lights": []})["lights"].append(name)
        values |= {"defaults": None, "lights": None, "group": groups or None}
        return {"format": FORMAT, **recorded(self.defaults), **stated(values), "light": lights}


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
    groups, numbered = values.pop("group", {}), {kind: values.pop(kind) for kind in NUMBERED if kind in values}
    check(values, (*LIGHT_KEYS, *_NETWORK_KEYS, "light", "group", *NUMBERED, "priority", *_EQUIPMENT), "")
    if priority and (sensing := values.get("sensing", "zones")) != "zones":
        raise GreensplitError(f'loops cannot tell vehicle classes apart. Remove [priority], or sensing = "{sensing}".')
    defaults = limits_of(Limits(), {key: values.pop(key) for key in LIGHT_KEYS if key in values} | numbered, "")
    lights = {}
    for name, (group, table) in grouped(groups, tables).items():
        if misplaced := sorted(table.keys() & {*_NETWORK_KEYS}):
            raise GreensplitError(f"'{misplaced[0]}' holds for all lights. Move it above the first heading.")
        check({k: v for k, v in table.items() if k not in NUMBERED}, (*LIGHT_KEYS, *NUMBERED), f" for light '{name}'")
        lights[name] = limits_of(replace(defaults, group=group), table, f" for light '{name}'")
    return Settings(defaults, lights, priority=priority, **equipment, **values)


def _equipment(name: str, table: object) -> Any:
    keys = TABLES[name]
    if not isinstance(table, dict):
        raise GreensplitError(f"{', '.join(keys)} go under the heading [{name}].")
    check(table, keys, f" under [{name}]")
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
