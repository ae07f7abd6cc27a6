"""`report.json`: what a report was asked to show, and the files that it wrote."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from controller.errors import GreensplitError

NAME = "report.json"
FORMAT = 1


@dataclass(frozen=True)
class ReportRecord:
    light: str | None = None
    route: Sequence[str] = ()
    files: Sequence[str] = ()

    def write(self, folder: Path) -> None:
        (folder / NAME).write_text(json.dumps({"format": FORMAT, **asdict(self)}, indent=2) + "\n")


def read_report_record(folder: Path) -> ReportRecord:
    """An empty one if it is missing or damaged, since the report can be made without it."""
    try:
        record = json.loads((folder / NAME).read_text())
        if record["format"] > FORMAT:
            raise GreensplitError(
                f"{folder / NAME} has format {record['format']}, and this greensplit reads {FORMAT}. "
                "Upgrade greensplit."
            )
        light = record["light"] and str(record["light"])
        return ReportRecord(light, [*map(str, record["route"])], [*map(str, record["files"])])
    except (OSError, ValueError, KeyError, TypeError):
        return ReportRecord()
