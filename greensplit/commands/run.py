"""`greensplit run`."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from controller.errors import GreensplitError
from greensplit.commands import options


@click.command(cls=options.WithSumoOptions)
@options.scenario
@options.controller
@click.option("--seed", type=click.IntRange(0, 2**31 - 1), help="SUMO's seed.  [default: the scenario's]")
@options.backend
@click.option("--gui", is_flag=True, help="Watch in sumo-gui.")
@options.config
@options.lights
@options.emissions
@options.warm_up
@click.option("--replay", is_flag=True, help="Record what `greensplit replay` needs.")
@click.option("--dump-problem", "dump", type=click.IntRange(1), multiple=True, help="Save this solve's problem.")
@click.option("--mpi", is_flag=True, help="Divide the solver among the ranks of `mpiexec -n N greensplit ...`.")
@click.option("--plans", type=options.PATH, help="Keep what a tuned rival's trials choose here, for other seeds.")
@click.option("--out", type=options.PATH, help="The result folder.  [default: out/SCENARIO-CONTROLLER]")
def run(
    scenario: Path,
    config: Path | None,
    lights: list[str] | None,
    mpi: bool,
    out: Path | None,
    sumo_options: list[str],
    **choices: Any,
) -> None:
    """Simulate a scenario under one controller."""
    from adapters.files.scenario import load
    from greensplit.commands.progress import progress_bar
    from greensplit.runs import catalogue
    from greensplit.runs.execution import execute
    from greensplit.runs.job import Job
    from greensplit.runs.unheeded import warn_of_unheeded
    from greensplit.settings import read_settings
    from greensplit.studies.names import file_name

    settings = read_settings(config).only(lights)
    with ExitStack() as stack:
        solver = None
        if mpi:
            from controller.solvers.mpi import mpi_solver

            rounds = settings.max_rounds or catalogue.MAX_ROUNDS
            if not (solver := stack.enter_context(mpi_solver(tolerance=catalogue.TOLERANCE, max_rounds=rounds))):
                return
            if choices["controller"] not in ("adaptive", "cycle", "local-cycle"):
                raise GreensplitError("--mpi serves adaptive and cycle only. Leave it out, or choose one of those.")
        loaded = load(scenario, sumo_options)
        warn_of_unheeded(settings, [choices["controller"]], [loaded])
        name = choices["controller"]
        out = out or Path("out") / f"{loaded.name}-{file_name(name) if '(' in name else name.replace(':', '_')}"
        report = stack.enter_context(progress_bar("sim s"))
        length = None if loaded.end is None else round(loaded.end - loaded.begin)
        summary = execute(
            Job(loaded, out, settings=settings, **choices), lambda done: report(int(done), length), solver
        )
    _tell(summary, out)
    if dumps := [number for number in choices["dump"] if number > summary["solves"]["total"]]:
        click.echo(f"Warning: there was no solve {dumps[0]}; the run had {summary['solves']['total']}.", err=True)


def _tell(summary: dict[str, Any], out: Path) -> None:
    from adapters.signals.lights import reasons
    from greensplit.runs.summary import lost_vehicles, tuned_to
    from greensplit.runs.unheeded import warn_of_notices

    if summary["left_alone"]:
        start = "Left alone" if summary["controlled"] else "Warning: no light could be controlled"
        click.echo(f"{start}: {reasons(summary['left_alone'])}.", err=True)
    warn_of_notices(summary["notices"])
    if faulty := summary["faulty_detectors"]:
        which = "a detector" if len(faulty) == 1 else f"{len(faulty)} detectors"
        click.echo(f"Warning: {which} seemed silent or stuck at times; see summary.json.", err=True)
    if lost := lost_vehicles([summary]):
        click.echo(f"Warning: the delay leaves out what some vehicles would have lost: {lost}.", err=True)
    delay = "No vehicle was due to depart" + " after the warm-up" * bool(summary["warm_up"])
    if summary["vehicles"]:
        delay = f"Mean delay {summary['mean_delay']:.1f} s (95th percentile {summary['p95_delay']:.1f} s)"
    click.echo(
        f"{delay} under {summary['controller']}{tuned_to(summary)}; "
        f"{summary['arrivals']} of {summary['vehicles']} vehicles arrived.\n"
        f"{''.join(_shares(summary))}"
        f"Teleports {summary['teleports']}, collisions {summary['collisions']}, emergency braking "
        f"{summary['emergency_braking']}, audit faults {summary['audit_faults']}. Results are in {out}."
    )


def _shares(summary: dict[str, Any]) -> Iterator[str]:
    """Who has the delay, a line each."""
    if place := summary["worst_approach"]:
        road = f"{place['street']} (edge {place['edge']})" if "street" in place else f"edge {place['edge']}"
        yield (
            f"Stops {summary['mean_stops']:.2f} a vehicle. The worst approach is {road} at light "
            f"{place['light']}, with {summary['worst_approach_delay']:.1f} s.\n"
        )
    groups = {name: own["mean_delay"] for name, own in summary["by_class"].items()}
    groups |= {"riders": summary["mean_rider_delay"], "pedestrians": summary["mean_pedestrian_wait"]}
    if len(delays := [f"{name} {delay:.1f} s" for name, delay in groups.items() if delay is not None]) > 1:
        yield f"By group: {', '.join(delays)}; all people {summary['mean_person_delay']:.1f} s.\n"
