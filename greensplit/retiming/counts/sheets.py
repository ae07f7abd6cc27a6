"""Reads a count sheet, wide or long, into one count for each movement and period."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from controller.errors import GreensplitError, warn
from greensplit.retiming.counts.cells import SheetCell, Table, read_tables
from greensplit.retiming.counts.headings import Heading, find_header
from greensplit.retiming.counts.values import (
    DAY,
    check_percents,
    clock_text,
    plain_numbers,
    read_count,
    read_percent,
    read_times,
    split_span,
)

_HOUR = 3600
_NUMBERS = ("turn", "count", "heavy", "begin", "end")
_SUMMARY = re.compile(r"(?i)(^|\W)((sub|grand)?totals?|sum|summe|gesamt|phf|peak|average)(\W|$)")
_HEAVY_CLASS = re.compile(r"(?i)hv|hgv|heav|truck|lorr|bus|artic")
_NOT_DRIVEN = re.compile(r"(?i)ped|bicycle|bike")


class SheetCount(NamedTuple):
    """In the wide form, `where` is a junction and `movement` is such as NBL. In the long form, it has two edges."""

    where: tuple[SheetCell, ...]
    movement: str
    begin: int  # s since midnight
    end: int
    vehicles: int | None  # None for an empty cell
    heavy: float  # of those
    cell: SheetCell


class _Row(NamedTuple):
    where: tuple[SheetCell, ...]
    span: list[SheetCell]  # its begin, and its end if that is stated
    cells: dict[tuple[str, str], SheetCell]  # by role and movement
    percent: set[tuple[str, str]]

    @property
    def long(self) -> bool:
        return ("count", "") in self.cells and ("from", "") in self.cells

    @property
    def key(self) -> tuple[str, ...]:
        return tuple(cell.text for cell in self.where)


def read_counts(path: Path, minutes: float | None = None) -> list[SheetCount]:
    """`minutes` is the length of a period, for rows that state no end."""
    rows: list[_Row] = []
    for ways in read_tables(path):
        found = [(table, header) for table in ways if (header := find_header(table))]
        if found:
            table, (place, headings) = max(found, key=lambda each: sum(bool(h.role) for h in each[1][1]))
            rows += _rows(table[place:], headings)
    if not rows:
        raise GreensplitError(
            f"{path} has no counts under a header that greensplit knows. Name the columns junction, time, NBL, NBT, "
            "NBR and so on; or from, to, begin, end, count."
        )
    check_percents([cell for row in rows for key, cell in row.cells.items() if key in row.percent])
    seen, tallies = dict[tuple[object, ...], SheetCell](), list[SheetCount]()
    for row, (begin, end) in zip(rows, _spans(rows, minutes), strict=True):
        kind = row.cells[("class", "")].text.lower() if ("class", "") in row.cells else ""
        if (first := seen.setdefault((row.key, begin, kind), row.span[0])) is not row.span[0]:
            raise row.span[0].refusal(
                f"{' to '.join(row.key) if row.long else ' & '.join(row.key)} has a count for {clock_text(begin)} "
                f"already, in row {first.row}. Keep one day's counts, once."
            )
        tallies += [] if _NOT_DRIVEN.match(kind) else _tallies(row, begin, end, bool(_HEAVY_CLASS.search(kind)))
    return tallies


def _rows(table: Table, headings: Sequence[Heading]) -> Iterator[_Row]:
    header, *body = table
    keys = [(heading.role, heading.movement) for heading in headings]
    long = not any(heading.role == "turn" for heading in headings)
    if not long and ("begin", "") not in keys:  # There, from and to are times.
        keys = [({"from": "begin", "to": "end"}.get(role, role), movement) for role, movement in keys]
    _check(header, headings, keys, long)
    percent = {key for key, heading in zip(keys, headings, strict=True) if heading.percent and key[0] == "heavy"}
    naming = [("from", ""), ("to", "")] if long else _naming(keys)
    for k in (k for k, (role, _) in enumerate(keys) if role in _NUMBERS):
        full = [row for row in body if k < len(row)]
        for row, text in zip(full, plain_numbers([row[k].text for row in full], keys[k] not in percent), strict=True):
            row[k] = row[k]._replace(text=text)
    where: tuple[SheetCell, ...] = ()
    for row in body:
        for cell in (cell for cell in row[len(headings) :] if re.fullmatch(r"\d+", cell.text)):
            raise cell.refusal(
                f"'{cell.text}' stands beyond the header's last column. Give it a heading, or remove it."
            )
        padded = [*row, *(row[0]._replace(text="", column=k + 1) for k in range(len(row), len(headings)))]
        cells = {key: cell._replace(heading=h.text) for key, cell, h in zip(keys, padded, headings, strict=False)}
        counts = [
            cell for (role, _), cell in cells.items() if role in ("turn", "count") and re.search(r"\d", cell.text)
        ]
        names, time = [cells[key] for key in naming], cells["begin", ""]
        summary = any(_SUMMARY.search(cell.text) for cell in (time, *(() if re.search(r"\d", time.text) else padded)))
        if summary or any(cell.text.lower().rstrip("s:") in ("total", "sum") for cell in names):
            continue
        if all(cell.text for cell in names) and (
            counts or re.search(r"\d", time.text) or not any(c.text for c in padded[len(names) :])
        ):
            where = tuple(names)
        if not counts and not (re.fullmatch(r"[\d:. -]+([AaPp][Mm])?", time.text) and where):
            continue  # a remark, or the header again
        if not time.text:
            raise time.refusal("the row has counts, but no time. Give it one, or write Total there.")
        # A merged cell names its junction only in the first of its rows.
        if not where or (not all(cell.text for cell in names) and (long or any(cell.text for cell in names))):
            raise next(cell for cell in names if not cell.text).refusal("it is empty. Say where these were counted.")
        end = [cells["end", ""]] if ("end", "") in cells and cells["end", ""].text else []
        yield _Row(where, [time, *end] if end else split_span(time), cells, percent)


def _naming(keys: Sequence[tuple[str, str]]) -> list[tuple[str, str]]:
    choices = ([("junction", "")], [("street", ""), ("cross", "")], [("name", "")])
    return next((own for own in choices if {*own} <= {*keys}), [])


def _check(header: list[SheetCell], headings: Sequence[Heading], keys: list[tuple[str, str]], long: bool) -> None:
    where = f"{header[0].source}, row {header[0].row}"
    needed = {"begin" if long else "time": ("begin", "") in keys}
    needed |= {"count": ("count", "") in keys} if long else {"junction, or INTID": bool(_naming(keys))}
    for name in (name for name, present in needed.items() if not present):
        raise GreensplitError(f"{where}: the header has no column {name}. Add one.")
    for k, key in enumerate(keys):
        if key[0] not in ("", "idle") and key in keys[:k]:
            twice = f"'{headings[keys.index(key)].text}' and '{headings[k].text}'"
            raise GreensplitError(f"{where}: the columns {twice} say the same thing. Keep one.")
    if unknown := [f"'{heading.text}'" for heading in headings if heading.text and not heading.role]:
        warn(f"{where}: greensplit does not know the column {', '.join(unknown)}, and leaves it out.")


def _spans(rows: Sequence[_Row], minutes: float | None) -> list[tuple[int, int]]:
    times = read_times([cell for row in rows for cell in row.span], any(row.long for row in rows))
    begins, by_place = [], defaultdict[tuple[str, ...], list[int]](list)
    for row in rows:
        begin, before = times[row.span[0].text], by_place[row.key]
        if before and 0 < begin + DAY // 2 - before[-1] <= _HOUR <= begin < 12 * _HOUR <= before[-1]:
            begin += DAY // 2  # 1:00 straight after 12:45 is in the afternoon.
        begins.append(begin)
        before.append(begin)
    steps = {key: [b - a for a, b in pairwise(sorted({*own})) if b - a <= _HOUR] for key, own in by_place.items()}
    usual, spans = min((step for own in steps.values() for step in own), default=0), []
    for row, begin in zip(rows, begins, strict=True):
        if len(row.span) > 1:
            length = times[row.span[1].text] - times[row.span[0].text]
            length = length if length > 0 else length % (DAY // 2)
            if not 0 < length <= _HOUR and times[row.span[1].text] <= times[row.span[0].text] and begin + length != DAY:
                raise row.span[1].refusal(
                    f"the period ends at {row.span[1].text}, which is not after its begin. Correct it."
                )
        elif not (length := round(60 * (minutes or 0)) or min(steps[row.key], default=usual)):
            warn("no row tells how long a period is, so each is taken as an hour. If it is not, give --period.")
        spans.append((begin, begin + (length or _HOUR)))
    return spans


def _tallies(row: _Row, begin: int, end: int, all_heavy: bool) -> Iterator[SheetCount]:
    role = "count" if row.long else "turn"
    counts = {movement: read_count(cell) for (own, movement), cell in row.cells.items() if own == role}
    for movement, vehicles in counts.items():
        share = float(all_heavy)
        for key, among in ((("heavy", ""), sum(filter(None, counts.values()))), (("heavy", movement), vehicles or 0)):
            if (cell := row.cells.get(key)) and (key in row.percent or "%" in cell.text):
                share = read_percent(cell)
            elif cell and (share := (read_count(cell) or 0) / (among or 0.5)) > 1:
                raise cell.refusal(f"{cell.text} heavy vehicles are more than all {among}. Count them in those too.")
        yield SheetCount(row.where, movement, begin, end, vehicles, share * (vehicles or 0), row.cells[role, movement])
