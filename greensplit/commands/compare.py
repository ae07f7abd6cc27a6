"""`greensplit compare`, and the demo."""

from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import click

from controller.errors import GreensplitError
from greensplit.commands import options

if TYPE_CHECKING:
    from adapters.files.scenario import Scenario


@click.command(cls=options.WithSumoOptions, context_settings={"show_default": True})
@click.argument("scenarios", metavar="SCENARIO.sumocfg...", nargs=-1, required=True, type=options.PATH)
@click.option(
    "--controllers",
    callback=options.names,
    help="The first is the baseline. Name your own as module:Class.  "
    "[default: fixed, native if it differs, actuated, actuated-tuned, max-pressure-tuned, adaptive]",
)
@click.option("--seeds", type=click.IntRange(1, 10_000), default=5, help="Run seeds 1 to this.")
@click.option("--jobs", type=click.IntRange(1), help="Runs at a time.  [default: one a core]")
@options.backend
@options.config
@options.lights
@options.emissions
@click.option("--light", metavar="ID", help="The light whose greens are plotted.  [default: the busiest]")
@click.option(
    "--route",
    metavar="EDGE,EDGE",
    callback=options.names,
    help="The time-space diagram runs through these.  [default: the busiest]",
)
@click.option("--out", type=options.PATH, default="out/compare", help="The study's folder.")
def compare(
    scenarios: tuple[Path, ...],
    controllers: list[str] | None,
    seeds: int,
    jobs: int | None,
    backend: str | None,
    config: Path | None,
    lights: list[str] | None,
    emissions: bool,
    light: str | None,
    route: list[str] | None,
    out: Path,
    sumo_options: list[str],
) -> None:
    """Run scenarios under several controllers, and write a report. Run it again to resume."""
    from adapters.files.scenario import load
    from adapters.signals.programs import read_programs
    from greensplit.commands.progress import progress_bar
    from greensplit.settings import read_settings, suggestion
    from greensplit.studies.study import conduct, plan_study
    from greensplit.studies.workers import any_pool

    with any_pool(jobs) as pool:
        if pool is None:
            return
        loaded = [load(path, sumo_options) for path in scenarios]
        if light and light not in (known := [name for scenario in loaded for name in read_programs(scenario)]):
            raise GreensplitError(f"no scenario has a light '{light}'.{suggestion(light, known)}")
        if route:
            _check_route(route, loaded)
        study = plan_study(loaded, controllers, seeds, out, read_settings(config).only(lights), backend, emissions)
        with progress_bar("runs") as progress:
            results = conduct(study, pool, progress)

    from greensplit.report import write_report
    from greensplit.report.findings import text_summary
    from greensplit.runs.unheeded import warn_of_notices

    for result in results:
        warn_of_notices(result.measures.get("notices", {}))
    report = write_report(study, results, light, route or ())
    click.echo(text_summary(study, results))
    click.echo(f"Reused {sum(result.reused for result in results)} of {len(results)} runs. The report is {report}")
    if failed := [result for result in results if not result.summary]:
        first = failed[0]
        raise GreensplitError(
            f"{len(failed)} of {len(results)} runs failed. "
            f"The first was {first.controller} on {first.scenario}: {first.error}"
        )


def _check_route(route: list[str], scenarios: list["Scenario"]) -> None:
    """Before the runs, not after them. It is drawn for each scenario that has its edges."""
    from adapters.sensing.roads import read_roads
    from greensplit.report.routes import Ways

    every = [Ways(read_roads(scenario.net)) for scenario in scenarios]
    for ways in [ways for ways in every if set(route) <= ways.length.keys()] or every:
        if not any(ways.links[a][b].light for a, b in pairwise(ways.through(route))):
            raise GreensplitError("that route passes no light. Give --route edges to either side of the lights.")


@click.command()
@click.option("--out", type=options.PATH, default="out/demo", show_default=True)
@click.pass_context
def demo(context: click.Context, out: Path) -> None:
    """Generate a small grid, and compare four controllers on it."""
    from greensplit.commands.grid import make_grid

    shape = {"demand": 600.0, "unevenness": 0.3, "east_west": (0.7, 1.4, 1.0), "duration": 1500.0}
    scenario = make_grid(out / "grid", rows=2, cols=2, **shape)
    controllers = ["fixed", "actuated-tuned", "cycle", "adaptive"]
    context.invoke(compare, scenarios=(scenario,), controllers=controllers, seeds=3, out=out, sumo_options=[])
