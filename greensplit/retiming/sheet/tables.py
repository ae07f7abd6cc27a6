"""What the sheet says of one program of one light."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from adapters.files import xmlfiles
from adapters.files.letters import YELLOW, rank
from adapters.sensing.roads import Junction
from adapters.signals.programs import Program
from adapters.signals.stages import Interval, Stage
from greensplit.retiming.timings.frames import Frame, Setting, clearances
from greensplit.retiming.timings.programs import first_stage, from_green, nema_phase, program_of

SPLIT, GREEN, LEAST, MOST = "Split", "Green", "Minimum green", "Maximum green"
RUN_ON, AMBER, RED, RED_AMBER = "Green running on", "Yellow", "All-red", "Red and yellow"
WALK, CLEAR, GAP, RECALL = "Walk", "Pedestrian clearance", "Extension", "Recall"
ROWS = (SPLIT, GREEN, RUN_ON, AMBER, RED, RED_AMBER, LEAST, MOST, WALK, CLEAR, GAP, RECALL)
USUAL_ROWS = (SPLIT, GREEN, AMBER, RED, LEAST, MOST, WALK, CLEAR)  # The others are shown only if they have something.

Column = dict[str, float | str | None]  # by row; times are seconds


@dataclass(frozen=True)
class TimingTable:
    control: str
    cycle: float | None  # None if it runs free
    offset: float | None
    reference: str
    columns: list[Column]  # by turn


def existing_table(frame: Frame) -> TimingTable:
    program, stages = frame.program, frame.light.stages
    if frame.nema:
        return _nema_table(frame, program)
    columns = _stage_columns(frame, [stage.duration for stage in stages])
    for column, stage in zip(columns, stages, strict=True):
        phases = [program.phases[index] for index in stage.phases]
        if any(phase.minimum is not None for phase in phases):
            column[LEAST] = sum(phase.duration if phase.minimum is None else phase.minimum for phase in phases)
        if any(phase.maximum is not None for phase in phases):
            column[MOST] = sum(phase.duration if phase.maximum is None else phase.maximum for phase in phases)
    coordinated = xmlfiles.is_true(program.parameters.get("coordinated", ""))
    if program.kind != "static" and not coordinated:
        return TimingTable("actuated, running free", None, None, "", columns)
    order, cycle = program.order(), frame.light.cycle.length
    cycle = program.seconds(program.parameters.get("cycleTime", str(cycle))) if coordinated else cycle
    # Fixed plans have the same reference before and after, so that their offsets can be compared.
    first = min(range(len(stages)), key=lambda k: order.index(stages[k].phases[0])) if coordinated else frame.main
    offset = 0.0 if program.offset == "begin" else program.seconds(program.offset)
    offset += sum(program.phases[index].duration for index in order[: order.index(stages[first].phases[0])])
    control = "coordinated-actuated" if coordinated else "fixed-time"
    return TimingTable(control, cycle, offset % cycle, f"start of the green of stage {first}", columns)


def proposed_table(frame: Frame, setting: Setting) -> TimingTable:
    program, stages = program_of(frame, setting, ""), frame.light.stages
    if frame.nema:
        return _nema_table(frame, program)
    columns = _stage_columns(
        frame, [own - stage.change_time for own, stage in zip(setting.splits, stages, strict=True)]
    )
    first, place = first_stage(frame), 0
    for k in [*range(first, len(stages)), *range(first)]:
        phase, place = program.phases[place], place + 1 + len(stages[k].change)
        limits = (phase.minimum or phase.duration, phase.maximum or phase.duration)
        columns[k][LEAST], columns[k][MOST] = limits if frame.actuated else (stages[k].minimum, stages[k].maximum)
    control = f"coordinated-actuated; stage {frame.main} takes spare time" if frame.actuated else "fixed-time"
    reference = f"start of the green of stage {first}"
    return TimingTable(control, frame.cycle(setting.splits), float(program.offset), reference, columns)


def _stage_columns(frame: Frame, greens: Sequence[float]) -> list[Column]:
    stages, junction = frame.light.stages, frame.light.cycle.junction
    parts = [[Interval(stage.state, green), *stage.change] for stage, green in zip(stages, greens, strict=True)]
    columns = []
    for k, (stage, green) in enumerate(zip(stages, greens, strict=True)):
        onward = [interval for part in parts[k:] + parts[:k] for interval in part]
        walks = [_walk(junction, link, onward) for link in junction.walk_indices if rank(stage.state[link])]
        walk, clearance = min(filter(None, walks), default=(None, None))
        columns.append({SPLIT: green + stage.change_time, GREEN: green, **_change(stage), WALK: walk, CLEAR: clearance})
    return columns


def _change(stage: Stage) -> Column:
    times = dict.fromkeys((RUN_ON, AMBER, RED, RED_AMBER), 0.0)
    yellows = [k for k, interval in enumerate(stage.change) if {*interval.state} & {*YELLOW}]
    for k, interval in enumerate(stage.change):
        going = any(rank(before) and rank(now) for before, now in zip(stage.state, interval.state, strict=False))
        early = k < yellows[0] if yellows else going
        times[AMBER if k in yellows else RED_AMBER if "u" in interval.state else RUN_ON if early else RED] += (
            interval.duration
        )
    return {**times}


def _walk(junction: Junction, link: int, onward: list[Interval]) -> tuple[float, float | None] | None:
    """Its whole green, which may run through several stages, and the time from there to the next green across it."""
    ahead, behind = (list(takewhile(lambda i: rank(i.state[link]), way)) for way in (onward, onward[::-1]))
    if len(ahead) == len(onward):
        return None
    rest, walk = onward[len(ahead) - 1 :] + onward, sum(interval.duration for interval in ahead + behind)
    crossed = next((k for k in range(1, len(rest)) if junction.cuts_across(link, rest[k - 1].state, rest[k].state)), 0)
    return walk, sum(interval.duration for interval in rest[1:crossed]) if crossed else None


def _nema_table(frame: Frame, program: Program) -> TimingTable:
    parameters, columns = program.parameters, list[Column]()
    recalls = {word: xmlfiles.whole_numbers(parameters.get(f"{word[:3]}Recall", "")) for word in ("maximum", "minimum")}
    for k, turn in enumerate(frame.order.turns):
        phase = nema_phase(frame, k, program)
        (yellow, red), most = clearances(program, phase), phase.maximum or phase.duration
        walks = any(rank(phase.state[i]) for i in frame.light.cycle.junction.walk_indices)
        recall = next((word for word, numbers in recalls.items() if turn.number in numbers), None)
        columns.append(
            {SPLIT: most + yellow + red, GREEN: most, AMBER: yellow, RED: red, MOST: most}
            | {LEAST: phase.duration if phase.minimum is None else phase.minimum}
            | {WALK: most if walks else None, CLEAR: yellow + red if walks else None}
            | {GAP: program.seconds(phase.details["vehext"]) if "vehext" in phase.details else None}
            | {RECALL: recall or (None if "minRecall" in parameters else "minimum")}
        )
    if not xmlfiles.is_true(parameters.get("coordinate-mode", "")):
        return TimingTable("NEMA, running free", None, None, "", columns)
    cycle = program.seconds(parameters.get("total-cycle-length", "60"))
    phases = " or ".join(dict.fromkeys(str(frame.order.turns[k].number) for k in frame.mains))
    point = "start of the first green" if from_green(program) else "end of the all-red"
    pretimed = all(turn.number in recalls["maximum"] for turn in frame.order.turns)
    force_offs = "fixed" if xmlfiles.is_true(parameters.get("fixForceOff", "")) else "floating"
    control = "NEMA, pretimed" if pretimed else f"NEMA, coordinated-actuated, {force_offs} force-offs"
    offset = 0.0 if program.offset == "begin" else program.seconds(program.offset)
    return TimingTable(control, cycle, offset % cycle, f"{point} of phase {phases}, as scheduled", columns)
