"""Turns a run into fixed-time plans that plain SUMO loads."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np

from adapters.audit.log import Log, read_log
from adapters.files import outputs, xmlfiles
from adapters.signals.lights import MAX_WAIT
from adapters.signals.programs import Phase, Program
from controller.errors import GreensplitError
from controller.planning.cycles.loads import Bounds, Sample
from controller.planning.cycles.periods import TimingPlan, divide, plan_for, transition
from greensplit.folders import filling
from greensplit.retiming.timings.periods import by_period
from greensplit.runs.records.census import read_census
from greensplit.runs.records.light_file import StoredStage, greens_shown, read_lights
from greensplit.runs.summary import read_summary

_PERCENTILE = 75  # A green that cannot stretch has to be longer than the typical one.
_NAME = "greensplit-plan"


@dataclass(frozen=True)
class Export:
    lights: int
    coordinated: bool
    switches: Sequence[float]


def export_plan(run: Path, out: Path, periods: int = 1, switches: Sequence[float] = ()) -> Export:
    """Write one plan, or with WAUTs one for each of so many `periods`, or of those that `switches` part."""
    summary, lights, census = read_summary(run), read_lights(run), read_census(run)
    if not lights:
        raise GreensplitError(f"no light was controlled in {run}, so there is no plan. Export another run.")
    root = ET.Element("additional")
    if census:
        names, bounds, samples = census
        if any(
            len(lights[name]) != bounds.stages[k + 1] - bounds.stages[k]
            for k, name in enumerate(names)
            if name in lights
        ):
            raise GreensplitError(f"{run} has files of different runs. Run the scenario again.")
        switches = _switches(samples, periods, switches)
        plans = [plan_for(bounds, own) for own in by_period(samples, switches)]
        for number, name in enumerate(names):
            root.extend(_day(name, number, lights[name], bounds, plans, switches) if name in lights else ())
    elif periods > 1 or switches:
        raise GreensplitError(
            f"{run} has no traffic counts to divide into periods. Run it again under cycle or adaptive."
        )
    else:
        logs = read_log(run / outputs.SUMO_FOLDER / outputs.SIGNALS)
        root.extend(Program(name, _NAME, "static", _as_shown(own, logs[name])).to_xml() for name, own in lights.items())
    protected = [*map(Path, summary["inputs"]["files"]), *(path for path in run.rglob("*") if _is_result(path))]
    with filling(out.parent, out.name, protected) as folder:
        xmlfiles.write(root, folder / out.name)
    return Export(len(lights), census is not None, switches)


def _is_result(path: Path) -> bool:
    return path.parent.name == outputs.SUMO_FOLDER or path.suffix != ".xml" or path.name == outputs.TRIPINFO


def _switches(samples: Sequence[Sample], periods: int, asked: Sequence[float]) -> list[float]:
    if periods > len(samples):
        raise GreensplitError(
            f"the run is too short for {periods} periods of five minutes. Ask for {len(samples)} or fewer."
        )
    return sorted(asked) or divide(samples, periods)


def _day(
    light: str,
    number: int,
    stages: list[StoredStage],
    bounds: Bounds,
    plans: list[TimingPlan],
    switches: Sequence[float],
) -> Iterator[ET.Element]:
    """SUMO switches programs with no regard for what they show. So each switch falls where both show the first green.

    In between, a transition runs a few cycles whose lengths bring the light from one offset to the next.
    """
    own = slice(bounds.stages[number], bounds.stages[number] + len(stages))
    names = [_NAME] if len(plans) == 1 else [f"{_NAME}-{k + 1}" for k in range(len(plans))]
    for name, plan in zip(names, plans, strict=True):
        yield Program(
            light, name, "static", _phases(stages, plan.greens[own].tolist()), f"{plan.offsets[number]}"
        ).to_xml()
    waut, free = ET.Element("WAUT", id=f"{_NAME}-{light}", refTime="0", startProg=names[0]), -np.inf
    for k, switch in zip(count(1), switches):
        start, cycles = transition(bounds, number, plans[k - 1], plans[k], max(switch, free))
        if cycles:
            phases = tuple(phase for greens in cycles for phase in _phases(stages, greens.tolist()))
            yield Program(light, f"{names[k]}-transition", "static", phases, f"{start}").to_xml()
            ET.SubElement(waut, "wautSwitch", time=f"{start + 0.5}", to=f"{names[k]}-transition")
            start += round(sum(phase.duration for phase in phases))
        ET.SubElement(waut, "wautSwitch", time=f"{start + 0.5}", to=names[k])
        free = start + 1
    if switches:
        yield waut
        yield ET.Element("wautJunction", wautID=waut.attrib["id"], junctionID=light)


def _phases(stages: Sequence[StoredStage], greens: Sequence[float]) -> tuple[Phase, ...]:
    """A plan keeps whole seconds, so a green takes up what its change leaves of one."""
    phases = []
    for stage, green in zip(stages, greens, strict=True):
        spare = -round(sum(interval.duration for interval in stage.change), 3) % 1
        phases += [Phase(stage.state, round(green + spare, 3)), *(Phase(i.state, i.duration) for i in stage.change)]
    return tuple(phases)


def _as_shown(stages: list[StoredStage], log: Log) -> tuple[Phase, ...]:
    """For a run with no counts."""
    low, high = np.array([(stage.min_green, stage.max_green) for stage in stages]).T
    typical = [np.percentile(lengths, _PERCENTILE) if len(lengths) else 0.0 for _, lengths in greens_shown(stages, log)]
    extra = np.clip(np.round(typical), low, high) - low
    room = max(0.0, MAX_WAIT - low.sum() - sum(interval.duration for stage in stages for interval in stage.change))
    greens = low + (extra if extra.sum() <= room else np.floor(extra * room / extra.sum()))
    return _phases(stages, np.maximum(greens, 1.0).tolist())
