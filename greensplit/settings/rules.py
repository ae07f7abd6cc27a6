"""The lights' rules, between the tables of the settings and `Limits`."""

import math
import re
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from adapters.signals.rules.limits import Limits, OwnLimits
from controller.errors import GreensplitError
from greensplit.settings.keys import check

NUMBERED = ("stage", "phase")
LIGHT_KEYS = tuple(f.name for f in fields(Limits) if f.name not in (*NUMBERED, "group"))


def limits_of(base: Limits, values: dict[str, Any], where: str) -> Limits:
    numbered: dict[str, Any] = {
        kind: _numbered(getattr(base, kind), kind, values.get(kind, {}), where) for kind in NUMBERED
    }
    limits = replace(base, **values | numbered | _sequence(base, values, where))
    pairs = [("min_green", "max_green"), ("walk", "max_green"), ("min_cycle", "max_cycle")]
    pairs += [("min_cycle", "cycle"), ("cycle", "max_cycle")]
    stages = [(limits.of(own, e.number), f" in {kind} {e.number}") for kind, own in numbered.items() for e in own]
    for own, place, (low, high) in [(limits, "", pair) for pair in pairs] + [(*each, pairs[0]) for each in stages]:
        if (least := getattr(own, low) or 0) > (most := getattr(own, high) or math.inf):
            raise GreensplitError(
                f"{low}{where}{place} is above {high}: {least:g} > {most:g}. Lower it, or raise {high}."
            )
    return limits


def _sequence(base: Limits, values: dict[str, Any], where: str) -> dict[str, Any]:
    """`skip_stages = false` is the sequence "all", and is kept in that form. The nearer key has the word."""
    sequence = values.get("sequence", base.sequence)
    skipping = sequence != "all" if "sequence" in values else values.get("skip_stages", base.skip_stages)
    if values.get("skip_stages", skipping) != skipping:
        raise GreensplitError(f'skip_stages{where} contradicts sequence = "{sequence}". Remove skip_stages.')
    return {"skip_stages": skipping, "sequence": sequence if skipping else None}


def _numbered(base: tuple[OwnLimits, ...], kind: str, tables: object, where: str) -> tuple[OwnLimits, ...]:
    found = {own.number: own for own in base}
    numbered = isinstance(tables, dict) and all(re.fullmatch("[0-9]{1,4}", key) for key in tables)
    if not numbered or not isinstance(tables, dict) or not all(isinstance(table, dict) for table in tables.values()):
        raise GreensplitError(f'rules for a {kind}{where} go under its number, as in [light."ID".{kind}.2].')
    for key, table in tables.items():
        check(table, OwnLimits._fields[1:], f"{where} in {kind} {key}")
        found[int(key)] = found.get(int(key), OwnLimits(int(key)))._replace(**table)
    return tuple(found[number] for number in sorted(found))


def grouped(groups: object, tables: dict[str, Any]) -> dict[str, tuple[str | None, dict[str, Any]]]:
    """By light, its group and its keys, with the group's cycle among them."""
    found: dict[str, tuple[str | None, dict[str, Any]]] = {name: (None, table) for name, table in tables.items()}
    if not isinstance(groups, dict) or not all(name and isinstance(table, dict) for name, table in groups.items()):
        raise GreensplitError('a group goes under a heading such as [group.NAME], with lights = ["ID", "ID"].')
    for group, table in groups.items():
        lights = table.pop("lights", None)
        check(table, ("lights", "cycle"), f" for group '{group}'")
        if not lights or not isinstance(lights, list | tuple) or not all(isinstance(name, str) for name in lights):
            raise GreensplitError(f'group \'{group}\' needs its lights\' IDs, in quotes: lights = ["ID", "ID"].')
        cycles = {f"light '{name}'": tables[name]["cycle"] for name in lights if "cycle" in tables.get(name, {})}
        cycles |= {"the group": table["cycle"]} if table else {}
        shared = {"cycle": next(iter(cycles.values()))} if cycles else {}
        if any(cycle != shared["cycle"] for cycle in cycles.values()):
            said = ", ".join(f"{who} has {cycle!r}" for who, cycle in cycles.items())
            raise GreensplitError(f"group '{group}' shares one cycle, but {said}. State it once, for the group.")
        for name in dict.fromkeys(lights):
            other, own = found.get(name, (None, {}))
            if other:
                raise GreensplitError(f"light '{name}' is in the groups '{other}' and '{group}'. Take it out of one.")
            found[name] = group, own | shared
    return found


def stated(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def recorded(limits: Limits) -> dict[str, Any]:
    tables = {
        kind: {str(own.number): stated(own._asdict() | {"number": None}) for own in getattr(limits, kind)} or None
        for kind in NUMBERED
    }
    return stated({key: getattr(limits, key) for key in LIGHT_KEYS} | tables)
