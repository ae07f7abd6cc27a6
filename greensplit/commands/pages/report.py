"""`greensplit report`."""

from pathlib import Path

import click

from controller.errors import GreensplitError, warn
from greensplit.commands import options


@click.command()
@click.argument("folder", type=options.PATH)
@click.option("--controllers", metavar="BEFORE,AFTER", help="Only these of a study's. The first is the baseline.")
@options.light
@options.route
@click.option("--out", type=options.PATH, help="The folder to write into.  [default: FOLDER]")
def report(folder: Path, controllers: str | None, light: str | None, route: list[str] | None, out: Path | None) -> None:
    """Make the report of a run or a study from its folder, without simulating."""
    from greensplit.report.files import along_route, write_report
    from greensplit.report.findings import text_summary
    from greensplit.report.pages.ground import Grounds
    from greensplit.report.routes import check_route
    from greensplit.runs.own.naming import split_list
    from greensplit.runs.records.report_file import read_report_record
    from greensplit.settings.keys import suggestion
    from greensplit.studies import stored

    study = stored.read_study(folder) if stored.is_study(folder) else stored.as_study(stored.read_run(folder))
    study, grounds = stored.with_controllers(study, split_list(controllers or "")), Grounds()
    if not any(run.summary for run in study.runs):
        raise GreensplitError(f"no run in {folder} has finished. Give the same `compare` again, to resume the study.")
    if out and out.resolve() != folder.resolve() and any((out / name).exists() for name in stored.MARKERS):
        raise GreensplitError(f"{out} holds another run or study, whose results would be lost. Choose another --out.")
    found = [ground for name in study.scenarios if (ground := grounds.of(r for r in study.runs if r.scenario == name))]
    known = {name for run in study.runs for name in run.measures.get("controlled", ())}
    known.update(name for ground in found for name in ground.roads.junctions)
    if light and light not in known:
        raise GreensplitError(f"{folder} has no light '{light}'.{suggestion(light, known)}")
    if route and not found:
        raise GreensplitError("--route needs the network, which has changed or moved since the runs. Put it back.")
    if route:
        check_route(route, [ground.ways for ground in found])
    if len(found) < len(study.scenarios):
        warn("the network has changed or moved since the runs, and they kept no copy. So the report has no maps.")
    before = read_report_record(folder)
    edges = before.route if route is None else route
    page = write_report(study, study.runs, light or before.light, edges, out, grounds, stored=True)
    click.echo(f"{text_summary(study, along_route(study.runs, edges, grounds))}\nThe report is {page}")
