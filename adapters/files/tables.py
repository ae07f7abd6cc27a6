"""Writes one of SUMO's XML outputs as the table that SUMO would have written: a row for each innermost element."""

import csv
import gzip
import xml.etree.ElementTree as ET
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from adapters.files import xmlfiles

_CODECS = ("snappy", "gzip", "brotli", "lz4", "zstd")
_Row = dict[str, str]


def write_csv(source: Path, target: Path, tags: Collection[str], options: Mapping[str, str]) -> None:
    """`options` are SUMO's, which choose the separator and the header."""
    columns, rows = _table(source, tags, options)
    separator = options.get("output.column-separator", ";")[0]
    with (gzip.open if target.suffix == ".gz" else open)(target, "wt", encoding="utf-8", newline="") as stream:
        writer = csv.DictWriter(stream, columns, delimiter=separator, lineterminator="\n")
        if options.get("output.column-header") != "none":
            writer.writeheader()
        writer.writerows(rows)


def write_parquet(source: Path, target: Path, tags: Collection[str], options: Mapping[str, str]) -> None:
    import pyarrow
    import pyarrow.parquet

    def typed(name: str) -> object:
        column = pyarrow.array([row.get(name) for row in rows], pyarrow.string())
        for kind in () if name.rpartition("_")[2] == "id" else (pyarrow.int32(), pyarrow.float64()):
            with suppress(pyarrow.ArrowInvalid):
                return column.cast(kind)
        return column

    columns, rows = _table(source, tags, options)
    table, codec = pyarrow.table({name: typed(name) for name in columns}), options.get("output.compression")
    pyarrow.parquet.write_table(table, target, compression=codec if codec in _CODECS else "none")


def _table(source: Path, tags: Collection[str], options: Mapping[str, str]) -> tuple[list[str], list[_Row]]:
    header = options.get("output.column-header", "tag")
    rows = [row for element in xmlfiles.elements(source, tags, by_sumo=True) for row in _rows(element, {}, "", header)]
    return list(dict.fromkeys(name for row in rows for name in row)), rows


def _rows(element: ET.Element, outer: _Row, path: str, header: str) -> Iterator[_Row]:
    path = f"{path * (header == 'full')}{element.tag}_"
    # A plain name that an outer element has taken keeps its tag.
    row = outer | {k if header == "plain" and k not in outer else path + k: value for k, value in element.items()}
    for inner in element:
        yield from _rows(inner, row, path, header)
    if not len(element):
        yield row
