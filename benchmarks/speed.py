"""Time and memory of whole runs, as ratios within one call.

python -m benchmarks.speed overhead [SCENARIO.sumocfg ...]   adaptive over plain sumo with actuated lights
python -m benchmarks.speed against SCENARIO.sumocfg ...      a run over the same run of the last release
python -m benchmarks.speed scale                             our time and memory a light, on a 32×32 grid over a 10×10
python -m benchmarks.speed compiling                         what a user waits for once
python -m benchmarks.speed cores                             a study on one core over the same on two
python -m benchmarks.speed episodes                          the last of 200 episodes in one process over the first
"""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from itertools import cycle, takewhile
from pathlib import Path
from statistics import mean

import click
import numpy as np
import psutil

import greensplit
from adapters import site
from adapters.files import scenario
from adapters.process import install
from adapters.rivals import twins
from benchmarks.commits import BYTECODE, source
from greensplit.commands.grid import make_grid
from greensplit.settings import Settings

GREENSPLIT = [sys.executable, "-m", "greensplit"]


def measure(command: Sequence[object]) -> tuple[float, float]:
    """CPU seconds and peak MiB."""
    with subprocess.Popen(
        list(map(str, command)), env=install.environment() | BYTECODE, stdout=subprocess.DEVNULL
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise click.ClickException(f"{command} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def race(commands: Mapping[str, Sequence[object]]) -> dict[str, tuple[float, float]]:
    """Mean figures. The last command shares one core with the others, which take turns, until each has finished once.

    A virtual machine's speed can halve from one minute to the next. This way, all meet much the same speeds.
    """
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    results: dict[str, list[tuple[float, float]]] = {name: [] for name in commands}
    failed = threading.Event()

    def repeat(names: list[str]) -> None:
        try:
            for name in takewhile(lambda _: not all(results.values()) and not failed.is_set(), cycle(names)):
                results[name].append(measure(commands[name]))
        except BaseException:
            failed.set()
            raise

    *others, last = commands
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(repeat, [others, [last]]))
    return {name: (mean(s for s, _ in own), max(m for _, m in own)) for name, own in results.items()}


def in_turns(commands: Mapping[str, Sequence[object]], rounds: int) -> list[float]:
    """Median seconds by the clock, with the machine to itself, as a user would time it."""
    seconds = [[by_the_clock(command) for command in commands.values()] for _ in range(rounds)]
    return np.median(seconds, axis=0).tolist()


def by_the_clock(command: Sequence[object]) -> float:
    started = time.perf_counter()
    measure(command)
    return time.perf_counter() - started


def _compile(folder: Path, controller: str) -> None:
    """So that no timed run has to."""
    grid = make_grid(folder / "first", rows=1, cols=2, duration=60)
    measure([*GREENSPLIT, "run", grid, "--controller", controller, "--out", grid.parent / "run"])


@click.group(help=__doc__)
@click.pass_context
def main(context: click.Context) -> None:
    context.obj = Path(context.with_resource(tempfile.TemporaryDirectory()))


@main.command()
@click.argument("configs", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--traci", is_flag=True, help="Time the TraCI back end too.")
@click.option("--loops", is_flag=True, help="Time loops alone too.")
@click.option("--floor", is_flag=True, help="Time our idle detectors too, and a run with no controller of ours.")
@click.option("--turns", default=0, help="Run each so often, one after another, and go by the clock.")
@click.pass_obj
def overhead(folder: Path, configs: tuple[Path, ...], traci: bool, loops: bool, floor: bool, turns: int) -> None:
    """With no scenario, a 10×10 grid with half an hour of departures."""
    _compile(folder, "adaptive")
    for config in configs or [make_grid(folder / "grid", rows=10, cols=10, duration=1800)]:
        found = site.read_site(scenario.load(config))
        actuated = twins.twins_for(found, Settings().limits(found.roads.junctions), "actuated")
        programs = twins.write_programs(actuated, folder / "actuated.add.xml")
        quiet = ["--no-warnings", "true", "--no-step-log", "true"]
        sumo, commands = [install.binary("sumo"), "-c", config, *quiet], {}
        if floor:
            measure([*GREENSPLIT, "detectors", config, "--out", detectors := folder / "detectors.add.xml"])
            commands["sumo with detectors"] = [*sumo, "+a", f"{programs},{detectors}"]
            commands["run of actuated"] = [
                *GREENSPLIT,
                "run",
                config,
                "--controller",
                "actuated",
                "--out",
                folder / "a",
            ]
        if loops:
            (settings := folder / "loops.toml").write_text('sensing = "loops"')
            commands["loops"] = [*GREENSPLIT, "run", config, "--config", settings, "--out", folder / "loops"]
        for backend in ["libsumo", *["traci"] * traci]:
            commands[backend] = [*GREENSPLIT, "run", config, "--backend", backend, "--out", folder / backend]
        for name, command in commands.items():  # In pairs, so that both sides of a ratio meet the same speeds.
            pair = {"sumo": [*sumo, "+a", programs], name: command}
            plain, ours = in_turns(pair, turns) if turns else (cpu for cpu, _ in race(pair).values())
            click.echo(f"{config.name}: {name} {ours:.1f} s, sumo {plain:.1f} s ({ours / plain:.2f}×)")


@main.command()
@click.argument("configs", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--commit", default="release")
@click.option("--controller", default="adaptive")
@click.pass_obj
def against(folder: Path, configs: tuple[Path, ...], commit: str, controller: str) -> None:
    """The CPU time of the working tree over that of a commit."""
    programs = {
        name: ["env", f"PYTHONPATH={source(own)}", sys.executable, "-P", "-m", "greensplit"]
        for name, own in (("then", commit), ("now", ""))
    }
    for config in configs:
        run = ["run", config, "--controller", controller, "--out"]
        commands = {name: [*program, *run, folder / name] for name, program in programs.items()}
        for command in commands.values() if config == configs[0] else ():
            measure(command)  # Some code is compiled only when real traffic needs it.
        then, now = (cpu for cpu, _ in race(commands).values())
        click.echo(f"{config.name}: {now:.1f} s, {commit} {then:.1f} s ({now / then:.2f}×)")


@main.command()
@click.option("--controller", default="adaptive")
@click.option("--seconds", default=600, help="Of traffic.")
@click.pass_obj
def scale(folder: Path, controller: str, seconds: int) -> None:
    """Ours is a run's, less that of plain sumo on the same grid, and less ours on one light, which is start-up."""
    _compile(folder, controller)
    commands: dict[str, list[object]] = {}
    for size in (1, 10, 32):
        grid = make_grid(folder / str(size), rows=size, cols=size, duration=seconds)
        commands[f"sumo {size}"] = [install.binary("sumo"), "-c", grid, "-e", seconds, "--no-warnings", "true"]
        run = ["run", grid, "--controller", controller, "--out", grid.parent / "run", "--", "-e", seconds]
        commands[f"run {size}"] = [*GREENSPLIT, *run]
    figures = race(commands)
    ours = {n: np.subtract(figures[f"run {n}"], figures[f"sumo {n}"]) for n in (1, 10, 32)}
    small, large = ((ours[n] - ours[1]) / (n**2 - 1) for n in (10, 32))
    for name, (taken, memory) in figures.items():
        click.echo(f"{name}: {taken:.1f} s, {memory:.0f} MiB")
    click.echo("ours a light, 1,024 lights ÷ 100: time {:.2f}×, memory {:.2f}×".format(*large / small))


@main.command()
@click.pass_obj
def compiling(folder: Path) -> None:
    """What the first run takes beyond the second."""
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "compiled")
    run = [*GREENSPLIT, "run", make_grid(folder / "grid", rows=1, cols=2, duration=60), "--out", folder / "run"]
    first, second = (by_the_clock(run) for _ in range(2))
    click.echo(f"first run {first:.1f} s, second {second:.1f} s: compiling takes {first - second:.1f} s")


@main.command()
@click.pass_obj
def cores(folder: Path) -> None:
    """Three controllers and four seeds on a 3×3 grid, with the report."""
    study = [*GREENSPLIT, "compare", make_grid(folder / "grid", rows=3, cols=3), "--seeds", 4]
    seconds = {1: 0.0, 2: 0.0}
    for turn, jobs in enumerate((1, 2, 2, 1)):
        seconds[jobs] += by_the_clock([*study, "--jobs", jobs, "--out", folder / str(turn)]) / 2
    one, two = seconds.values()
    click.echo(f"one core {one:.1f} s, two cores {two:.1f} s ({one / two:.2f}×)")


@main.command()
@click.option("--backend", default="libsumo", type=click.Choice(["libsumo", "traci"]))
@click.option("--count", default=200, type=click.IntRange(80))
@click.pass_obj
def episodes(folder: Path, backend: str, count: int) -> None:
    """A minute each on a 2×2 grid, started by `load`, with a detach and attach in every other one."""
    sumo = import_module(backend)
    plugin = greensplit.Plugin(make_grid(folder, rows=2, cols=2), sumo_options=["--no-step-log", "true"])
    sumo.start(command := plugin.command())
    plugin.attach(sumo)
    rows = []
    for episode in range(count):
        started = time.process_time()
        if episode % 2:
            plugin.detach()
        sumo.load(command[1:])
        loaded = time.process_time()
        plugin.attach(sumo) if episode % 2 else plugin.step()
        ready = time.process_time()
        for _ in range(60):
            sumo.simulationStep()
            plugin.step()
        rows.append((time.process_time() - started, psutil.Process().memory_info().rss / 2**20, ready - loaded))
    sumo.close()
    (seconds, memory, start), (later, larger, _) = (np.median(part, axis=0) for part in (rows[10:40], rows[-30:]))
    click.echo(f"an episode {1000 * seconds:.0f} ms, of which {1000 * start:.0f} ms to start the plugin afresh")
    click.echo(
        f"last 30 ÷ episodes 11 to 40: time {later / seconds:.2f}×, memory {larger / memory:.3f}× of {memory:.0f} MiB"
    )


if __name__ == "__main__":
    main()
