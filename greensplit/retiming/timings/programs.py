"""The program that plain SUMO runs for a light's setting."""

from collections.abc import Sequence
from dataclasses import replace

from adapters.files.xmlfiles import whole_numbers
from adapters.signals.programs import Phase, Program
from greensplit.retiming.timings.frames import Frame, Setting, clearances

_OF_OTHER_PLANS = ("offset", "whetherOutputState")


def program_of(frame: Frame, setting: Setting, name: str) -> Program:
    if frame.nema:
        return _nema(frame, setting, name)
    first, stages, splits = first_stage(frame), frame.light.stages, setting.splits
    greens = [round(split - stage.change_time, 3) for split, stage in zip(splits, stages, strict=True)]
    least, cycle, phases = _least_greens(frame, greens), frame.cycle(splits), list[Phase]()
    for k in [*range(first, len(stages)), *range(first)]:
        green = Phase(stages[k].state, greens[k])
        if frame.actuated and k == frame.main:
            end = dict.fromkeys(("earliestEnd", "latestEnd"), f"{cycle - stages[k].change_time:g}")
            green = replace(green, minimum=stages[k].minimum, maximum=max(stages[k].maximum, greens[k]), details=end)
        elif frame.actuated and least[k] < greens[k]:
            green = replace(green, minimum=least[k], maximum=greens[k])
        phases += [green, *(Phase(interval.state, interval.duration) for interval in stages[k].change)]
    offset = f"{(setting.zero + frame.starts(splits)[first]) % cycle:g}"
    if not frame.actuated:
        return Program(frame.name, name, "static", tuple(phases), offset)
    own = frame.program.parameters if frame.program.kind != "delay_based" else {}
    parameters = {**own, "coordinated": "true", "cycleTime": str(cycle)}
    return Program(frame.name, name, "actuated", tuple(phases), offset, parameters)


def first_stage(frame: Frame) -> int:
    """The one whose start never moves in the cycle. An actuated main stage may start early, but ends on time."""
    return (frame.main + frame.actuated) % len(frame.light.stages)


def _least_greens(frame: Frame, greens: Sequence[float]) -> list[float]:
    """What the others leave goes to the main stage, so they may leave only what its maximum has room for."""
    stages = frame.light.stages
    spare = [
        max(0.0, green - stage.minimum) * (k != frame.main)
        for k, (green, stage) in enumerate(zip(greens, stages, strict=True))
    ]
    share = min(1.0, max(0.0, stages[frame.main].maximum - greens[frame.main]) / (sum(spare) or 1.0))
    return [
        round(green - (own if share == 1 else int(own * share)), 3) for green, own in zip(greens, spare, strict=True)
    ]


def nema_phase(frame: Frame, turn: int, program: Program | None = None) -> Phase:
    number = frame.order.turns[turn].number
    return [phase for phase in (program or frame.program).phases if whole_numbers(phase.name)[:1] == [number]][-1]


def from_green(program: Program) -> bool:
    """Whether a NEMA offset counts to the first coordinated green. Otherwise it counts to the end of their all-red."""
    return "170" not in program.parameters.get("controllerType", "TS2")


def _nema(frame: Frame, setting: Setting, name: str) -> Program:
    program, turns, splits = frame.program, frame.order.turns, setting.splits
    phases, starts = [], frame.starts(splits)
    for k, turn in enumerate(turns):
        phase = nema_phase(frame, k)
        phases.append(
            replace(phase, minimum=turn.minimum, maximum=round(splits[k] - sum(clearances(program, phase)), 3))
        )
    coordinated, cycle = frame.mains, frame.cycle(splits)
    point = min(starts[k] + splits[k] * (not from_green(program)) for k in coordinated)
    always = not frame.light.limits.skip_stages
    parameters = {key: value for key, value in program.parameters.items() if key not in _OF_OTHER_PLANS} | {
        "coordinate-mode": "true",
        "total-cycle-length": str(cycle),
        "coordinatePhases": ",".join(str(turns[k].number) for k in coordinated),
        "minRecall": ",".join(str(turn.number) for turn in turns if turn.recalled or always),
    }
    if not frame.actuated:
        parameters["maxRecall"] = ",".join(str(turn.number) for turn in turns)
    phases.sort(key=lambda phase: whole_numbers(phase.name))
    offset = f"{(setting.zero + point) % cycle:g}"
    return replace(program, name=name, phases=tuple(phases), offset=offset, parameters=parameters)
