"""The outputs that every run needs from SUMO, kept apart from the user's own."""

import gzip
import shutil
import xml.etree.ElementTree as ET
from collections.abc import Collection, Mapping
from pathlib import Path

from adapters.files import xmlfiles
from adapters.files.references import STREAMS
from controller.errors import GreensplitError

TRIPINFO = "tripinfo.xml"
SUMO_FOLDER = "sumo"
STATISTICS, QUEUES, EDGES, SIGNALS, LOG = (
    "statistics.xml",
    "queues.xml",
    "edges.xml",
    "signals.xml",
    "sumo.log",
)
PROGRAMS, STOPS = "programs.add.xml", "stops.xml"

# These would change the form of the outputs that we read, defeat the seed, or take the connection from us.
_DROPPED = (
    *("human-readable-time", "output.format", "output.compression", "random", "remote-port", "num-clients"),
    *("device.tripinfo.probability", "device.tripinfo.explicit", "device.tripinfo.deterministic", "game"),
    "max-depart-delay",  # It discards the vehicles that wait longest, and they would be missing from the delay.
)


def comparable(options: Mapping[str, str]) -> dict[str, str]:
    """The options, made to report every vehicle due to depart, in seconds."""
    kept = {option: value for option, value in options.items() if option not in _DROPPED}
    flags = ("tripinfo-output.write-unfinished", "tripinfo-output.write-undeparted", "no-step-log")
    return kept | dict.fromkeys(flags, "true")


def claim(options: dict[str, str], run: Path, details: bool) -> dict[Path, Path]:
    """Point the outputs that we read into the run's folder. SUMO writes each kind once, so the user gets copies."""
    ours = {"tripinfo-output": run / TRIPINFO, "statistic-output": run / SUMO_FOLDER / STATISTICS}
    if options.get("stop-output", STOPS).endswith((".xml", ".xml.gz")):  # We can do without it.
        ours["stop-output"] = run / SUMO_FOLDER / STOPS
    if details:
        ours["summary-output"] = run / SUMO_FOLDER / QUEUES
        if "summary-output" not in options:
            options["summary-output.period"] = "10"
    copies = {}
    for option, path in (*ours.items(), ("personinfo-output", ours["tripinfo-output"])):
        if (theirs := options.pop(option, "-")) not in STREAMS:
            if not Path(theirs).parent.is_dir():
                raise GreensplitError(f"cannot write {option} to {theirs}. Create its folder first.")
            copies[Path(theirs)] = path
    options.update({option: str(path) for option, path in ours.items()})
    return copies


def deliver(copies: Mapping[Path, Path]) -> None:
    for target, source in copies.items():
        if target.suffix in (".csv", ".parquet"):
            target = target.with_name(f"{target.name}.xml")
        with (
            source.open("rb") as reading,
            gzip.open(target, "wb") if target.suffix == ".gz" else target.open("wb") as writing,
        ):
            shutil.copyfileobj(reading, writing)


def write_edge_request(path: Path, edges: Collection[str] | None) -> Path:
    """For these edges, or all."""
    root = ET.Element("additional")
    request = {"id": "greensplit", "file": EDGES, "excludeEmpty": "true"}
    request |= {"edges": " ".join(sorted(edges))} if edges else {}
    ET.SubElement(root, "edgeData", request, writeAttributes="timeLoss entered departed")
    return xmlfiles.write(root, path)
