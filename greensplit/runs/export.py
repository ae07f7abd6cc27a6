"""Turns a run into a fixed-time plan that plain SUMO loads."""

from pathlib import Path

import numpy as np

from adapters.audit.log import Log, read_log
from adapters.files import outputs
from adapters.rivals import twins
from adapters.signals.lights import MAX_WAIT
from adapters.signals.programs import Phase, Program
from controller.errors import GreensplitError
from greensplit.folders import filling
from greensplit.runs.light_file import StoredStage, greens_shown, read_lights
from greensplit.runs.summary import read_summary

_PERCENTILE = 75  # A green that cannot stretch has to be longer than the typical one.
_NAME = "greensplit-plan"


def export_plan(run: Path, out: Path) -> int:
    """Write the plan, and return the number of lights in it."""
    summary, lights = read_summary(run), read_lights(run)
    if not lights:
        raise GreensplitError(f"no light was controlled in {run}, so there is no plan. Export another run.")
    logs = read_log(run / outputs.SUMO_FOLDER / outputs.SIGNALS)
    programs = {(name, _NAME): _program(name, stages, logs[name]) for name, stages in lights.items()}
    protected = [
        *map(Path, summary["inputs"]["files"]),
        *(path for path in run.rglob("*") if _is_result(path)),
    ]
    with filling(out.parent, out.name, protected) as folder:
        twins.write_programs(programs, folder / out.name)
    return len(programs)


def _is_result(path: Path) -> bool:
    return path.parent.name == outputs.SUMO_FOLDER or path.suffix != ".xml" or path.name == outputs.TRIPINFO


def _program(light: str, stages: list[StoredStage], log: Log) -> Program:
    low, high = np.array([(stage.min_green, stage.max_green) for stage in stages]).T
    typical = [np.percentile(lengths, _PERCENTILE) if len(lengths) else 0.0 for _, lengths in greens_shown(stages, log)]
    extra = np.clip(np.round(typical), low, high) - low
    room = max(0.0, MAX_WAIT - low.sum() - sum(interval.duration for stage in stages for interval in stage.change))
    greens = low + (extra if extra.sum() <= room else np.floor(extra * room / extra.sum()))
    phases = [
        phase
        for stage, green in zip(stages, greens.tolist(), strict=True)
        for phase in (
            Phase(stage.state, max(green, 1.0)),
            *(Phase(i.state, i.duration) for i in stage.change),
        )
    ]
    return Program(light, _NAME, "static", tuple(phases))
