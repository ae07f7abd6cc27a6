"""`greensplit detectors` and `greensplit join`: control of a SUMO that somebody else starts."""

import math
import signal
from pathlib import Path

import click

from controller.errors import GreensplitError
from greensplit.commands import options


@click.command(cls=options.WithSumoOptions)
@options.scenario
@click.option("--out", required=True, type=options.PATH, help="The additional file to write.")
@options.config
def detectors(scenario: Path, out: Path, config: Path | None, sumo_options: list[str]) -> None:
    """Write the detector file that a SUMO must load before `greensplit join`."""
    from greensplit.plugin import Plugin

    Plugin(scenario, config=config, sumo_options=sumo_options).write_detectors(out)
    click.echo(f"Start SUMO with: +a {out} --remote-port PORT --num-clients N")


@click.command(cls=options.WithSumoOptions, context_settings={"show_default": True})
@options.scenario
@click.option("--port", required=True, type=click.IntRange(1, 65535), help="SUMO's --remote-port.")
@click.option("--host", default="localhost")
@click.option("--order", default=2, help="This client's place in each step. No two clients may share one.")
@click.option("--until", type=float, help="Hand the lights back at this simulated second.")
@options.controller
@options.config
@options.lights
def join(
    scenario: Path,
    port: int,
    host: str,
    order: int,
    until: float | None,
    controller: str,
    config: Path | None,
    lights: list[str] | None,
    sumo_options: list[str],
) -> None:
    """Control the lights of a running SUMO, as one of its TraCI clients. Ctrl-C hands them back."""
    from adapters.process.connection import connect, is_sumo_error
    from greensplit.plugin import Plugin
    from greensplit.runs.unheeded import warn_of_notices

    plugin = Plugin(scenario, controller=controller, config=config, lights=lights, sumo_options=sumo_options)
    sumo, interrupts = connect(port, host), []

    def interrupt(*_: object) -> None:
        # Stopping inside a TraCI exchange would leave no way to hand back. A second signal stops at once.
        interrupts.append(True)
        if len(interrupts) > 1:
            raise KeyboardInterrupt

    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, interrupt)
    try:
        sumo.setOrder(order)
        plugin.attach(sumo)
        warn_of_notices(plugin.notices)
        clock, end = sumo.simulation, sumo.simulation.getEndTime()

        def running() -> bool:
            return bool(clock.getTime() < end if end >= 0 else clock.getMinExpectedNumber())

        while running() and not interrupts and clock.getTime() < (math.inf if until is None else until):
            sumo.simulationStep()
            plugin.step()
        plugin.detach()
        while running() and plugin.handing_back:
            sumo.simulationStep()
        click.echo(f"Handed the lights back at {clock.getTime():g} s.")
        sumo.close()
    except Exception as error:
        if not is_sumo_error(error):
            raise
        raise GreensplitError(f"SUMO stopped: {error} See what it printed.") from error
