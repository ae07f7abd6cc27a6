"""What the tuned values do to delay.

\b
python -m benchmarks.tuning FOLDER [NAME...]            halve and double each, or these
python -m benchmarks.tuning FOLDER a=1 b=2,c=0          make these changes

The scenarios are those under FOLDER and the generated ones. The changes are made together, in a two-level factorial
design, so a figure is the mean effect of one while half of the others are made too.
"""

import json
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
from scipy.linalg import hadamard

from adapters.files import staging
from adapters.files.scenario import Scenario, load
from benchmarks import commits, dials, networks
from controller.tuning import TUNING, Tuning
from greensplit.commands.options import names

_USUAL = "cologne1,cologne8,downtown,ingolstadt7,gyratory,acosta,dense-1"
_FIRST_SEED, _SEEDS = 11, 4  # Those below are for results.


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


def _scenarios(folder: Path, only: list[str], seconds: float) -> dict[str, Scenario]:
    generated = (*networks.grids(), *networks.bottlenecks(), *networks.centres())
    configs = {path.stem: path for path in (*generated, *folder.glob("*/*.sumocfg"))}
    if unknown := [name for name in only if name not in configs]:
        raise click.ClickException(f"there is no scenario '{unknown[0]}'. Choose from {', '.join(sorted(configs))}.")
    ends = {name: min(whole.end or np.inf, whole.begin + seconds) for name in only for whole in [load(configs[name])]}
    return {name: load(configs[name], ["--end", f"{end:g}"]) for name, end in ends.items()}


def design(changes: int, seeds: int, shuffle: str) -> np.ndarray:
    """By run and change, whether it is made. Run k has seed k modulo `seeds`, which is a power of two.

    Each change is made in half the runs, of each seed and of each other change. So every run tells of every change.
    """
    runs, chance = 1 << (changes + seeds).bit_length(), np.random.default_rng(list(shuffle.encode()))
    columns = chance.permutation(np.arange(seeds, runs))[:changes]
    return hadamard(runs)[:, columns] * chance.choice([-1, 1], changes) > 0


def effects(made: np.ndarray, seeds: int, figures: Sequence[float]) -> tuple[np.ndarray, float]:
    """Each change's effect on the logarithm of the figures, and the standard error that they share."""
    terms = np.column_stack([made, np.eye(seeds)[np.arange(len(made)) % seeds]])
    fit = np.linalg.lstsq(terms, np.log(figures))[0]
    squares = ((np.log(figures) - terms @ fit) ** 2).sum()
    return fit[:-seeds], 2 * np.sqrt(squares / (len(made) - len(fit)) / len(made))


@click.command(help=__doc__, context_settings={"show_default": True})
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("changes", nargs=-1)
@click.option("--controller", default="adaptive")
@click.option("--only", default=_USUAL, metavar="A,B", callback=names, help="Scenarios.")
@click.option("--seconds", default=3600, type=click.IntRange(1), help="The most of a scenario that is run.")
@click.option("--measure", default="mean_delay")
@click.option("--jobs", default=2, type=click.IntRange(1))
def main(
    folder: Path, changes: list[str], controller: str, only: list[str], seconds: int, measure: str, jobs: int
) -> None:
    if any("=" in change for change in changes):
        rounds = [changes]
    else:
        own = {name: getattr(TUNING, name, 0) for name in changes or Tuning._fields}
        rounds = [[f"{name}={by * value:g}" for name, value in own.items()] for by in (0.5, 2)]
    variant(",".join(rounds[0]))  # A wrong name fails before any run.
    bench, scenarios = Bench(), _scenarios(folder, only, seconds)

    def runs(changes: list[str], name: str) -> list[Run]:
        tunings = (variant(",".join(compress(changes, row))) for row in design(len(changes), _SEEDS, name))
        return [Run(scenarios[name], controller, _FIRST_SEED + k % _SEEDS, own) for k, own in enumerate(tunings)]

    click.echo(f"| % | {' | '.join(scenarios)} | all |")
    with ThreadPoolExecutor(jobs) as pool:
        for each in rounds:
            results = {name: pool.map(bench.result, runs(each, name)) for name in scenarios}
            found = [
                effects(design(len(each), _SEEDS, name), _SEEDS, [run[measure] for run in own])
                for name, own in results.items()
            ]
            table, errors = map(np.array, zip(*found, strict=True))
            for change, row in zip(each, table.T, strict=True):
                click.echo(f"| {change} | {' | '.join(f'{100 * np.expm1(x):+.1f}' for x in (*row, row.mean()))} |")
            errors = np.append(errors, np.linalg.norm(errors) / len(errors))
            click.echo(f"| ± | {' | '.join(f'{100 * error:.1f}' for error in errors)} |")


if __name__ == "__main__":
    main()
