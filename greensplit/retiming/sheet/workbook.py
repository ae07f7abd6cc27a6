"""Writes `timing.xlsx`: the schedule, and a printable page for each junction."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.drawing.image import Image
from openpyxl.packaging.custom import IntProperty
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from adapters.site import Site
from greensplit.retiming.counts.values import clock_text
from greensplit.retiming.sheet.diagram import DPI, diagram
from greensplit.retiming.sheet.names import bounds_of, movements, street_names
from greensplit.retiming.sheet.tables import ROWS, USUAL_ROWS, TimingTable, existing_table, proposed_table
from greensplit.retiming.timings.frames import Frame
from greensplit.retiming.timings.schedule import Day, Spell
from greensplit.studies.names import numbered

FORMAT = 1
SCHEDULE = "Schedule"
_FIRST, _REST = 26, 74  # characters: the width of a page's first column, and of the others together
_LINE, _PIXELS = 14.0, 96  # points to a line of text, and a spreadsheet's pixels to the inch
_FONT = "Arial"
_THIN = Side(style="thin", color="999999")


class _Page:
    def __init__(self, sheet: Any, columns: int) -> None:
        self.sheet, self.columns, self.row, self._width = sheet, columns, 0, max(9.0, _REST / (columns - 1))
        for k in range(columns):
            sheet.column_dimensions[get_column_letter(k + 1)].width = self._width if k else _FIRST
        sheet.sheet_view.showGridLines = False
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.paperSize, sheet.page_setup.fitToHeight = sheet.PAPERSIZE_A4, 1
        sheet.page_margins.left = sheet.page_margins.right = sheet.page_margins.top = sheet.page_margins.bottom = 0.5

    def line(self, *values: float | str | None, heading: bool = False) -> None:
        """A row of a table. If it has fewer values than the page has columns, the last spans the rest."""
        self.row, lines = self.row + 1, 1
        for k in range(self.columns):
            cell = self._put(k, values[k] if k < len(values) else None)
            spans = k == len(values) - 1 < self.columns - 1
            cell.border = Border(_THIN, _THIN, _THIN, _THIN)
            cell.font = Font(_FONT, 10, bold=heading)
            cell.alignment = Alignment("left" if spans or not k else "center", "center", wrap_text=True)
            cell.fill = PatternFill("solid", fgColor="E8E8E8") if heading else PatternFill()
            width = (self._width if k else _FIRST) + self._width * (self.columns - 1 - k) * spans
            lines = max(lines, math.ceil(1.2 * len(str(cell.value or "")) / width))
        self._close(len(values), lines * _LINE)

    def text(self, words: str, size: int = 10) -> None:
        self.row += 1
        cell = self._put(0, words)
        cell.font, cell.alignment = Font(_FONT, size, bold=size > 10), Alignment(vertical="top", wrap_text=True)
        self._close(1, math.ceil(max(1, len(words)) * size / 10 / (_FIRST + _REST)) * _LINE * size / 10)

    def _put(self, column: int, value: float | str | None) -> Any:
        cell = self.sheet.cell(self.row, column + 1)
        if isinstance(value, str):
            cell.value, cell.data_type = ILLEGAL_CHARACTERS_RE.sub("", value), "s"  # A name is never a formula,
            cell.quotePrefix = value.startswith(("=", "+", "-", "@"))  # even after somebody edits the cell.
        elif value is not None:
            cell.value = round(value, 2)
        return cell

    def _close(self, filled: int, height: float) -> None:
        self.sheet.row_dimensions[self.row].height = min(400.0, height)
        if filled < self.columns:
            self.sheet.merge_cells(start_row=self.row, end_row=self.row, start_column=filled, end_column=self.columns)


def write_sheet(
    path: Path,
    site: Site,
    frames: Sequence[Frame],
    day: Day,
    spells: Mapping[str, Sequence[Spell]],
    remarks: Sequence[str],
) -> None:
    """`remarks` head the schedule. A light without `spells` keeps its program."""
    book, streets = Workbook(), street_names(site.scenario.net)
    book.custom_doc_props.append(IntProperty("greensplit format", FORMAT))
    book.active.title = SCHEDULE
    schedule = _Page(book.active, 7)
    schedule.sheet.page_setup.fitToHeight = 0
    schedule.text(f"Signal timings for {site.scenario.name}", 14)
    for remark in remarks:
        schedule.text(remark)
    schedule.text("")
    schedule.line(
        "Junction",
        "Plan",
        "From",
        "Existing cycle",
        "Proposed cycle",
        "Existing offset",
        "Proposed offset",
        heading=True,
    )
    begins = [clock_text(time) for time in (site.scenario.begin, *day.switches)]
    names = numbered([SCHEDULE, "History", *(_tab(frame.name) for frame in frames)], str.casefold)[2:]
    for k, (frame, tab) in enumerate(zip(frames, names, strict=True)):
        title = _title(site, frame, streets)
        old, own = existing_table(frame), spells.get(frame.name, ())
        new = [proposed_table(frame, setting) for plan in day.plans if own and (setting := plan[k])]
        for number, (begin, table) in enumerate(zip(begins, new or [old], strict=False), 1):
            times = (old.cycle or "free", table.cycle or "free", old.offset, table.offset)
            schedule.line(title, number if new else "existing", begin, *times)
        titles = (
            [f"Proposed, plan {n} from {begin}" for n, begin in enumerate(begins, 1)] if day.switches else ["Proposed"]
        )
        tables = {"Existing": old} | dict(zip(titles, new, strict=False))
        page = _Page(book.create_sheet(tab), 1 + len(frame.order.turns))
        page.text(title, 14)
        _introduce(page, site, frame, streets)
        _tabulate(page, frame, tables)
        _conclude(page, frame, tables, own, begins[0])
    book.save(path)


def _tab(light: str) -> str:
    """Excel takes 31 characters, and not all. A few are left for a number."""
    name = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", light)
    return name if len(name) <= 27 else f"{name[:13]}…{name[-13:]}"


def _title(site: Site, frame: Frame, streets: Mapping[str, str]) -> str:
    edges = bounds_of(frame.light.cycle.junction, site.roads)
    named = " & ".join(dict.fromkeys(streets[edge] for edge in edges if edge in streets))
    return f"{named} ({frame.name})" if named else frame.name


def _introduce(page: _Page, site: Site, frame: Frame, streets: Mapping[str, str]) -> None:
    junction = frame.light.cycle.junction
    bounds = bounds_of(junction, site.roads)
    roads = "; ".join(f"{bound} {streets.get(edge, edge)}" for edge, bound in bounds.items())
    page.text(f"Approaches: {roads}. Movements in brackets yield. Times are seconds; offsets count from 0:00.")
    page.line("Phase" if frame.nema else "Stage", *(frame.order.turns[k].number for k in _shown(frame)), heading=True)
    page.line("Movements", *(movements(frame.order.turns[k].state, junction, site.roads) for k in _shown(frame)))


def _shown(frame: Frame) -> list[int]:
    return sorted(range(len(frame.order.turns)), key=lambda k: frame.order.turns[k].number)


def _tabulate(page: _Page, frame: Frame, tables: Mapping[str, TimingTable]) -> None:
    for title, table in tables.items():
        page.text("")
        page.line(title, table.control, heading=True)
        page.line("Cycle", table.cycle or "free")
        if table.cycle:
            page.line("Offset", table.offset)
            page.line("Offset reference", table.reference)
        for row in ROWS:
            values = [table.columns[k].get(row) for k in _shown(frame)]
            if row in USUAL_ROWS or any(values):
                page.line(row, *("–" if value is None else value for value in values))


def _conclude(
    page: _Page, frame: Frame, tables: Mapping[str, TimingTable], spells: Sequence[Spell], begin: str
) -> None:
    page.text("")
    page.line(SCHEDULE, "Program", heading=True)
    if not spells:
        page.line(begin, "the existing one, unchanged")
    for before, spell in zip([None, *spells], spells, strict=False):
        when = clock_text(spell.start) if before else begin
        if spell.period is not None:
            page.line(when, f"plan {spell.period + 1} ({spell.program.name})")
        elif before and before.period is not None:
            page.line(when, "transition to the next offset")
    picture = Image(diagram(frame, tables))
    picture.width, picture.height = (size * _PIXELS / DPI for size in (picture.width, picture.height))
    page.sheet.add_image(picture, f"A{page.row + 2}")
    page.sheet.row_dimensions[page.row + 2].height = min(409.0, picture.height * 72 / _PIXELS)
    page.sheet.print_area = (
        f"A1:{get_column_letter(page.columns)}{page.row + 3 + max(0, int(picture.height - 545) // 20)}"
    )
