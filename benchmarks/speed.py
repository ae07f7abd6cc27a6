"""Time and memory of whole runs, as ratios within one call.

python -m benchmarks.speed overhead [SCENARIO.sumocfg ...]   adaptive over plain sumo with actuated lights
python -m benchmarks.speed scale                             a 20×20 grid over a 6×6
python -m benchmarks.speed cores                             a study on one core over the same on two
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

import click

from adapters import install, rivals, scenario, site
from greensplit.commands.grid import make_grid
from greensplit.settings import Settings

GREENSPLIT = [sys.executable, "-m", "greensplit"]
repeats = click.option("--repeats", default=3, help="Each figure is the best of this many, taken in turns.")


def measure(command: Sequence[object]) -> tuple[float, float]:
    """Wall seconds and peak MiB."""
    started = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), env=install.environment(), stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise click.ClickException(f"{command} failed")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def race(commands: Mapping[str, Sequence[object]], repeats: int) -> dict[str, tuple[float, float]]:
    rounds = [{name: measure(command) for name, command in commands.items()} for _ in range(repeats)]
    return {name: min(results[name] for results in rounds) for name in commands}


@click.group(help=__doc__)
@click.pass_context
def main(context: click.Context) -> None:
    context.obj = Path(context.with_resource(tempfile.TemporaryDirectory()))


@main.command()
@click.argument("configs", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--traci", is_flag=True, help="Time the TraCI back end too.")
@repeats
@click.pass_obj
def overhead(folder: Path, configs: tuple[Path, ...], traci: bool, repeats: int) -> None:
    """With no scenario, a 10×10 grid with half an hour of departures."""
    for config in configs or [make_grid(folder / "grid", rows=10, cols=10, duration=1800)]:
        found = site.read_site(scenario.load(config))
        twins = rivals.twins(found, Settings().limits(found.roads.junctions), "actuated")
        programs = rivals.write_programs(twins, folder / "actuated.add.xml")
        quiet = ["--no-warnings", "true", "--no-step-log", "true"]
        commands = {"sumo": [install.binary("sumo"), "-c", config, "+a", programs, *quiet]}
        for backend in ["libsumo", *["traci"] * traci]:
            commands[backend] = [*GREENSPLIT, "run", config, "--backend", backend, "--out", folder / "run"]
        best = race(commands, repeats)
        ratios = (f"{name} {seconds:.1f} s ({seconds / best['sumo'][0]:.2f}×)" for name, (seconds, _) in best.items())
        click.echo(f"{config.name}: {', '.join(ratios)}")


@main.command()
@repeats
@click.pass_obj
def scale(folder: Path, repeats: int) -> None:
    """Ten minutes of traffic. Entries have the same demand, so every road comes to carry the same load."""
    grids = {f"{size}×{size}": make_grid(folder / str(size), rows=size, cols=size, duration=600) for size in (6, 20)}
    commands = {
        name: [*GREENSPLIT, "run", grid, "--out", folder / "run", "--", "-e", 600] for name, grid in grids.items()
    }
    best = race(commands, repeats)
    for name, (seconds, memory) in best.items():
        slower, larger = seconds / best["6×6"][0], memory / best["6×6"][1]
        click.echo(f"{name}: {seconds:.1f} s ({slower:.1f}×), {memory:.0f} MiB ({larger:.1f}×)")


@main.command()
@repeats
@click.pass_obj
def cores(folder: Path, repeats: int) -> None:
    """Three controllers and four seeds on a 3×3 grid, with the report."""
    study = [*GREENSPLIT, "compare", make_grid(folder / "grid", rows=3, cols=3), "--seeds", 4]
    times = [
        [measure([*study, "--jobs", jobs, "--out", folder / f"{jobs}-{k}"])[0] for jobs in (1, 2)]
        for k in range(repeats)
    ]
    one, two = map(min, zip(*times, strict=True))
    click.echo(f"one core {one:.1f} s, two cores {two:.1f} s ({one / two:.2f}×)")


if __name__ == "__main__":
    main()
