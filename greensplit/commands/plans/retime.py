"""`greensplit retime`."""

import math
from pathlib import Path

import click

from greensplit.commands import options

SIMULATIONS, MINUTES = 64, 9.0


@click.command(cls=options.WithSumoOptions)
@options.scenario
@click.option("--out", type=options.PATH, default="out/retime", show_default=True, help="The folder for the plan.")
@options.config
@click.option("--lights", metavar="A,B", callback=options.names, help="Retime only these lights.")
@click.option(
    "--control",
    type=click.Choice(["fixed", "actuated"]),
    help="Fixed-time plans, or coordinated-actuated ones.  [default: each light keeps its kind]",
)
@click.option(
    "--periods",
    type=click.IntRange(1),
    help="So many plans, switched where the traffic changes most.  [default: one for three hours of traffic]",
)
@click.option(
    "--switch-at", metavar="T,T", callback=options.names, help="Or switch plans at these times: seconds, or h:m:s."
)
@click.option("--simulations", type=click.IntRange(4), help=f"The search's budget.  [default: {SIMULATIONS}]")
@click.option(
    "--minutes",
    type=click.FloatRange(0, 100_000, min_open=True),
    help=f"A budget of time for the whole command.  [default: {MINUTES:g}; either budget alone lifts the other]",
)
@click.option(
    "--seeds", type=click.IntRange(2, 1000), default=5, show_default=True, help="Fresh ones, for the final comparison."
)
@click.option("--jobs", type=click.IntRange(1), help="Simulations at a time.  [default: one a core]")
def retime(
    scenario: Path,
    out: Path,
    config: Path | None,
    lights: list[str] | None,
    control: str | None,
    periods: int | None,
    switch_at: list[str] | None,
    simulations: int | None,
    minutes: float | None,
    seeds: int,
    jobs: int | None,
    sumo_options: list[str],
) -> None:
    """Find cycles, splits and offsets, check them in SUMO, and write a timing sheet. Run it again to resume."""
    if periods and switch_at:
        raise click.UsageError("--periods chooses the times that --switch-at gives. Leave out one of them.")
    if minutes is not None and math.isnan(minutes):
        raise click.BadParameter("give a number.", param_hint="--minutes")

    from adapters.files.scenario import load
    from adapters.files.xmlfiles import seconds
    from greensplit.commands.progress import progress_bar
    from greensplit.retiming import retime as work
    from greensplit.retiming.counts.values import clock_text
    from greensplit.retiming.search.searching import Budget
    from greensplit.settings import read_settings
    from greensplit.studies.workers import any_pool

    if not simulations and not minutes:
        simulations, minutes = SIMULATIONS, MINUTES
    budget = Budget(simulations or math.inf, 60 * (minutes or math.inf))
    with any_pool(jobs) as pool:
        if pool is None:
            return
        loaded, settings = load(scenario, sumo_options), read_settings(config).only(lights)
        switches = [seconds(time) for time in switch_at or ()]
        brief = work.Brief(loaded, out, settings, budget, seeds, control, periods, switches)
        found, ruling, report = work.retime(brief, pool, progress_bar)
    day = f" for plans from {', '.join(map(clock_text, (loaded.begin, *found.day.switches)))}"
    click.echo(
        f"Searched with {found.simulations} simulations{day * bool(found.day.switches)}"
        + f", {found.reused} of them from before" * bool(found.reused)
        + (". The time ran out; run it again to go on." if found.out_of_time else ".")
    )
    click.echo(f"{ruling.words}\nThe timing sheet is {out / work.SHEET}, and the report is {out / report.name}.")
    click.echo(f"Load the plan with: sumo -c {scenario} +a {out / work.PLAN}")
