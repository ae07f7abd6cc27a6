"""Retimes a scenario: the search, the comparison on fresh seeds, and the files to hand over."""

import json
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from adapters.files.scenario import Scenario
from adapters.signals.lights import NOT_CHOSEN, reasons
from adapters.site import read_site
from controller.errors import GreensplitError, warn
from greensplit.folders import filling
from greensplit.report import write_report
from greensplit.retiming.search.searching import Budget, Found, search
from greensplit.retiming.sheet.tables import GREEN, LEAST, existing_table
from greensplit.retiming.sheet.workbook import write_sheet
from greensplit.retiming.timings.frames import Frame, read_frames
from greensplit.retiming.timings.schedule import spells_by_light, write_plan
from greensplit.retiming.verdict import EXISTING, PROPOSED, Ruling, rule
from greensplit.runs.unheeded import warn_of_notices
from greensplit.settings import Settings
from greensplit.studies.conduct import conduct
from greensplit.studies.study import plan_study

FORMAT = 1
PLAN, PROPOSAL, SHEET, RECORD = "plan.add.xml", "proposed.add.xml", "timing.xlsx", "retiming.json"
FIRST_SEED = 101  # of the comparison. So a later `compare`, on its usual seeds, is a new check.
_DEARER = 2.0  # times a search's simulation, that a run for the report takes

Bar = Callable[[str], AbstractContextManager[Callable[[int, int | None], None]]]


@dataclass(frozen=True)
class Brief:
    """What is asked for."""

    scenario: Scenario
    out: Path
    settings: Settings
    budget: Budget
    seeds: int
    control: str | None = None
    periods: int | None = None
    switches: Sequence[float] = ()


class Retimed(NamedTuple):
    found: Found
    ruling: Ruling
    report: Path


def retime(brief: Brief, pool: Executor, bar: Bar) -> Retimed:
    scenario, out, site = brief.scenario, brief.out.absolute(), read_site(brief.scenario)
    frames, left = read_frames(site, brief.settings, brief.control)
    _prepare(out, scenario)
    if left := {light: why for light, why in left.items() if why != NOT_CHOSEN}:
        warn(f"left alone: {reasons(left)}.")
    warn_of_notices(
        site.notices([f.light for f in frames], site.repertoires(brief.settings.limits(site.roads.junctions)), False)
    )
    budget = replace(brief.budget, afterwards=_DEARER * 2 * brief.seeds)
    with bar("simulations") as progress:
        found = search(
            site, frames, brief.settings, (brief.periods, brief.switches), budget, out / "search", pool, progress
        )
    spells = spells_by_light(frames, found.day, site.programs)
    with filling(out, PROPOSAL, scenario.inputs) as folder:
        write_plan(spells, folder / PROPOSAL)
    seeds = range(FIRST_SEED, FIRST_SEED + brief.seeds)
    study = plan_study([scenario], {EXISTING: "native", PROPOSED: out / PROPOSAL}, seeds, out, None)
    with bar("runs") as progress:
        results = conduct(study, pool, progress)
    ruling = rule(site, [frame for frame in frames if frame.name in spells], results, bool(found.day.switches))
    remarks = [ruling.words, *([f"Left alone: {reasons(left)}."] if left else [])]
    if not ruling.adopted and (unruly := [frame.name for frame in frames if _breaks_rules(frame)]):
        remarks.append(
            f"At {', '.join(unruly)}, the existing plan breaks the rules of the settings. {PROPOSAL} keeps them."
        )
        warn(remarks[-1])
    report, spells = write_report(study, results), spells if ruling.adopted else {}
    with filling(out, PLAN, scenario.inputs) as folder:
        write_plan(
            spells, folder / PLAN, "" if ruling.adopted else "The existing plan is kept, so this changes nothing."
        )
        write_sheet(folder / SHEET, site, frames, found.day, spells, remarks)
        record = {"format": FORMAT, "scenario": str(scenario.path), **ruling._asdict(), "seeds": list(seeds)}
        record |= {"simulations": found.simulations, "switches": found.day.switches, "left_alone": left}
        (folder / RECORD).write_text(json.dumps(record, indent=2) + "\n")
    return Retimed(found, ruling, report)


def _prepare(out: Path, scenario: Scenario) -> None:
    """Refuse now what would fail after the search."""
    for path in {(out / name).resolve() for name in (PLAN, PROPOSAL)} & {path.resolve() for path in scenario.inputs}:
        raise GreensplitError(f"{path} is one of the inputs, and would be overwritten. Choose another --out.")
    with filling(out / "search", "none"):
        pass


def _breaks_rules(frame: Frame) -> bool:
    table, limits = existing_table(frame), frame.light.limits
    if not limits.bind_greens:
        return False
    fixed = frame.program.kind == "static"
    for turn, column in zip(frame.order.turns, table.columns, strict=True):
        green = float(column[GREEN] or 0)
        if (green if fixed else float(column.get(LEAST) or green)) < turn.minimum or green > turn.maximum:
            return True
    cycles = (limits.cycle, limits.min_cycle, limits.max_cycle)
    return any(cycles) and not (table.cycle and frame.cycles[0] <= table.cycle <= frame.cycles[-1])
