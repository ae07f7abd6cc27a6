"""Tables of mean delay, and of what stands beside it.

\b
python -m benchmarks.scenarios folder FOLDER   every .sumocfg under the folder
python -m benchmarks.scenarios generated       grids of varied shapes, timings and drivers
python -m benchmarks.scenarios bottlenecks     rings, give-way junctions and the like, beyond the lights
python -m benchmarks.scenarios centres         grids that gridlock in a rush
python -m benchmarks.scenarios keep COMMIT     put a commit's finished runs into the repository

A controller is one of the working tree's, or NAME@COMMIT; NAME@release is that of the last release.
NAME+loops has induction loops alone, and NAME+resco is as near to RESCO's rules as we get.
NAME+agency is under examples/agency.toml, and NAME+existing has only the scenario's own detectors.
Imperfect equipment is NAME+noise, +miss, +some-miss, +late, +near or +messages; see benchmarks/commits.py.
`exported` is the fixed plan from a run of `cycle` on seed 11.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean, mean
from typing import Any

import click

from adapters.files.scenario import Scenario, load
from benchmarks import commits, kept, networks
from greensplit.commands.options import names
from greensplit.commands.progress import progress_bar
from greensplit.settings import Settings
from greensplit.studies.study import usual_controllers

RIVALS = ("native", "fixed", "webster", "actuated", "actuated-tuned", "delay-based")
RIVALS += ("max-pressure", "max-pressure-tuned")
OURS = ("paper", "local-cycle", "cycle", "local", "look-ahead", "adaptive+loops", "adaptive")
RATIOS = (
    *(("adaptive", other) for other in ("best rival", "paper", "look-ahead", "adaptive@release")),
    ("look-ahead", "local"),
    *(("adaptive+loops", other) for other in ("adaptive", "actuated-tuned")),
    *(("cycle", other) for other in ("fixed", "local-cycle", "cycle@release")),
    ("exported", "webster"),
)
Results = Mapping[str, Mapping[str, list[dict[str, Any]]]]  # by scenario and controller: a summary a seed


def table(results: Results, columns: Sequence[str], measure: str) -> str:
    """Markdown. The delay has a run's teleports in brackets, our ratios, and in the last row their geometric means."""
    rows = {}
    for scenario, by_controller in results.items():
        values = {name: [run.get(measure) for run in runs] for name, runs in by_controller.items()}
        if means := {name: mean(own) for name, own in values.items() if None not in own}:
            rows[scenario] = means | (_ratios(means) if measure == "mean_delay" else {})
    ratios = list(dict.fromkeys(name for row in rows.values() for name in row if name not in columns))
    if ratios:
        rows["geometric mean"] = {name: geometric_mean(r[name] for r in rows.values() if name in r) for name in ratios}

    def cell(scenario: str, name: str) -> str:
        if (value := rows[scenario].get(name)) is None:
            return "–"
        runs = results.get(scenario, {}).get(name, ()) if measure == "mean_delay" else ()
        teleports = round(mean(run["teleports"] for run in runs)) if runs else 0
        return f"{value:.{2 if name in ratios or measure == 'mean_stops' else 1}f}" + f" ({teleports})" * bool(
            teleports
        )

    head = [*columns, *ratios]
    lines = [[scenario, *(cell(scenario, name) for name in head)] for scenario in rows]
    return "\n".join(
        f"| {' | '.join(line)} |" for line in [["Scenario", *head], ["---", *["---:"] * len(head)], *lines]
    )


def _ratios(means: Mapping[str, float]) -> dict[str, float]:
    rivals = [value for name, value in means.items() if name.partition("@")[0] in RIVALS]
    known = {name.partition("@")[0]: means[name] for name in reversed(list(means))}  # the first of each kind
    known |= {**means, "best rival": min(rivals, default=0.0)}
    return {f"{a} ÷ {b}": known[a] / known[b] for a, b in RATIOS if known.get(a) and known.get(b)}


