"""Makes a scenario from a network and its counts, and checks it in SUMO."""

import json
import shutil
import xml.etree.ElementTree as ET
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from adapters.files import xmlfiles
from adapters.process import install
from greensplit.folders import filling
from greensplit.retiming.counts import checks
from greensplit.retiming.counts.movements import place_counts
from greensplit.retiming.counts.routes import Departing, Linked, link_up, sample_routes
from greensplit.retiming.counts.sheets import read_counts
from greensplit.retiming.counts.streets import StreetMap
from greensplit.runs.records.spreadsheet import write_rows
from sumo_nets.plain import write_config

FORMAT = 1
CONFIG, ROUTES, GEH, BALANCE, RECORD = "demand.sumocfg", "demand.rou.xml", "geh.csv", "balance.csv", "demand.json"
_DRAIN = 300  # s after the last count, for its vehicles to arrive


class Fit(NamedTuple):
    vehicles: int
    movements: list[dict[str, Any]]  # the rows of the two tables
    roads: list[dict[str, Any]]


def make_demand(
    net: Path, sheet: Path, out: Path, approaches: Mapping[str, str], minutes: float | None = None, seed: int = 1
) -> Fit:
    streets, tallies = StreetMap(net), read_counts(sheet, minutes)
    linked = link_up(streets, place_counts(streets, tallies, approaches))
    install.version()
    with filling(out, CONFIG, [net, sheet]) as folder:
        vehicles = sample_routes(linked, folder, seed)
        _write_routes(linked, vehicles, folder / ROUTES)
        copy = shutil.copyfile(net, folder / f"demand.net.xml{'.gz' * (net.suffix == '.gz')}")
        periods = [period for movement in linked.movements for period in movement.periods]
        begin = min(int(vehicles[0].time // 60 * 60), *(period.begin for period in periods))
        times = {"begin": str(begin), "end": str(max(period.end for period in periods) + _DRAIN)}
        write_config({"net-file": copy.name, "route-files": ROUTES, **times}, folder / CONFIG)
        record = [f"--vehroute-output.{flag}=true" for flag in ("exit-times", "write-unfinished")]
        install.execute(
            "sumo", ["-c", CONFIG, "--vehroute-output", "driven.xml", *record, "--no-warnings=true"], folder
        )
        fit = Fit(len(vehicles), [*checks.movement_rows(linked, folder / "driven.xml")], [*checks.balance_rows(linked)])
        (folder / "driven.xml").unlink()
        write_rows(folder / GEH, checks.GEH_COLUMNS, fit.movements)
        write_rows(folder / BALANCE, checks.BALANCE_COLUMNS, fit.roads)
        inputs = {"network": str(net.absolute()), "counts": str(sheet.absolute()), "approaches": dict(approaches)}
        (folder / RECORD).write_text(
            json.dumps({"format": FORMAT, **inputs, "period": minutes, "seed": seed}, indent=2) + "\n"
        )
    return fit


def _write_routes(linked: Linked, vehicles: Sequence[Departing], path: Path) -> None:
    root, names = (
        ET.Element("routes"),
        {edges: str(k) for k, edges in enumerate(dict.fromkeys(v.edges for v in vehicles))},
    )
    ET.SubElement(root, "vType", id="car", vClass="passenger")
    ET.SubElement(root, "vType", id="heavy", vClass="truck")
    root.extend(ET.Element("route", id=name, edges=" ".join(edges)) for edges, name in names.items())
    for k, (time, edges, heavy) in enumerate(vehicles):
        vehicle = ET.SubElement(root, "vehicle", id=str(k), type="heavy" if heavy else "car", route=names[edges])
        vehicle.attrib |= {"depart": f"{time:.2f}", "departLane": "best", "departSpeed": "max"}
        if edges[-1] in linked.leaving:  # It turns off before the next count, and must not queue for that light.
            vehicle.set("arrivalPos", f"{linked.streets.length(edges[-1:]) / 3:.1f}")
    xmlfiles.write(root, path)
