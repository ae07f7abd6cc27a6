"""The outputs that every run needs from SUMO, kept apart from the user's own."""

import gzip
import shutil
import xml.etree.ElementTree as ET
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from adapters.files import tables, xmlfiles
from adapters.files.references import STREAMS, table_format
from controller.errors import GreensplitError, warn

TRIPINFO = "tripinfo.xml"
SUMO_FOLDER = "sumo"
STATISTICS, QUEUES, EDGES, SIGNALS, LOG = (
    "statistics.xml",
    "queues.xml",
    "edges.xml",
    "signals.xml",
    "sumo.log",
)
PROGRAMS = "programs.add.xml"

# By option that a run does without: why, and what to do instead.
_EVERY_TRIP = "so that every vehicle counts in the delay. Remove it"
_OWN_CONNECTION = "because greensplit starts SUMO itself. Use `greensplit join` to share one"
_DROPPED = {
    "human-readable-time": "because the delay is read in seconds. Use the Plugin if your outputs need it",
    "random": "so that a seed repeats. Choose one with --seed",
    "game": "because greensplit sets the lights. Remove it",
    **dict.fromkeys(("remote-port", "num-clients"), _OWN_CONNECTION),
    **dict.fromkeys((f"device.tripinfo.{way}" for way in ("probability", "explicit", "deterministic")), _EVERY_TRIP),
    "max-depart-delay": _EVERY_TRIP,  # It discards the vehicles that wait longest.
}
_TOTALS = "performance vehicles teleports safety persons personTeleports vehicleTripStatistics bikeTripStatistics"
_ROWS = {  # by output that we claim: the elements that it has
    "tripinfo-output": ("tripinfo", "personinfo", "containerinfo"),
    "personinfo-output": ("personinfo", "containerinfo"),
    "statistic-output": (*_TOTALS.split(), "pedestrianStatistics", "rideStatistics", "transportStatistics"),
    "summary-output": ("step",),
}


class Copy(NamedTuple):
    """An output that the user asked for too."""

    target: Path
    source: Path
    tags: tuple[str, ...]


def ignored(options: Mapping[str, str]) -> Iterator[str]:
    """A warning for each of the user's options that a run drops."""
    for option in (option for option in _DROPPED if options.get(option, "false").lower() != "false"):
        yield f"{option} is ignored, {_DROPPED[option]}."


def comparable(options: Mapping[str, str]) -> dict[str, str]:
    """The options, made to report every vehicle due to depart, in seconds."""
    kept = {option: value for option, value in options.items() if option not in (*_DROPPED, "output.format")}
    flags = ("tripinfo-output.write-unfinished", "tripinfo-output.write-undeparted", "no-step-log")
    return kept | dict.fromkeys(flags, "true")


def claim(options: dict[str, str], run: Path, details: bool) -> list[Copy]:
    """Point the outputs that we read into the run's folder. SUMO writes each kind once, so the user gets copies."""
    ours = {"tripinfo-output": run / TRIPINFO, "statistic-output": run / SUMO_FOLDER / STATISTICS}
    if details:
        ours["summary-output"] = run / SUMO_FOLDER / QUEUES
        if "summary-output" not in options:
            options["summary-output.period"] = "10"
    copies, rows = [], _ROWS | ({"tripinfo-output": ("tripinfo",)} if "personinfo-output" in options else {})
    for option, path in (*ours.items(), ("personinfo-output", ours["tripinfo-output"])):
        if (theirs := options.pop(option, "-")) not in STREAMS:
            if not Path(theirs).parent.is_dir():
                raise GreensplitError(f"cannot write {option} to {theirs}. Create its folder first.")
            target = Path(theirs)
            if table_format(target) == "parquet" and not find_spec("pyarrow"):
                target = target.with_name(f"{target.name}.csv")
                warn(f"{option} goes to {target}, because Parquet needs pyarrow. Run `pip install pyarrow`.")
            copies.append(Copy(target, path, rows[option]))
    options.update({option: str(path) for option, path in ours.items()})
    return copies


def deliver(copies: Sequence[Copy], options: Mapping[str, str]) -> None:
    """Give the user their outputs, in the formats that they asked for."""
    for target, source, tags in copies:
        if kind := table_format(target):
            (tables.write_csv if kind == "csv" else tables.write_parquet)(source, target, tags, options)
            continue
        with source.open("rb") as reading, (gzip.open if target.suffix == ".gz" else open)(target, "wb") as writing:
            shutil.copyfileobj(reading, writing)


@contextmanager
def renaming() -> Iterator[dict[Path, Path]]:
    """Outputs with an interim name, which get their own however the run ends."""
    renamed: dict[Path, Path] = {}
    try:
        yield renamed
    finally:
        for interim, target in renamed.items():
            if interim.exists():
                interim.replace(target)


def write_edge_request(path: Path, begin: float) -> Path:
    root = ET.Element("additional")
    request = {"id": "greensplit", "file": EDGES, "excludeEmpty": "true", "begin": f"{begin:.3f}"}
    ET.SubElement(root, "edgeData", request, writeAttributes="timeLoss entered departed")
    return xmlfiles.write(root, path)
