"""Reads a timing sheet as its user would, and sets it beside what plain SUMO shows."""

from itertools import groupby

from openpyxl import load_workbook

from adapters.process import install
from tests.helpers import log_request, shown


def page(path, light):
    """By title, and then by row: the cells of each table."""
    tables = {"": {}}
    for label, *cells in load_workbook(path)[light].values:
        if str(label).startswith(("Existing", "Proposed", "Schedule")):
            tables[label] = {}
        if label:
            tables[next(reversed(tables))][label] = [cell for cell in cells if cell is not None]
    return tables


def signals(config, plan, light, folder, *options):
    (folder / "log.add.xml").write_text(f"<additional>{log_request(light)}</additional>")
    install.execute("sumo", ["-c", str(config), *options, "+a", f"{plan},{folder / 'log.add.xml'}"])
    return shown(folder / "log.xml", light)


def spans(log, link, letters, since=0, until=1e9):
    """The start and the length of each whole spell in which a link shows one of these."""
    runs = [(own, list(entries)) for own, entries in groupby(log, lambda entry: entry[2][link] in letters)][1:-1]
    found = [(entries[0][0], sum(entry[1] for entry in entries)) for own, entries in runs if own]
    return [(start, length) for start, length in found if since <= start and start + length < until]


def assert_fixed_plan_is_shown(table, log, since=0, until=1e9):
    """Each cycle starts at the offset, and is the sheet's greens and changes in turn."""
    (cycle,), (offset,), first = table["Cycle"], table["Offset"], int(table["Offset reference"][0].split()[-1])
    columns = list(
        zip(*(table[row] for row in ("Green", "Green running on", "Yellow", "All-red") if row in table), strict=True)
    )
    expected = [seconds for column in columns[first:] + columns[:first] for seconds in column if seconds]
    starts = [
        k
        for k, (time, *_) in enumerate(log[: -len(expected)])
        if k and time % cycle == offset and since <= time < until - cycle
    ]
    assert len(starts) > 1 and sum(expected) == sum(table["Split"]) == cycle
    for k in starts:
        assert [length for _, length, _ in log[k : k + len(expected)]] == expected
