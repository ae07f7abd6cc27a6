"""`greensplit replay`."""

from dataclasses import replace
from pathlib import Path

import click

from controller.errors import GreensplitError
from greensplit.commands import options


@click.command()
@click.argument("first", metavar="RUN", type=options.PATH)
@click.argument("second", metavar="[RUN]", type=options.PATH, required=False)
@click.option("--out", type=options.PATH, metavar="FILE.html", help="The page.  [default: out/SCENARIO-replay.html]")
def replay(first: Path, second: Path | None, out: Path | None) -> None:
    """Write a page that plays a run, or two side by side. They need `run --replay`."""
    from greensplit.folders import filling
    from greensplit.report.pages.ground import Grounds
    from greensplit.report.pages.replay import check_replayable, replay_page
    from greensplit.studies.names import file_name
    from greensplit.studies.stored import is_study, read_run

    if out and (out.suffix.lower() not in (".html", ".htm") or out.is_dir()):
        raise GreensplitError(f"cannot write a page as {out}. Give --out a file name ending in .html.")
    folders = [first, second] if second else [first]
    for folder in filter(is_study, folders):
        raise GreensplitError(
            f"{folder} is a study, whose replay is beside its report. For another pair, give two runs of its first "
            f"seed, such as {folder / 'runs' / 'SCENARIO' / 'CONTROLLER' / 'seed-1'}."
        )
    check_replayable(runs := [read_run(folder) for folder in folders])
    if second and runs[0].controller == runs[1].controller:  # Then their folders tell them apart.
        paths = zip(*(run.job.out.resolve().parts[::-1] for run in runs), strict=False)
        names = next((pair for pair in paths if pair[0] != pair[1]), ("first", "second"))
        runs = [replace(run, controller=f"{run.controller} ({name})") for run, name in zip(runs, names, strict=True)]
    if not (ground := Grounds().of(runs)):
        raise GreensplitError(f"{first} has lost its copy of the network. Run it again with --replay.")
    page, note = replay_page(runs, ground)
    out = out or Path("out") / f"{file_name(runs[0].scenario)}-replay.html"
    with filling(out.parent, out.name) as scratch:
        (scratch / out.name).write_text(page, encoding="utf-8")
    click.echo(f"{note} The replay is {out}".lstrip())
