"""`greensplit compare`, and the demo."""

import re
from pathlib import Path
from typing import Any

import click

from controller.errors import GreensplitError
from greensplit.commands import options
from greensplit.runs.own.naming import read_value, split_list
from greensplit.studies.names import numbered

_LABELLED = re.compile(r"([^:]+?)=\s*([a-z-]+|[\w.-]+:\w+(?:\(.*)?|.+\.xml(?:\.gz)?)")


def _controllers(_context: click.Context, _option: click.Parameter, text: str | None) -> dict[str, str] | None:
    if text is None:
        return None
    given = [found.groups() if (found := _LABELLED.fullmatch(entry)) else ("", entry) for entry in split_list(text)]
    labels = numbered(label.strip() or name for label, name in given)
    return {label: name for label, (_, name) in zip(labels, given, strict=True)}


def _seeds(_context: click.Context, _option: click.Parameter, text: str) -> int | list[int]:
    if re.fullmatch(r"\s*\+?\d{1,10}\s*", text):
        return int(text)
    spans = [re.fullmatch(r"(\d{1,10})(?:\s*-\s*(\d{1,10}))?", part) for part in split_list(text)]
    ranges = [range(int(span[1]), int(span[2] or span[1]) + 1) if span else range(0) for span in spans]
    if not ranges or not all(ranges) or sum(map(len, ranges)) > 10_000:
        raise click.BadParameter("give a number of seeds, such as 5, or up to 10000 seeds, such as 3,5 or 11-15.")
    return [seed for each in ranges for seed in each]


def _vary(_context: click.Context, _option: click.Parameter, texts: tuple[str, ...]) -> dict[str, list[Any]] | None:
    if not texts:
        return None
    key, _, values = texts[0].partition("=")
    if len(texts) > 1 or not key.strip() or not split_list(values):
        raise click.BadParameter("give it once, as KEY=A,B,C.")
    return {key.strip(): [read_value(value) for value in split_list(values)]}


@click.command(cls=options.WithSumoOptions, context_settings={"show_default": True})
@click.argument("scenarios", metavar="SCENARIO.sumocfg...", nargs=-1, required=True, type=options.PATH)
@click.option(
    "--controllers",
    callback=_controllers,
    help="The first is the baseline. Name your own as module:Class or 'module:Class(key=value)', "
    "or give a plan file, such as plan.add.xml. Label any as LABEL=NAME.  "
    "[default: fixed, native if it differs, actuated, actuated-tuned, max-pressure-tuned, adaptive]",
)
@click.option("--seeds", default="5", callback=_seeds, help="Run seeds 1 to this; or these, as in 3,5 or 11-15 or 7-7.")
@click.option(
    "--vary",
    metavar="KEY=A,B,C",
    multiple=True,
    callback=_vary,
    help="Repeat the study for each value of scale, of a setting such as sensors.noise, or of your own parameter.",
)
@click.option("--jobs", type=click.IntRange(1), help="Runs at a time.  [default: one a core]")
@options.backend
@options.config
@options.lights
@options.emissions
@options.warm_up
@options.light
@options.route
@click.option("--out", type=options.PATH, default="out/compare", help="The study's folder.")
def compare(
    scenarios: tuple[Path, ...],
    controllers: dict[str, str] | None,
    seeds: int | list[int],
    vary: dict[str, list[Any]] | None,
    jobs: int | None,
    backend: str | None,
    config: Path | None,
    lights: list[str] | None,
    emissions: bool,
    warm_up: float,
    light: str | None,
    route: list[str] | None,
    out: Path,
    sumo_options: list[str],
) -> None:
    """Run scenarios under several controllers, and write a report. Run it again to resume."""
    from adapters.files.scenario import load
    from adapters.signals.programs import read_programs
    from greensplit.commands.progress import progress_bar
    from greensplit.settings.keys import suggestion
    from greensplit.studies.conduct import conduct, distinct
    from greensplit.studies.study import plan_study
    from greensplit.studies.workers import any_pool

    with any_pool(jobs) as pool:
        if pool is None:
            return
        loaded = [load(path, sumo_options) for path in scenarios]
        if light and light not in (known := [name for scenario in loaded for name in read_programs(scenario)]):
            raise GreensplitError(f"no scenario has a light '{light}'.{suggestion(light, known)}")
        if route:  # Before the runs, not after them.
            from adapters.sensing.roads import read_roads
            from greensplit.report.routes import Ways, check_route

            check_route(route, [Ways(read_roads(scenario.net)) for scenario in loaded])
        choices: dict[str, Any] = {"backend": backend, "emissions": emissions, "warm_up": warm_up}
        study = plan_study(loaded, controllers, seeds, out, config, vary=vary, lights=lights, **choices)
        with progress_bar("runs") as progress:
            results = conduct(study, pool, progress)

    from greensplit.report.files import along_route, write_report
    from greensplit.report.findings import text_summary
    from greensplit.report.pages.ground import Grounds
    from greensplit.runs.unheeded import warn_of_notices

    for result in results:
        warn_of_notices(result.measures.get("notices", {}))
    report = write_report(study, results, light, route or (), grounds=(grounds := Grounds()))
    click.echo(text_summary(study, along_route(results, route or (), grounds)))
    results = distinct(results)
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
    controllers = ["fixed", "actuated-tuned", "cycle", "adaptive"]
    context.invoke(
        compare, scenarios=(scenario,), controllers=controllers, seeds=3, vary=None, out=out, sumo_options=[]
    )
