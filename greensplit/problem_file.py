"""Reads and writes problems and their results as JSON."""

import difflib
import json
import os
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from controller.errors import GreensplitError
from controller.model.problem import Cells, Problem, QueueGrowth, Stages, Turns
from controller.model.validation import LARGEST, check_problem
from controller.solvers.base import Solution

FORMATS = {1: ["stages"], 2: ["stages", "steps", "queues"]}  # each with its optional keys
MOST_BYTES = 256 * 2**20  # about twice a 300×300 grid

_KEYS = {"source": "from", "target": "to"}  # where the file's name differs from the field's
_INDICES = {"junction", "source", "target", "served_cell", "served_by"}

Section = TypeVar("Section", Cells, Turns, Stages, QueueGrowth)


def read_problem(path: str | Path) -> Problem:
    try:
        problem = _parse(_load(Path(path)))
        check_problem(problem)
    except GreensplitError as error:
        raise GreensplitError(f"{path}: {error}") from None
    return problem


def problem_from(given: Mapping[str, Any]) -> Problem:
    """From a dict in the shape of the file, which may hold arrays and needs no format."""
    problem = _parse({"format": max(FORMATS)} | _as_json(given))
    check_problem(problem)
    return problem


def _as_json(value: Any, depth: int = 0) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping) and depth < 2:
        return {str(key): _as_json(each, depth + 1) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [each.item() if isinstance(each, np.generic) else each for each in value]
    return value


def write_problem(problem: Problem, path: str | Path) -> None:
    """In the oldest format that holds it."""
    document: dict[str, Any] = {"format": 1, "cycle": float(problem.cycle)}
    if problem.steps > 1 or problem.queues:
        document |= {"format": 2, "steps": problem.steps}
    for name in ("cells", "turns", "stages", "queues"):
        if section := getattr(problem, name):
            document[name] = {_KEYS.get(key, key): values.tolist() for key, values in vars(section).items()}
    _write(document, Path(path))


def result_of(solution: Solution, solver: str, seconds: float) -> dict[str, Any]:
    return {
        "solver": solver,
        "status": solution.status,
        "rounds": solution.rounds,
        "messages": solution.messages,
        "reductions": solution.reductions,
        "seconds": seconds,
        "flows": solution.flows,
        "greens": solution.greens,
        "prices": solution.prices,
        "flows_by_step": solution.flows_by_step.T,
    }


def write_result(solution: Solution, solver: str, seconds: float, path: str | Path) -> None:
    document = {"format": 2} | _as_json(result_of(solution, solver, seconds))
    if len(document["flows_by_step"]) == 1:
        del document["flows_by_step"]
        document["format"] = 1
    _write(document, Path(path))


def _write(document: dict[str, Any], path: Path) -> None:
    """Either the whole new file is there afterwards, or the old one."""
    text = json.dumps(document) + "\n"
    try:
        if path.exists() and os.path.samestat(path.stat(), os.fstat(1)):  # It may be redirected into the user's log.
            print(text, end="", flush=True)
            return
        if path.exists() and not path.is_file():  # a device or a pipe, which must not be replaced
            path.write_text(text)
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            partial.write_text(text)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise GreensplitError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None


def _load(path: Path) -> Any:
    too_large = f"The file is over the limit of {MOST_BYTES >> 20} MiB. Solve the network in parts."
    try:
        if path.stat().st_size > MOST_BYTES:
            raise GreensplitError(too_large)
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)  # A pipe has no size to check beforehand.
        if len(content) > MOST_BYTES:
            raise GreensplitError(too_large)
        return json.loads(content, object_pairs_hook=_without_repeats)
    except OSError as error:
        raise GreensplitError(f"Cannot read the file: {error.strerror}. Check the path.") from None
    except json.JSONDecodeError as error:
        raise GreensplitError(
            f"This is not valid JSON: {error.msg} at line {error.lineno}, column {error.colno}."
        ) from None
    except UnicodeDecodeError:
        raise GreensplitError("This is not Unicode text. Save the JSON as UTF-8, uncompressed.") from None
    except (RecursionError, ValueError):
        raise GreensplitError("The JSON is nested too deeply, or holds an endless number.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in pairs:
        if key in document:
            raise GreensplitError(f"The key '{key:.40}' appears twice. Keep one.")
        document[key] = value
    return document


def _parse(document: Any) -> Problem:
    _require_keys(document, "The file", ["format", "cycle", "cells", "turns"])
    if document["format"] not in list(FORMATS) or document["format"] is True:
        raise GreensplitError(f"format is {_shown(document['format'])}. It must be the number 1 or 2.")
    if type(document["cycle"]) not in (int, float):
        raise GreensplitError(f"cycle is {_shown(document['cycle'])}. It must be a number of seconds.")
    # Other keys are the user's own notes, but a misspelt "stages" would silently change the problem.
    optional = FORMATS[document["format"]]
    for key in document.keys() - set(optional):
        if meant := difflib.get_close_matches(key.lower(), optional, cutoff=0.85):
            raise GreensplitError(f"There is no key '{key}'. Did you mean '{meant[0]}'?")
    given = {key: document[key] for key in optional if document.get(key) is not None}
    if type(steps := given.get("steps", 1)) not in (int, float) or not abs(steps) <= LARGEST or steps % 1:
        raise GreensplitError(f"steps is {_shown(steps)}. It must be a whole number.")
    return Problem(
        document["cycle"],
        _section(Cells, "cells", document["cells"]),
        _section(Turns, "turns", document["turns"]),
        _section(Stages, "stages", given["stages"]) if "stages" in given else None,
        int(steps),
        _section(QueueGrowth, "queues", given["queues"]) if "queues" in given else None,
    )


def _section(kind: type[Section], name: str, lists: Any) -> Section:
    keys = {field.name: _KEYS.get(field.name, field.name) for field in fields(kind)}
    _require_keys(lists, name, list(keys.values()))
    return kind(**{field: _array(f"{name}.{key}", lists[key], field in _INDICES) for field, key in keys.items()})


def _require_keys(value: Any, name: str, keys: list[str]) -> None:
    if not isinstance(value, dict):
        raise GreensplitError(f"{name} must be a JSON object with the keys {', '.join(keys)}.")
    if missing := [key for key in keys if key not in value]:
        raise GreensplitError(f"{name} lacks '{missing[0]}'. It needs the keys {', '.join(keys)}.")


def _array(name: str, values: Any, index: bool) -> NDArray:
    if not isinstance(values, list):
        raise GreensplitError(f"{name} is {_shown(values)}. It must be a list of numbers.")
    if not set(map(type, values)) <= {int, float}:
        place = next(place for place, value in enumerate(values) if type(value) not in (int, float))
        raise GreensplitError(f"{name}[{place}] is {_shown(values[place])}. It must be a number.")
    try:
        array = np.array(values, dtype=float)
    except OverflowError:
        raise GreensplitError(f"{name} holds a huge number. All must be within ±{LARGEST:g}.") from None
    if not index:
        return array
    whole = (array == np.round(array)) & (abs(array) <= LARGEST)
    if not whole.all():
        place = int(whole.argmin())
        raise GreensplitError(f"{name}[{place}] is {array[place]:g}. It must be an index: a whole number.")
    return array.astype(np.int64)


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    return f"{json.dumps(value, default=repr):.40}"
