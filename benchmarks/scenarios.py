"""The table of mean delays.

python -m benchmarks.scenarios folder FOLDER   every .sumocfg under the folder
python -m benchmarks.scenarios generated       grids of varied shapes, at three levels of demand
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean, mean
from typing import Any

import click

from adapters.scenario import Scenario, load
from greensplit.commands.grid import make_grid
from greensplit.commands.options import names
from greensplit.progress import progress_bar
from greensplit.report import write_report
from greensplit.settings import Settings
from greensplit.study import conduct, plan_study
from greensplit.workers import local_pool

RIVALS = ("fixed", "webster", "actuated", "delay-based", "max-pressure")
OURS = ("cycle", "local", "adaptive")
SHAPES: dict[str, dict[str, Any]] = {
    "street": {"rows": 1, "cols": 5, "block": 130, "east_west": (2.0,), "north_south": (0.6,), "turns": (8, 82, 10)},
    "narrow": {"rows": 3, "cols": 2, "lanes": 1, "block": 90, "demand": 360, "unevenness": 0.6, "turns": (15, 55, 30)},
    "tidal": {
        "rows": 2,
        "cols": 2,
        "lanes": 3,
        "block": 350,
        "demand": 900,
        "east_west": (1.5, 0.5),
        "north_south": (0.5, 1.5),
    },
    "walkers": {"rows": 2, "cols": 3, "block": 160, "demand": 420, "pedestrians": 150, "unevenness": 0.3},
}


def table(rows: Iterable[Mapping[str, Any]], measure: str = "mean_delay") -> str:
    """Markdown. For the delay, each row also has our ratios, and the last row their geometric means."""
    values: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        if row.get(measure) is not None:
            values[row["scenario"]][row["controller"]].append(row[measure])
    columns = [name for name in RIVALS + OURS if any(name in by_controller for by_controller in values.values())]
    ratios: dict[str, list[float]] = defaultdict(list)
    lines = []
    for scenario, by_controller in values.items():
        means = {name: mean(by_controller[name]) for name in columns if name in by_controller}
        own = _ratios(means) if measure == "mean_delay" else {}
        for name, ratio in own.items():
            ratios[name].append(ratio)
        cells = [f"{means[name]:.1f}" if name in means else "fails" for name in columns]
        lines.append([scenario, *cells, *(f"{ratio:.2f}" for ratio in own.values())])
    if ratios:
        lines.append(["geometric mean", *[""] * len(columns), *(f"{geometric_mean(r):.2f}" for r in ratios.values())])
    head = ["Scenario", *columns, *ratios]
    return "\n".join(f"| {' | '.join(line)} |" for line in [head, ["---", *["---:"] * (len(head) - 1)], *lines])


def _ratios(means: Mapping[str, float]) -> dict[str, float]:
    known = {**means, "best rival": min((means[name] for name in RIVALS if name in means), default=0.0)}
    pairs = (("adaptive", "best rival"), ("adaptive", "local"), ("cycle", "fixed"))
    return {f"{a} ÷ {b}": known[a] / known[b] for a, b in pairs if known.get(a) and known.get(b)}


def study(scenarios: Sequence[Scenario], controllers: list[str], seeds: int, out: Path) -> None:
    planned = plan_study(scenarios, controllers, seeds, out, Settings())
    with local_pool() as pool, progress_bar("runs") as progress:
        results = conduct(planned, pool, progress)
    write_report(planned, results)
    for measure in ("mean_delay", "p95_delay", "mean_pedestrian_wait", "teleports", "collisions", "audit_faults"):
        click.echo(f"\n{measure}\n\n{table((result.row() for result in results), measure)}")
    for error in {result.error for result in results if result.error}:
        click.echo(f"Failed: {error}", err=True)


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--controllers", default=",".join(RIVALS + OURS), callback=names)
@click.option("--seeds", default=5)
@click.option("--out", default="out/benchmark", type=click.Path(path_type=Path))
def folder(folder: Path, controllers: list[str], seeds: int, out: Path) -> None:
    """A scenario with no end runs for an hour."""
    loaded = map(load, sorted(folder.rglob("*.sumocfg")))
    ended = [s if s.end else replace(s, options=s.options | {"end": f"{s.begin + 3600:g}"}) for s in loaded]
    study(ended, controllers, seeds, out)


@main.command()
@click.option("--controllers", default="fixed,actuated,delay-based,max-pressure,cycle,local,adaptive", callback=names)
@click.option("--seeds", default=2)
@click.option("--out", default="out/generated", type=click.Path(path_type=Path))
def generated(controllers: list[str], seeds: int, out: Path) -> None:
    """Twenty minutes of departures, scaled by 0.5, 1 and 1.3."""
    scenarios = []
    for name, shape in SHAPES.items():
        for scale in (0.5, 1.0, 1.3):
            folder = out / "grids" / f"{name}-{scale:g}"
            if not (config := folder / "grid.sumocfg").exists():  # New files would make every run stale.
                make_grid(folder, **shape | {"demand": shape.get("demand", 500) * scale}, duration=1200, seed=7)
            scenarios.append(load(config))
    study(scenarios, controllers, seeds, out)


if __name__ == "__main__":
    main()
