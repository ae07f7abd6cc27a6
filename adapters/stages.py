"""Splits a program into stages, whose length we may choose, and the changes between them, which we may not."""

from dataclasses import dataclass, replace
from itertools import groupby

from adapters.programs import GREEN, YELLOW, Phase, Program, rank
from adapters.roads import Junction

DEFAULT_MINIMUM = 5.0  # s
DEFAULT_MAXIMUM = 50.0  # s
_OVERLAP_STAGE = 10.0  # s. A shorter green that only continues earlier ones is another link's all-red.
_WALK_CLEARANCE = 10.0  # s. Up to this long after a walk signal ends, a stage may be hiding its clearance.


@dataclass(frozen=True)
class Interval:
    state: str
    duration: float


@dataclass(frozen=True)
class Stage:
    state: str
    duration: float  # as programmed
    minimum: float
    maximum: float
    capped: bool  # whether the program states the maximum
    phases: tuple[int, ...]  # the program's phases that it is made of
    change: tuple[Interval, ...]  # the program's own way to the next stage

    @property
    def change_time(self) -> float:
        return sum(interval.duration for interval in self.change)


@dataclass(frozen=True)
class Ending:
    """One end of a link's green in the program."""

    link: int
    yellow: float  # s
    clearance: float  # s until the next stage may start
    gaps: dict[int, float]  # s until each link that starts, or gains priority, before then


@dataclass(frozen=True)
class Cycle:
    program: Program
    junction: Junction
    links: tuple[int, ...]  # the signals that somebody sees and that are ever green
    stages: tuple[Stage, ...]
    endings: tuple[Ending, ...]

    @property
    def length(self) -> float:
        return sum(stage.duration + stage.change_time for stage in self.stages)

    def intervals(self) -> list[Interval]:
        return [i for stage in self.stages for i in (Interval(stage.state, stage.duration), *stage.change)]


def read_cycle(program: Program, junction: Junction) -> Cycle:
    """The program's stages in order. There may be fewer than two, and then there is nothing to control."""
    order = program.order()
    states = [program.phases[index].state for index in order]
    links = tuple(i for i in sorted(junction.indices) if any(state[i : i + 1] in tuple(GREEN) for state in states))
    runs = _runs(program, order, links)
    states = [program.phases[run[0]].state for run in runs]
    phases = [[program.phases[index] for index in run] for run in runs]
    starts = [k for k in range(len(runs)) if _is_stage(k, states, phases[k], links)]
    stages = []
    for k, following in zip(starts, starts[1:] + [k + len(runs) for k in starts[:1]], strict=True):
        between = [j % len(runs) for j in range(k + 1, following)]
        change = tuple(Interval(states[j], sum(phase.duration for phase in phases[j])) for j in between)
        stages.append(_stage(phases[k], runs[k], change))
    return _with_endings(Cycle(program, junction, links, tuple(stages), ()))


def _runs(program: Program, order: list[int], links: tuple[int, ...]) -> list[list[int]]:
    """Consecutive phases that look the same, joined, also across the end of the cycle."""

    def look(index: int) -> str:
        return "".join(program.phases[index].state[i] for i in links)

    runs = [list(run) for _, run in groupby(order, look)]
    if len(runs) > 1 and look(runs[0][0]) == look(runs[-1][0]):
        runs[0] = runs.pop() + runs[0]
    return runs


def _is_stage(k: int, states: list[str], phases: list[Phase], links: tuple[int, ...]) -> bool:
    def steady(state: str) -> bool:
        return not any(state[i] in YELLOW + "u" for i in links)

    state, before, after = states[k], states[k - 1], states[(k + 1) % len(states)]
    if not steady(state) or not any(state[i] in GREEN for i in links):
        return False
    if any((phase.minimum or phase.duration) < (phase.maximum or phase.duration) for phase in phases):
        return True
    earlier = next(s for back in range(1, len(states) + 1) if steady(s := states[k - back]))
    new = [i for i in links if rank(state[i]) and not (rank(before[i]) and rank(earlier[i]))]
    if not new and any(rank(before[i]) and not rank(state[i]) for i in links):
        return False  # a pedestrian clearance
    gained = new + [i for i in links if rank(state[i]) > rank(earlier[i])]
    duration = sum(phase.duration for phase in phases)
    if not gained:
        return duration >= _OVERLAP_STAGE
    return duration >= DEFAULT_MINIMUM or any(not rank(after[i]) for i in gained)


def _stage(phases: list[Phase], indices: list[int], change: tuple[Interval, ...]) -> Stage:
    duration = sum(phase.duration for phase in phases)
    unstated = sum(phase.duration for phase in phases if phase.minimum is None)
    minimum = sum(phase.minimum or 0.0 for phase in phases) + min(DEFAULT_MINIMUM, unstated)
    capped = any(phase.maximum is not None for phase in phases)
    stated = sum(phase.duration if phase.maximum is None else phase.maximum for phase in phases)
    maximum = stated if capped else max(DEFAULT_MAXIMUM, duration)
    if capped and unstated:
        minimum = min(minimum, maximum)
    return Stage(phases[0].state, duration, minimum, max(minimum, maximum), capped, tuple(indices), change)


def _with_endings(cycle: Cycle) -> Cycle:
    """Measure each yellow and clearance. A stage that a walk's clearance runs into keeps that much time."""
    stages, walks = list(cycle.stages), cycle.junction.walk_indices
    timeline = [
        (interval, number if place == 0 else None)
        for number, stage in enumerate(stages)
        for place, interval in enumerate((Interval(stage.state, stage.minimum), *stage.change))
    ]
    endings = []
    for k, (interval, _) in enumerate(timeline):
        for link in cycle.links:
            if not rank(timeline[k - 1][0].state[link]) or rank(interval.state[link]):
                continue
            yellow, elapsed, gaps = 0.0, 0.0, dict[int, float]()
            for j in range(k - len(timeline), k):
                (now, number), before = timeline[j], timeline[(j - 1) % len(timeline)][0]
                for other in cycle.links:
                    if rank(now.state[other]) > rank(before.state[other]):
                        gaps.setdefault(other, elapsed)
                duration = now.duration
                if number is not None:
                    met = any((link, other) in cycle.junction.foes for other in gaps)
                    if link not in walks or met or elapsed >= _WALK_CLEARANCE or link in gaps:
                        break
                    stage = stages[number]
                    if cycle.program.phases[stage.phases[0]].minimum is None:
                        duration = max(stage.minimum, min(stage.duration, stage.maximum, _WALK_CLEARANCE - elapsed))
                        stages[number] = replace(stage, minimum=duration)
                    elapsed = min(elapsed + duration, _WALK_CLEARANCE)
                    break
                yellow += duration if now.state[link] in YELLOW and yellow == elapsed else 0.0
                elapsed += duration
            endings.append(Ending(link, yellow, elapsed, gaps))
    return replace(cycle, stages=tuple(stages), endings=tuple(endings))
