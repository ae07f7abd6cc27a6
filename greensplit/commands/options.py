"""Options that several commands share."""

import math
from pathlib import Path

import click

PATH = click.Path(path_type=Path)


class WithSumoOptions(click.Command):
    """Hands whatever follows `--` to the command as `sumo_options`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        cut = args.index("--") if "--" in args else len(args)
        rest = super().parse_args(ctx, args[:cut])
        ctx.params["sumo_options"] = args[cut + 1 :]
        return rest

    def collect_usage_pieces(self, ctx: click.Context) -> list[str]:
        return [*super().collect_usage_pieces(ctx), "[-- SUMO OPTIONS]"]


def names(_context: click.Context, _option: click.Parameter, text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",") if name.strip()]


def _warm_up(_context: click.Context, _option: click.Parameter, seconds: float) -> float:
    if not 0 <= seconds < math.inf:
        raise click.BadParameter("give 0 or more seconds, counted from the scenario's start.")
    return seconds


scenario = click.argument("scenario", metavar="SCENARIO.sumocfg", type=PATH)
controller = click.option(
    "--controller",
    default="adaptive",
    show_default=True,
    help="adaptive, look-ahead, local, cycle, local-cycle, paper, max-pressure, max-pressure-tuned, native, fixed, "
    "webster, actuated, actuated-tuned, delay-based, or your own as module:Class or 'module:Class(key=value)'.",
)
config = click.option("--config", type=PATH, metavar="FILE.toml", help="Settings.")
lights = click.option("--lights", metavar="A,B", callback=names, help="Control only these lights.")
backend = click.option("--backend", type=click.Choice(["traci", "libsumo"]), help="libsumo, if installed, is faster.")
warm_up = click.option(
    "--warm-up",
    default=0.0,
    metavar="SECONDS",
    type=float,
    callback=_warm_up,
    help="Leave the vehicles due in the first so many seconds out of every measure.",
)
light = click.option(
    "--light", metavar="ID", help="The light whose greens the front page plots.  [default: the busiest]"
)
route = click.option(
    "--route",
    metavar="EDGE,EDGE",
    callback=names,
    help="Give travel time and stops along these, each way, and follow them in the time-space diagram.",
)
emissions = click.option("--emissions", is_flag=True, help="Also measure emissions and fuel.")
