"""The figures of docs/retiming.md.

\b
python -m benchmarks.retiming plans SCENARIO.sumocfg...    `retime` against the existing plan and Webster's
python -m benchmarks.retiming counts SCENARIO.sumocfg...   `demand`, from counts taken out of a run

What follows `--` goes to `retime`. A scenario with no end gets 3600 s.
"""

import csv
import json
import math
import os
import subprocess
import sys
import time
import xml.etree.ElementTree as ET
from collections import Counter
from itertools import pairwise
from pathlib import Path
from statistics import geometric_mean, mean
from tempfile import TemporaryDirectory

import click
import sumolib

from adapters.files import outputs, staging
from adapters.files.scenario import Scenario, load
from adapters.process import install
from benchmarks import commits
from greensplit.commands import options

_QUARTER = 900
_TURNS = {"l": "L", "L": "L", "s": "T", "r": "R", "R": "R", "t": "U"}
scenarios = click.argument("paths", nargs=-1, required=True, type=options.PATH)
folder = click.option("--out", type=options.PATH, default="out/retiming", show_default=True)


@click.group(help=__doc__)
def main() -> None:
    pass


def _greensplit(*arguments: object) -> tuple[float, float]:
    """The seconds that it took, of the clock and of the processors."""
    environment = os.environ | commits.BYTECODE | {"PYTHONPATH": str(commits.source(""))}
    before, started = os.times(), time.monotonic()
    command = [sys.executable, "-P", "-m", "greensplit", *map(str, arguments)]
    subprocess.run(command, env=environment, check=True, stdout=sys.stderr)
    return time.monotonic() - started, sum(os.times()[2:4]) - sum(before[2:4])


def _plain(scenario: Scenario, seed: int, plan: list[Path], output: str, *flags: str) -> ET.Element:
    """One output of SUMO alone."""
    with TemporaryDirectory() as scratch:
        given = staging.with_files(staging.user_options(scenario, Path(scratch), isolate=True), [], plan)
        given |= {output: f"{scratch}/out.xml", "seed": str(seed), **{f"{output}.{flag}": "true" for flag in flags}}
        install.execute("sumo", ["-c", str(staging.write_config(given, Path(scratch) / "run.sumocfg"))])
        return ET.parse(f"{scratch}/out.xml").getroot()


def _delay(scenario: Scenario, seed: int, plan: list[Path]) -> float:
    trips = _plain(scenario, seed, plan, "tripinfo-output", "write-unfinished", "write-undeparted").iter("tripinfo")
    return mean(float(trip.attrib["timeLoss"]) + float(trip.attrib["departDelay"]) for trip in trips)


def _ending(path: Path) -> list[str]:
    return ["--end", "3600"] * (load(path).end is None)


@main.command(cls=options.WithSumoOptions)
@scenarios
@folder
@click.option("--seeds", default=5, show_default=True)
def plans(paths: tuple[Path, ...], out: Path, seeds: int, sumo_options: list[str]) -> None:
    click.echo(
        "| Scenario | existing | webster | retimed | ÷ the better | Audit faults | Simulations | Clock, s | CPU, s |"
    )
    ratios = []
    for path in paths:
        scenario, own = load(path, _ending(path)), out.absolute() / path.stem
        seconds = _greensplit("retime", path, "--out", own, *sumo_options, "--", *_ending(path))
        webster = max(own.glob(f"search/*/webster/*/{outputs.PROGRAMS}"), key=lambda each: each.stat().st_mtime)
        files = [], [webster], [own / "plan.add.xml"]
        delays = [mean(_delay(scenario, seed + 1, plan) for seed in range(seeds)) for plan in files]
        ratios.append(delays[2] / min(delays[:2]))
        record = json.loads((own / "retiming.json").read_text())
        cells = [*(f"{delay:.1f}" for delay in delays), f"{ratios[-1]:.2f}", record["audit_faults"]]
        click.echo(f"| {' | '.join(map(str, [path.stem, *cells, record['simulations'], *map(round, seconds)]))} |")
    click.echo(f"Geometric mean: {geometric_mean(ratios):.3f}")


@main.command()
@scenarios
@folder
def counts(paths: tuple[Path, ...], out: Path) -> None:
    click.echo("| Scenario | Form | Hourly flows | GEH under 5 | Largest GEH |")
    for path in paths:
        scenario = load(path, _ending(path))
        for form, rows in _sheets(scenario).items():
            (own := out / f"{path.stem}-{form}").mkdir(parents=True, exist_ok=True)
            with (own / "counts.csv").open("w", newline="") as stream:
                csv.writer(stream).writerows(rows)
            _greensplit("demand", scenario.net, own / "counts.csv", "--out", own)
            found = csv.DictReader((own / "geh.csv").read_text().splitlines())
            gehs = [float(row["geh"]) for row in found if int(row["counted"]) or int(row["simulated"])]
            click.echo(f"| {path.stem} | {form} | {len(gehs)} | {mean(g < 5 for g in gehs):.0%} | {max(gehs):.1f} |")


def _sheets(scenario: Scenario) -> dict[str, list[list[object]]]:
    """Each quarter of an hour at the lights, on seed 1. The wide form has the junctions that a compass can name."""
    net, passed = sumolib.net.readNet(str(scenario.net)), Counter[tuple[str, str, int]]()
    for route in _plain(scenario, 1, [], "vehroute-output", "exit-times", "write-unfinished", "last-route").iter(
        "route"
    ):
        for turn, left in zip(pairwise(route.attrib["edges"].split()), route.attrib["exitTimes"].split(), strict=False):
            passed[*turn, int(float(left) // _QUARTER * _QUARTER)] += 1
    begins = range(int(scenario.begin), int(scenario.end or 0) - _QUARTER + 1, _QUARTER)
    names = [bound + turn for bound in ("NB", "SB", "EB", "WB") for turn in "LTRU"]
    long, wide = [["from", "to", "begin", "end", "count"]], [["INTID", "time", *names]]
    for node in (node for node in net.getNodes() if node.getType().startswith("traffic_light")):
        links = [link for link in node.getConnections() if link.getFromLane().allows("passenger")]
        named = {(link.getFrom().getID(), link.getTo().getID()): _name(link) for link in links}
        long += [[*turn, begin, begin + _QUARTER, passed[*turn, begin]] for turn in named for begin in begins]
        if len(turns := {name: turn for turn, name in named.items()}) == len(named):
            for begin in begins:
                cells = (passed[*turns[name], begin] if name in turns else "" for name in names)
                wide.append([node.getID(), f"{begin // 3600}:{begin // 60 % 60:02}", *cells])
    return {"long": long, "wide": wide}


def _name(link: sumolib.net.connection.Connection) -> str:
    (x0, y0), (x1, y1) = link.getFromLane().getShape()[-2:]
    return ("NB", "EB", "SB", "WB")[round(math.atan2(x1 - x0, y1 - y0) / (math.pi / 2)) % 4] + _TURNS[
        link.getDirection()
    ]


if __name__ == "__main__":
    main()