def _distinct(scenario: Scenario, controllers: list[str]) -> list[str]:
    """`native` is left out where it would repeat `fixed`."""
    bare = [name.partition("@")[0] for name in controllers]
    repeats = {"native", "fixed"} <= set(bare) and "native" not in usual_controllers([scenario], Settings())
    return [name for name, kind in zip(controllers, bare, strict=True) if not (repeats and kind == "native")]


def study(
    scenarios: Sequence[Scenario],
    controllers: list[str],
    seeds: int,
    first_seed: int,
    only: list[str] | None,
    jobs: int,
) -> None:
    chosen = [scenario for scenario in scenarios if only is None or scenario.name in only]
    if not chosen:
        raise click.ClickException(f"no scenario to run. There are: {', '.join(s.name for s in scenarios) or 'none'}.")
    for name in controllers:
        if (variant := name.partition("@")[0].partition("+")[2]) and variant not in commits.VARIANTS:
            raise click.ClickException(f"there is no +{variant}. Choose from {', '.join(commits.VARIANTS)}.")
    code = {name: commits.source(name.partition("@")[2]) for name in controllers}
    distinct = [(scenario, _distinct(scenario, controllers)) for scenario in chosen]
    runs = [  # Seed by seed, because a tuned rival's runs of one scenario wait for its trials.
        (scenario, name, seed)
        for seed in range(first_seed, first_seed + seeds)
        for scenario, names in distinct
        for name in names
    ]
    results: dict[str, dict[str, list[dict[str, Any]]]] = defaultdict(lambda: defaultdict(list))
    with ThreadPoolExecutor(jobs) as pool, progress_bar("runs") as progress:
        summaries = pool.map(lambda run: commits.result(code[run[1]], run[0], run[1].partition("@")[0], run[2]), runs)
        for done, ((scenario, name, seed), summary) in enumerate(zip(runs, summaries, strict=True), 1):
            results[scenario.name][name].append(summary)
            progress(done, len(runs))
            if "error" in summary:
                click.echo(f"{scenario.name}, {name}, seed {seed}: {summary['error']}", err=True)
    for measure in kept.MEASURES:
        click.echo(f"\n{measure}\n\n{table(results, controllers, measure)}")


def _choices(controllers: Sequence[str], seeds: int) -> Callable[[Any], Any]:
    def decorate(command: Any) -> Any:
        for option in (
            click.option("--controllers", default=",".join(controllers), callback=names),
            click.option("--seeds", default=seeds, type=click.IntRange(1)),
            click.option("--first-seed", default=1, type=click.IntRange(0), help="Tune on seeds from 11 up."),
            click.option("--only", metavar="A,B", callback=names, help="Scenarios, by name."),
            click.option("--jobs", default=2, type=click.IntRange(1)),
        ):
            command = option(command)
        return command

    return decorate


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@_choices(RIVALS + OURS, seeds=5)
def folder(folder: Path, **choices: Any) -> None:
    """A scenario with no end runs for an hour."""
    loaded = map(load, sorted(folder.rglob("*.sumocfg")))
    study([s if s.end else replace(s, options=s.options | {"end": f"{s.begin + 3600:g}"}) for s in loaded], **choices)


@main.command()
@_choices([name for name in RIVALS + OURS if name != "native"], seeds=2)
def generated(**choices: Any) -> None:
    """Twenty minutes of departures on each."""
    study([load(config) for config in networks.grids()], **choices)


@main.command()
@_choices([name for name in RIVALS + OURS if name != "native"], seeds=5)
def bottlenecks(**choices: Any) -> None:
    """Networks whose bottleneck has no light."""
    study([load(config) for config in networks.bottlenecks()], **choices)


@main.command()
@_choices([name for name in RIVALS + OURS if name != "native"], seeds=3)
def centres(**choices: Any) -> None:
    """Twenty minutes of departures on each."""
    study([load(config) for config in networks.centres()], **choices)


@main.command()
@click.argument("commit")
def keep(commit: str) -> None:
    """NAME@COMMIT then takes these from benchmarks/kept, for as long as the scenario's files are the same."""
    click.echo(f"Wrote {kept.keep(commits.source(commit).parent)}")


if __name__ == "__main__":
    main()
