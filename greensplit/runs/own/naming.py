"""Controllers and values as text, such as `mine:Greedy(gap=3, checkpoint=models/best.zip)`."""

import ast
import math
import re
import warnings
from contextlib import suppress
from typing import Any

from controller.errors import GreensplitError

_FORM = "Write module:Class(key=value, key=value), in quotes for the shell."
# A quote opens text only at the start of a value, so that a label may have an apostrophe.
_TOKEN = re.compile(r"""(?<![^=,(\[{:\s])("[^"]*"|'[^']*')|.""", re.DOTALL)


def split_list(text: str) -> list[str]:
    """At the commas that stand outside brackets and quotes."""
    parts, depth = [""], 0
    for token in (match[0] for match in _TOKEN.finditer(text)):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if token == "," and depth <= 0:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts if part.strip()]


def read_value(text: str) -> Any:
    """A Python literal, `true` or `false`; anything else is text."""
    if text in ("true", "false"):
        return text == "true"
    if text in ("inf", "-inf"):
        return math.copysign(math.inf, -text.count("-"))
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" and text[0] not in text[1:-1]:
        return text[1:-1]  # As it stands: a Windows path has backslashes.
    if "#" not in text or text[0] in "([{":  # Python would drop the end of the ID -123#0.
        with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.literal_eval(text)
    return text


def read_name(name: str) -> tuple[str, dict[str, Any]]:
    """`module:Class`, and its parameters."""
    target, bracket, rest = name.strip().partition("(")
    if bracket and not rest.endswith(")"):
        raise GreensplitError(f"the controller '{name}' does not end its parameters with ')'. {_FORM}")
    parameters: dict[str, Any] = {}
    for part in split_list(rest[:-1]):
        key, _, value = (each.strip() for each in part.partition("="))
        if not key.isidentifier() or not value:
            raise GreensplitError(f"'{part}' in the controller '{name}' is not key=value. {_FORM}")
        if key in parameters:
            raise GreensplitError(f"the controller '{name}' gives '{key}' twice. Keep one.")
        parameters[key] = read_value(value)
    return target.strip(), parameters
