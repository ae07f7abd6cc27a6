"""Whether a proposed plan has clearly beaten the existing one, on seeds that the search never saw."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from adapters.audit.log import Entry, read_entries
from adapters.audit.monitor import Fault, Monitor
from adapters.files import outputs, staging, xmlfiles
from adapters.signals.clock import tick_of
from adapters.signals.lights import Light, prepare
from adapters.signals.programs import TWIN
from adapters.signals.rules.card import card_of, longest_green
from adapters.site import Site
from controller.errors import GreensplitError
from greensplit.report.statistics import paired
from greensplit.retiming.timings.frames import Frame
from greensplit.studies.study import Result

EXISTING, PROPOSED = "existing", "proposed"

Logged = tuple[Mapping[str, Sequence[Entry]], float]  # a run's signals by light, and its end


class Ruling(NamedTuple):
    adopted: bool
    words: str
    existing_delay: float  # s
    proposed_delay: float
    audit_faults: int


def rule(site: Site, frames: Sequence[Frame], results: Sequence[Result], switched: bool) -> Ruling:
    """`frames` are the lights that the plan changes, and it is `switched` if it has several periods."""
    for result in (result for result in results if not result.summary):
        raise GreensplitError(f"the {result.controller} plan failed on seed {result.job.seed}: {result.error}")
    old, new = ([result for result in results if result.controller == name] for name in (EXISTING, PROPOSED))

    def by_seed(runs: Sequence[Result], measure: str) -> dict[int, float]:
        return {run.measures["seed"]: run.measures[measure] or 0.0 for run in runs}

    before, after = (sum(by_seed(runs, "mean_delay").values()) / len(runs) for runs in (old, new))
    delay, lost = (paired(by_seed(new, measure), by_seed(old, measure)) for measure in ("mean_delay", "teleports"))
    assert delay and lost
    logs = [(read_entries(run.job.out / outputs.SUMO_FOLDER / outputs.SIGNALS), run.measures["end"]) for run in new]
    faults = list(plan_faults(site, frames, logs, switched))
    figures = (
        f"mean delay is {after:.1f} s against {before:.1f} s, a difference of {delay.mean:+.1f} ± "
        f"{delay.margin or 0:.1f} s (95%) on {delay.seeds} fresh seeds"
    )
    if len(faults) > sum(by_seed(old, "audit_faults").values()):
        why = f"fails the audit at light '{faults[0].light}' ({faults[0].rule}: {faults[0].detail})"
    elif not (delay.clear and delay.mean < 0):
        why = "has not clearly beaten the existing one"
    elif lost.clear and lost.mean > 0:
        why = f"has {lost.mean:.1f} more teleports a run, which hide delay"
    else:
        return Ruling(True, f"The proposed plan is better: {figures}.", before, after, len(faults))
    return Ruling(False, f"The proposed plan {why}: {figures}. The existing plan is kept.", before, after, len(faults))


def plan_faults(site: Site, frames: Sequence[Frame], logs: Sequence[Logged], switched: bool) -> Iterator[Fault]:
    """By the existing programs and the user's rules, and through each switch. A run's own audit knows none of these."""
    tick, root = tick_of(site.scenario.step), ET.Element("additional")
    for frame in (frame for frame in frames if frame.nema):  # Its old splits are no minimums.
        logic = ET.SubElement(root, "tlLogic", id=frame.name, programID=frame.program.name)
        ET.SubElement(logic, "param", key="maxRecall", value="")
    with TemporaryDirectory() as folder:
        options = staging.with_files(site.scenario.options, [], [xmlfiles.write(root, Path(folder) / "recalls.xml")])
        monitor = Monitor(replace(site.scenario, options=options), site.roads.junctions, tick)
    for frame in frames:
        limits, longest, card = frame.light.limits, 0.0, None
        # A light has to leave its only cycle to reach the next offset. And an actuated one keeps a lawful cycle on its
        # clock, but the audit counts from a green that starts early whenever the others leave it time.
        if frame.actuated or (switched and len(frame.cycles) == 1):
            limits = replace(limits, cycle=None, min_cycle=None, max_cycle=None)
        ruled = prepare(frame.program, frame.light.cycle.junction, limits, False, site.scenario.step)
        if isinstance(ruled, Light) and not frame.nema:
            longest, card = longest_green(ruled, tick), card_of(ruled, tick, by_sumo=True)
        for log, end in logs:
            entries = [entry._replace(program=frame.program.name + TWIN) for entry in log[frame.name]]
            yield from monitor.audit(frame.name, entries, end, None, (), longest, card)
