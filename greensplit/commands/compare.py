"""`greensplit compare`, and the demo."""

from pathlib import Path

import click

from controller.errors import GreensplitError
from greensplit.commands import options


@click.command(cls=options.WithSumoOptions, context_settings={"show_default": True})
@click.argument("scenarios", metavar="SCENARIO.sumocfg...", nargs=-1, required=True, type=options.PATH)
@click.option(
    "--controllers",
    default="fixed,actuated,adaptive",
    callback=options.names,
    help="The first is the baseline. Name your own as module:Class.",
)
@click.option("--seeds", type=click.IntRange(1, 10_000), default=5, help="Run seeds 1 to this.")
@click.option("--jobs", type=click.IntRange(1), help="Runs at a time.  [default: one a core]")
@options.backend
@options.config
@options.lights
@options.emissions
@click.option("--light", metavar="ID", help="The light whose greens are plotted.  [default: the busiest]")
@click.option("--out", type=options.PATH, default="out/compare", help="The study's folder.")
def compare(
    scenarios: tuple[Path, ...],
    controllers: list[str],
    seeds: int,
    jobs: int | None,
    backend: str | None,
    config: Path | None,
    lights: list[str] | None,
    emissions: bool,
    light: str | None,
    out: Path,
    sumo_options: list[str],
) -> None:
    """Run scenarios under several controllers, and write a report. Run it again to resume."""
    from adapters.signals.programs import read_programs
    from greensplit.commands.progress import progress_bar
    from greensplit.settings import read_settings, suggestion
    from greensplit.studies.study import conduct, plan_study
    from greensplit.studies.workers import any_pool

    with any_pool(jobs) as pool:
        if pool is None:
            return
        loaded = [options.load_scenario(path, sumo_options) for path in scenarios]
        if light and light not in (known := [name for scenario in loaded for name in read_programs(scenario)]):
            raise GreensplitError(f"no scenario has a light '{light}'.{suggestion(light, known)}")
        study = plan_study(loaded, controllers, seeds, out, read_settings(config).only(lights), backend, emissions)
        with progress_bar("runs") as progress:
            results = conduct(study, pool, progress)

    from greensplit.report import write_report
    from greensplit.report.findings import text_summary

    report = write_report(study, results, light)
    click.echo(text_summary(study, results))
    click.echo(f"Reused {sum(result.reused for result in results)} of {len(results)} runs. The report is {report}")
    if failed := [result for result in results if not result.summary]:
        first = failed[0]
        raise GreensplitError(
            f"{len(failed)} of {len(results)} runs failed. "
            f"The first was {first.controller} on {first.scenario}: {first.error}"
        )


@click.command()
@click.option("--out", type=options.PATH, default="out/demo", show_default=True)
@click.pass_context
def demo(context: click.Context, out: Path) -> None:
    """Generate a small grid, and compare four controllers on it."""
    from greensplit.commands.grid import make_grid

    shape = {"demand": 600.0, "unevenness": 0.3, "east_west": (0.7, 1.4, 1.0), "duration": 1500.0}
    scenario = make_grid(out / "grid", rows=2, cols=2, **shape)
    controllers = ["fixed", "actuated", "cycle", "adaptive"]
    context.invoke(compare, scenarios=(scenario,), controllers=controllers, seeds=3, out=out, sumo_options=[])
