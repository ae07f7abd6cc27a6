"""The cells of a CSV or XLSX file, as text that knows its place."""

import codecs
import csv
import datetime as dt
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from openpyxl import load_workbook
from openpyxl.utils import get_column_letter

from controller.errors import GreensplitError

MAX_BYTES, MAX_CELLS = 64 << 20, 5_000_000  # unpacked
_SAVE = "Save it as CSV or XLSX."


class SheetCell(NamedTuple):
    text: str
    source: str  # the file, and the sheet if it has several
    row: int  # from 1, as a spreadsheet shows it
    column: int
    heading: str = ""

    @property
    def place(self) -> str:
        heading = f" ({self.heading})" if self.heading else ""
        return f"{self.source}, row {self.row}, column {get_column_letter(min(self.column, 18_278))}{heading}"

    def refusal(self, why: str) -> GreensplitError:
        return GreensplitError(f"{self.place}: {why}")


Table = list[list[SheetCell]]


def read_tables(path: Path) -> list[list[Table]]:
    """By sheet, the ways to read it. A CSV file has one for each separator."""
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise GreensplitError(f"cannot read {path}: {error.strerror}. Check the path.") from error
    if len(data) > MAX_BYTES:
        raise _too_large(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise GreensplitError(f"{path} is an old XLS workbook, or has a password. {_SAVE}")
    if data.startswith(b"PK\x03\x04"):
        return [[table] for table in _sheets(path, data)]
    text = _decoded(data)
    try:
        ways = [
            list(csv.reader(io.StringIO(text, newline=None), delimiter=each, skipinitialspace=True)) for each in ",;\t|"
        ]
    except csv.Error as error:
        raise GreensplitError(f"{path} is not a table: {error}. {_SAVE}") from error
    return [[_table(str(path), rows) for rows in ways]]


def _too_large(path: Path) -> GreensplitError:
    return GreensplitError(f"{path} has over {MAX_BYTES >> 20} MiB or {MAX_CELLS:,} cells. Keep only one day's counts.")


def _decoded(data: bytes) -> str:
    try:
        return data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")  # what Excel's plain CSV is, in the West


def _sheets(path: Path, data: bytes) -> list[Table]:
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES:
            raise _too_large(path)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which we do not read
            books = [load_workbook(io.BytesIO(data), read_only=True, data_only=values) for values in (True, False)]
            tables, cells = [], 0
            for sheet, typed in zip(*(book.worksheets for book in books), strict=True):
                sheet.reset_dimensions()  # Some programs state them wrongly.
                typed.reset_dimensions()
                rows = []
                for row, formulas in zip(sheet.rows, typed.values, strict=True):
                    if (cells := cells + len(row) + 1) > MAX_CELLS:
                        raise _too_large(path)
                    # A formula that was never computed is not an empty cell.
                    rows.append([_shown(cell) or _text(formula) for cell, formula in zip(row, formulas, strict=True)])
                name = f"{path}, sheet '{sheet.title}'" if len(books[0].worksheets) > 1 else str(path)
                tables += [_table(name, rows)] * (sheet.sheet_state == "visible")
            return tables
    except GreensplitError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part raises.
        raise GreensplitError(f"{path} is not a whole XLSX workbook ({error}). {_SAVE}") from error


def _shown(cell: Any) -> str:
    """A spreadsheet keeps 5% as 0.05."""
    if isinstance(cell.value, int | float) and cell.number_format.endswith("%"):
        return f"{100 * cell.value:.6f}%"
    return _text(cell.value)


def _text(value: object) -> str:
    if isinstance(value, dt.timedelta):
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, dt.time):
        return _text(dt.timedelta(hours=value.hour, minutes=value.minute, seconds=value.second))
    if isinstance(value, dt.datetime):
        return f"{value.date()} {_text(value.time())}"
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def _table(source: str, rows: list[list[str]]) -> Table:
    """Without empty rows. `="0700"` and `'0700` are how a spreadsheet is told to keep a zero."""
    return [
        [
            SheetCell(re.sub(r"""^="(.*)"$|^'""", r"\1", " ".join(text.split())), source, row, k)
            for k, text in enumerate(texts, 1)
        ]
        for row, texts in enumerate(rows, 1)
        if any(text.strip() for text in texts)
    ]
