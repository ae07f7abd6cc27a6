"""CSV files that are safe to open in a spreadsheet, and give programs the exact text back."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from controller.errors import GreensplitError

_MARK = "'"
_MARKED = ("=", "+", "-", "@", "\t", "\r", "\n", _MARK)  # The mark itself too, so that it can be taken off again.
# Columns that stay text even if they look like a number, as the ID 007 does.
_TEXTS = (
    *("scenario", "controller", "baseline", "measure", "judgement", "varied", "status", "error"),
    *("light", "cell", "road", "greens", "turning_ratios", "approach", "street", "direction", "movement", "route"),
)


def as_text(name: str) -> str:
    """Keep a spreadsheet from running an ID such as -E1 or =A1 as a formula."""
    return _MARK * _needs_mark(name) + name


def _needs_mark(name: str) -> bool:
    return name.lstrip(" ").startswith(_MARKED)


def write_rows(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.DictWriter(stream, columns)
        writer.writeheader()
        writer.writerows({key: as_text(v) if isinstance(v, str) else v for key, v in row.items()} for row in rows)


def read_rows(path: Path) -> list[dict[str, Any]]:
    fix = "Give a CSV file as greensplit wrote it."
    try:
        with path.open(newline="", encoding="utf-8-sig") as stream:
            columns, *lines = [line for line in csv.reader(stream, strict=True) if line] or [[]]
    except OSError as error:
        raise GreensplitError(f"cannot read {path}: {error.strerror}. Check the path.") from error
    except (UnicodeDecodeError, csv.Error) as error:
        raise GreensplitError(f"{path} is not CSV in UTF-8: {error}. {fix}") from error
    if not {*columns} & {*_TEXTS}:
        raise GreensplitError(f"the first line of {path} has none of greensplit's columns between commas. {fix}")
    for number, line in enumerate(lines, 1):
        if len(line) != len(columns):
            raise GreensplitError(f"row {number} of {path} has {len(line)} of {len(columns)} columns. {fix}")
    return [{column: _value(column, text) for column, text in zip(columns, line, strict=True)} for line in lines]


def _value(column: str, text: str) -> Any:
    if text.startswith(_MARK) and _needs_mark(text[1:]):
        return text[1:]
    if column in _TEXTS:
        return text
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text) if "_" not in text else text
    return {"": None, "True": True, "False": False}.get(text, text)
