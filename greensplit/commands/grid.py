"""`greensplit grid`."""

from pathlib import Path
from typing import Any

import click

from controller.errors import GreensplitError


def _numbers(_context: click.Context, _option: click.Parameter, text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.split(",")))
    except ValueError:
        raise click.BadParameter(f"'{text}' is not a list of numbers with commas between them.") from None


@click.command(context_settings={"show_default": True})
@click.argument("rows", type=int)
@click.argument("cols", type=int)
@click.option("--out", required=True, type=click.Path(path_type=Path), help="Folder for grid.sumocfg and its files.")
@click.option("--lanes", default=2, help="Lanes each way.")
@click.option("--block", default=200.0, help="Metres between junctions.")
@click.option("--turns", default="20,60,20", callback=_numbers, help="Shares turning left, going straight, and right.")
@click.option("--demand", default=500.0, help="Vehicles an hour at each entry.")
@click.option("--unevenness", default=0.0, help="Scale each entry's demand at random within 1 ± this.")
@click.option("--north-south", default="1", callback=_numbers, help="Demand factors over time, such as 0.5,1.5.")
@click.option("--east-west", default="1", callback=_numbers, help="The same for the other two sides.")
@click.option("--pedestrians", default=0.0, help="People an hour at each junction; adds crossings.")
@click.option("--one-way", is_flag=True, help="Alternate one-way streets. The one turn takes both turns' shares.")
@click.option("--min-green", default=0.0, help="State this minimum green, in seconds, with a maximum of 60.")
@click.option("--all-red", default=0, help="Seconds of all-red after each yellow.")
@click.option("--acceleration", default=2.6, help="Of the cars, in m/s².")
@click.option("--start-delay", default=0.0, help="Seconds that a driver takes to move off.")
@click.option("--step-length", default=1.0, help="SUMO's step, in seconds.")
@click.option("--duration", default=3600.0, help="Seconds of departures.")
@click.option("--seed", default=1, help="For departures and routes.")
def grid(out: Path, **shape: Any) -> None:
    """Generate a grid of ROWS by COLS junctions, with demand and a fixed-time plan."""
    click.echo(make_grid(out, **shape))


def make_grid(out: Path, **shape: Any) -> Path:
    from adapters.process import install
    from greensplit.folders import filling
    from sumo_nets.grid import CONFIG, Grid, write_grid

    try:
        with filling(out, CONFIG) as folder:
            write_grid(Grid(**shape), folder, install.execute)
    except ValueError as error:
        raise GreensplitError(str(error)) from error
    return out / CONFIG
