"""`greensplit inspect`."""

from pathlib import Path

import click

from greensplit.commands import options


@click.command(cls=options.WithSumoOptions)
@options.scenario
@options.config
@options.lights
@click.option("--map", "picture", type=options.PATH, help="A .png, .pdf or .svg.  [default: out/SCENARIO-map.png]")
def inspect(
    scenario: Path,
    config: Path | None,
    lights: list[str] | None,
    picture: Path | None,
    sumo_options: list[str],
) -> None:
    """List the lights that will be controlled, with their stages, and draw the cells and detectors."""
    from adapters.files.scenario import load
    from adapters.signals.lights import require_some
    from greensplit.report.inspection import describe, draw, inspect_scenario
    from greensplit.settings import read_settings

    loaded = load(scenario, sumo_options)
    found = inspect_scenario(loaded, read_settings(config).only(lights))
    click.echo("\n".join(describe(found)))
    if not found.left:
        require_some(found.lights, found.left)
    picture = picture or Path("out") / f"{loaded.name}-map.png"
    draw(found, picture, loaded.inputs)
    click.echo(f"The map is {picture}")
