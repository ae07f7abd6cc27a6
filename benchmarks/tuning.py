"""What the tuned values do to delay.

\b
python -m benchmarks.tuning FOLDER                      halve and double each
python -m benchmarks.tuning FOLDER a=1 a=2,b=0          try these, each against the defaults

The scenarios are those under FOLDER and the generated ones. A figure is a geometric mean of ratios of delay.
"""

import json
import os
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean, stdev
from typing import Any, NamedTuple

import click
import numpy as np

from adapters.files import staging
from adapters.files.scenario import Scenario, load
from benchmarks import commits, dials, networks
from controller.tuning import TUNING, Tuning
from greensplit.commands.options import names

_USUAL = "cologne1,cologne8,gyratory,narrow-1.3,tidal-1,avenue-1.3,walkers-1,ring5-1,cordon-1"


class Run(NamedTuple):
    scenario: Scenario
    controller: str
    seed: int
    tuning: Tuning


class Bench:
    """Each thread has a process that simulates. Results are kept, under the code that gave them."""

    def __init__(self) -> None:
        source, self._own = commits.source(""), threading.local()
        self._folder = source.parent
        self._code = commits.filled(source.with_name("dials"), lambda to: dials.adjustable(source, Tuning._fields, to))

    def result(self, run: Run) -> dict[str, Any]:
        key = commits.digest(repr((run.scenario.options, *run[1:])).encode())
        if not (kept := self._folder / f"{run.scenario.name}-{key}.json").exists():
            kept.write_text(self._simulate(run))
        return json.loads(kept.read_text())

    def _simulate(self, run: Run) -> str:
        if not hasattr(self._own, "server"):
            command = [sys.executable, "-P", dials.__file__, self._code]
            environment = os.environ | commits.BYTECODE | {"OPENBLAS_NUM_THREADS": "1"}
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            self._own.server = subprocess.Popen(command, env=environment, text=True, **pipes)
        with tempfile.TemporaryDirectory() as name:
            folder, (controller, _, variant) = Path(name), run.controller.partition("+")
            settings, options = commits.VARIANTS.get(variant, ("", []))
            (folder / "settings.toml").write_text(settings)
            config = staging.write_config(
                staging.user_options(run.scenario, folder, isolate=True), folder / "s.sumocfg"
            )
            order = {"scenario": config, "out": folder / "run", "config": folder / "settings.toml", "seed": run.seed}
            order |= {"controller": controller, "sumo_options": options, "values": run.tuning}
            print(json.dumps(order, default=str), file=self._own.server.stdin, flush=True)
            if not (answer := self._own.server.stdout.readline()):
                raise click.ClickException(f"{run.scenario.name} failed on seed {run.seed}, as printed above.")
        return answer


def variant(text: str) -> Tuning:
    try:
        return TUNING._replace(
            **{name: float(value) for name, value in (pair.split("=") for pair in text.split(",") if pair)}
        )
    except (ValueError, TypeError):
        raise click.ClickException(f"write '{text}' as name=number, of: {', '.join(Tuning._fields)}.") from None


def _cases(folder: Path, only: list[str], seeds: range, seconds: float) -> list[tuple[Scenario, int]]:
    """NAME*3 has three times the seeds."""
    generated = (*networks.grids(), *networks.bottlenecks(), *networks.centres())
    configs = {path.stem: path for path in (*generated, *folder.glob("*/*.sumocfg"))}
    cases = []
    for name, _, times in (each.partition("*") for each in only):
        if name not in configs:
            raise click.ClickException(f"there is no scenario '{name}'. Choose from {', '.join(sorted(configs))}.")
        whole = load(configs[name])
        cut = ["--end", f"{min(whole.end or np.inf, whole.begin + seconds):g}"]
        cases += [(load(configs[name], cut), seeds.start + k) for k in range(len(seeds) * int(times or 1))]
    return cases


@click.command(help=__doc__, context_settings={"show_default": True})
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("variants", nargs=-1)
@click.option("--base", default="", help="Values that every run starts from, as a=1,b=2.")
@click.option("--controller", default="adaptive")
@click.option("--only", default=_USUAL, metavar="A,B*3", callback=names, help="Scenarios; B has thrice the seeds.")
@click.option("--seeds", default=2, type=click.IntRange(1), help="They begin at 11. Those below are for results.")
@click.option("--seconds", default=3600, type=click.IntRange(1), help="The most of a scenario that is run.")
@click.option("--measure", default="mean_delay")
@click.option("--jobs", default=2, type=click.IntRange(1))
def main(
    folder: Path,
    variants: list[str],
    base: str,
    controller: str,
    only: list[str],
    seeds: int,
    seconds: int,
    measure: str,
    jobs: int,
) -> None:
    variants = variants or [f"{name}={by * value:g}" for name, value in TUNING._asdict().items() for by in (0.5, 2)]
    bench, cases = Bench(), _cases(folder, only, range(11, 11 + seeds), seconds)
    columns = np.array([scenario.name for scenario, _ in cases])
    heads = list(dict.fromkeys(columns))
    runs = [
        Run(s, controller, seed, tuning)
        for tuning in (variant(f"{base},{text}") for text in ("", *variants))
        for s, seed in cases
    ]
    click.echo(f"| | {' | '.join(heads)} | all | ± |")
    with ThreadPoolExecutor(jobs) as pool:
        results, first = pool.map(bench.result, runs), None
        for text in ("defaults, s", *variants):
            values = np.array([next(results)[measure] for _ in cases])
            shown, first = (values, values) if first is None else (values / first, first)
            means = [geometric_mean(shown[columns == name]) for name in heads]
            spreads = [stdev(own) ** 2 / len(own) for name in heads if len(own := np.log(shown[columns == name])) > 1]
            error = np.sqrt(np.mean(spreads or [0.0]) / len(heads))
            click.echo(
                f"| {text} | {' | '.join(f'{m:.2f}' for m in means)} | {geometric_mean(means):.3f} | {error:.3f} |"
            )


if __name__ == "__main__":
    main()
