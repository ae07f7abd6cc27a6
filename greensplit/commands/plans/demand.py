"""`greensplit demand`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from greensplit.commands import options

_ACCEPTED = 0.85  # of the movements, that should have a good GEH
_SHOWN = 5


def _approaches(_context: click.Context, _option: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    from greensplit.retiming.counts.headings import BOUNDS

    found = {edge: bound.upper() for edge, _, bound in (text.rpartition("=") for text in texts)}
    if "" in found or not {*found.values()} <= {*BOUNDS}:
        raise click.BadParameter(f"give an edge and one of {', '.join(BOUNDS)}, as in E12=NB.")
    return found


@click.command()
@click.argument("net", metavar="NET.net.xml", type=options.PATH)
@click.argument("counts", metavar="COUNTS", type=options.PATH)
@click.option("--out", type=options.PATH, default="out/demand", show_default=True, help="The scenario's folder.")
@click.option(
    "--approach",
    metavar="EDGE=NB",
    multiple=True,
    callback=_approaches,
    help="The direction that the sheet gives this road, at a skewed junction.",
)
@click.option(
    "--period",
    metavar="MINUTES",
    type=click.IntRange(1, 1440),
    help="The length of a row that states no end.  [default: from one row to the next]",
)
@click.option("--seed", type=click.IntRange(0, 2**31 - 1), default=1, show_default=True, help="For the routes.")
def demand(net: Path, counts: Path, out: Path, approach: dict[str, str], period: int | None, seed: int) -> None:
    """Make a scenario from turning counts in a CSV or XLSX file, and check it against them."""
    from greensplit.retiming.counts.checks import GOOD
    from greensplit.retiming.counts.demand import BALANCE, CONFIG, GEH, make_demand

    fit = make_demand(net, counts, out, approach, period, seed)
    # A movement that nobody makes would flatter the share.
    rows = [row for row in fit.movements if row["counted"] or row["simulated"]]
    poor = [row for row in rows if row["geh"] >= GOOD]
    click.echo(
        f"{fit.vehicles} vehicles. GEH is under {GOOD:g} for {len(rows) - len(poor)} of {len(rows)} hourly flows "
        f"({1 - len(poor) / len(rows):.0%}); all are in {out / GEH}."
    )
    _list(poor, "{junction} {movement} ({from} to {to}) from {begin}: counted {counted}, simulated {simulated}")
    if len(poor) > (1 - _ACCEPTED) * len(rows):
        click.echo(
            f"Warning: under {_ACCEPTED:.0%} of the flows are met. Check that the network's lanes and programs are "
            "those of the street, since they cannot carry the counts.",
            err=True,
        )
    if uneven := [row for row in fit.roads if row["geh"] >= GOOD]:
        click.echo(f"Counts that do not balance between neighbours, also in {out / BALANCE}:")
        _list(uneven, "from {begin}, {leaving} leave {junction} and {arriving} arrive at {next_junction}")
    elif fit.roads:
        click.echo("The counts balance between neighbours.")
    click.echo(f"The scenario is {out / CONFIG}")


def _list(rows: Sequence[dict[str, Any]], words: str) -> None:
    for row in sorted(rows, key=lambda row: -row["geh"])[:_SHOWN]:
        click.echo(f"  {words.format_map(row)}; GEH {row['geh']:.1f}")
    if len(rows) > _SHOWN:
        click.echo(f"  and {len(rows) - _SHOWN} more")
