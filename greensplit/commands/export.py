"""`greensplit export`."""

from pathlib import Path

import click

from greensplit.commands import options


@click.command()
@click.argument("run", metavar="RUN_FOLDER", type=options.PATH)
@click.option("--out", type=options.PATH, help="The plan.  [default: RUN_FOLDER/plan.add.xml]")
def export(run: Path, out: Path | None) -> None:
    """Turn a run into a fixed-time plan that plain SUMO loads."""
    from greensplit.runs.export import export_plan
    from greensplit.runs.summary import read_summary

    out = out or run / "plan.add.xml"
    count = export_plan(run, out)
    if switched := read_summary(run)["under_waut"]:
        click.echo(f"Warning: remove the WAUT of {', '.join(switched)}, or it will replace this plan.", err=True)
    click.echo(f"Wrote a plan for {count} lights. Load it with: sumo -c SCENARIO.sumocfg +a {out}")
