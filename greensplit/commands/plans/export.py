"""`greensplit export`."""

from pathlib import Path

import click

from greensplit.commands import options


@click.command()
@click.argument("run", metavar="RUN_FOLDER", type=options.PATH)
@click.option("--out", type=options.PATH, help="The plan.  [default: RUN_FOLDER/plan.add.xml]")
@click.option("--periods", type=click.IntRange(1), help="So many plans, switched where the traffic changes most.")
@click.option(
    "--switch-at", metavar="T,T", callback=options.names, help="Or switch plans at these times: seconds, or h:m:s."
)
def export(run: Path, out: Path | None, periods: int | None, switch_at: list[str] | None) -> None:
    """Turn a run into a coordinated fixed-time plan that plain SUMO loads. It is unchecked: see `retime`."""
    from adapters.files.xmlfiles import seconds
    from greensplit.retiming.export import export_plan
    from greensplit.runs.summary import read_summary

    if periods and switch_at:
        raise click.UsageError("--periods chooses the times that --switch-at gives. Leave out one of them.")
    out = out or run / "plan.add.xml"
    done = export_plan(run, out, periods or 1, [seconds(time) for time in switch_at or ()])
    if switched := read_summary(run)["under_waut"]:
        click.echo(f"Warning: remove the WAUT of {', '.join(switched)}, or it will replace this plan.", err=True)
    if not done.coordinated:
        click.echo("Warning: this run has no traffic counts, so the plan has its greens and no offsets.", err=True)
    plans = (
        f"{len(done.switches) + 1} plans, switched from {', '.join(f'{t:g}' for t in done.switches)} s,"
        if done.switches
        else "a plan"
    )
    lights = "1 light" if done.lights == 1 else f"{done.lights} lights"
    click.echo(f"Wrote {plans} for {lights}. Load it with: sumo -c SCENARIO.sumocfg +a {out}")
    click.echo("This plan is unchecked, and may be worse than yours. For one that is checked, use `greensplit retime`.")
