"""What measuring each approach, and recording a replay, add to a run's time.

python -m benchmarks.measuring SCENARIO.sumocfg ... [--controller fixed] [--backend traci] [--end SECONDS]
"""

import json
import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click

from benchmarks.speed import measure

RUN = """
import gc, json, sys
from pathlib import Path
from adapters.files.scenario import load
from greensplit.runs.execution import execute
from greensplit.runs.job import Job
gc.set_threshold(100_000)
config, options, out, choices = json.loads(sys.argv[1])
execute(Job(load(Path(config), options), Path(out), **choices))
"""


@click.command(help=__doc__)
@click.argument("configs", nargs=-1, required=True, type=click.Path(exists=True))
@click.option("--controller", default="adaptive")
@click.option("--backend", default="libsumo", type=click.Choice(["libsumo", "traci"]))
@click.option("--end", help="In place of the scenario's.")
@click.option("--replay", is_flag=True, help="Record a replay too.")
def main(configs: tuple[str, ...], controller: str, backend: str, end: str | None, replay: bool) -> None:
    ways = {"with": {"replay": replay}, "without": {"by_approach": False}}
    # The two share a core, once each. A second run of the quicker would meet another speed of the machine.
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    for config in configs:
        with tempfile.TemporaryDirectory() as folder:
            usual, options = {"controller": controller, "backend": backend}, ["--end", end] if end else []
            given = {name: [config, options, f"{folder}/{name}", usual | own] for name, own in ways.items()}
            commands = ([sys.executable, "-c", RUN, json.dumps(own)] for own in given.values())
            with ThreadPoolExecutor(2) as pool:
                (measured, _), (plain, _) = pool.map(measure, commands)
        click.echo(f"{Path(config).stem}: {measured:.1f} s with, {plain:.1f} s without: {measured / plain:.2f}×")


if __name__ == "__main__":
    main()
