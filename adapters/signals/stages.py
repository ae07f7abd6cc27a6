"""Splits a program into stages, whose length we may choose, and the changes between them, which we may not."""

import math
from dataclasses import dataclass, field, replace
from itertools import groupby

from adapters.files.letters import GREEN, YELLOW, rank
from adapters.sensing.roads import Junction
from adapters.signals.clock import round_up
from adapters.signals.programs import Phase, Program

DEFAULT_MINIMUM = 5.0  # s
DEFAULT_MAXIMUM = 50.0  # s
_OVERLAP_STAGE = 10.0  # s. A shorter green that only continues earlier ones is another link's all-red.
# A walk's clearance can run on inside the next stage. If the change itself holds none, it is sought for this long.
_HIDDEN_CLEARANCE = 30.0  # s


@dataclass(frozen=True)
class Interval:
    state: str
    duration: float
    phase: int | None = field(default=None, compare=False)  # its place in the program, if it has one


@dataclass(frozen=True)
class Stage:
    state: str
    duration: float  # as programmed
    minimum: float
    maximum: float
    capped: bool  # whether the program states the maximum
    phases: tuple[int, ...]  # the program's phases that it is made of
    change: tuple[Interval, ...]  # the program's own way to the next stage
    in_order: bool = False  # Only the program's next stage may follow, as when a walk's clearance outlasts this one.
    rejoins: int | None = None  # For a stage outside the program's lap, the one that its `change` leads to.

    @property
    def usual(self) -> float:
        """Its duration, within its limits."""
        return min(max(self.duration, self.minimum), self.maximum)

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
    def lap(self) -> tuple[Stage, ...]:
        """The stages of the program's own order. They come first."""
        return tuple(stage for stage in self.stages if stage.rejoins is None)

    @property
    def length(self) -> float:
        return sum(stage.duration + stage.change_time for stage in self.lap)

    def after(self, stage: int) -> int:
        rejoins = self.stages[stage].rejoins
        return (stage + 1) % len(self.lap) if rejoins is None else rejoins

    def onward(self, stage: int) -> list[int]:
        """This stage and those that follow it, until one would come again."""
        order = [stage]
        while (stage := self.after(stage)) not in order:
            order.append(stage)
        return order

    def intervals(self) -> list[Interval]:
        return [i for stage in self.lap for i in (Interval(stage.state, stage.duration), *stage.change)]


def read_cycle(program: Program, junction: Junction, step: float = 0.0) -> Cycle:
    """The program's stages in order. There may be fewer than two, and then there is nothing to control."""
    order = program.order()
    states = [program.phases[index].state for index in order]
    links = tuple(i for i in sorted(junction.indices) if any(state[i : i + 1] in tuple(GREEN) for state in states))
    runs = _runs(program, order, links)
    states = [program.phases[run[0]].state for run in runs]
    phases = [[program.phases[index] for index in run] for run in runs]
    starts = [k for k in range(len(runs)) if _is_stage(k, states, phases[k], links, junction)]
    extra = _stages_for_the_rest(starts, states, phases, links, junction.walk_indices) if starts else []
    starts, stages = sorted(starts + extra), []
    for k, following in zip(starts, starts[1:] + [k + len(runs) for k in starts[:1]], strict=True):
        between = [j % len(runs) for j in range(k + 1, following)]
        change = tuple(
            Interval(states[j], round_up(sum(map(program.as_clearance, phases[j])), step), runs[j][-1]) for j in between
        )
        stage = _stage(phases[k], runs[k], change)
        if k in extra:
            stage = replace(stage, minimum=stage.duration, maximum=max(stage.maximum, stage.duration))
        stages.append(replace(stage, in_order=bool(extra)))
    return _with_endings(Cycle(program, junction, links, tuple(stages), ()))


def _runs(program: Program, order: list[int], links: tuple[int, ...]) -> list[list[int]]:
    """Consecutive phases that look the same, joined, also across the end of the cycle."""

    def look(index: int) -> str:
        return "".join(program.phases[index].state[i] for i in links)

    runs = [list(run) for _, run in groupby(order, look)]
    if len(runs) > 1 and look(runs[0][0]) == look(runs[-1][0]):
        runs[0] = runs.pop() + runs[0]
    return runs


def _steady(state: str, links: tuple[int, ...]) -> bool:
    return not any(state[i] in YELLOW + "u" for i in links)


def _stages_for_the_rest(
    starts: list[int], states: list[str], phases: list[list[Phase]], links: tuple[int, ...], walks: set[int]
) -> list[int]:
    """Short phases to stretch, for roads whose green is all in such pieces. Otherwise the other stages starve them."""
    extra: list[int] = []
    steady = [k for k, state in enumerate(states) if _steady(state, links)]
    while True:
        rest = [i for i in links if i not in walks and not any(rank(states[k][i]) for k in starts + extra)]
        served, _, best = max(
            (sum(rank(states[k][i]) for i in rest), sum(p.duration for p in phases[k]), k) for k in steady
        )
        if not served:
            return extra
        extra.append(best)


def _is_stage(k: int, states: list[str], phases: list[Phase], links: tuple[int, ...], junction: Junction) -> bool:
    state, before, after = states[k], states[k - 1], states[(k + 1) % len(states)]
    if not _steady(state, links) or not any(state[i] in GREEN for i in links):
        return False
    earlier = next(s for back in range(1, len(states) + 1) if _steady(s := states[k - back], links))
    new = [i for i in links if rank(state[i]) and not (rank(before[i]) and rank(earlier[i]))]
    gained = new + [i for i in links if rank(state[i]) > rank(earlier[i])]
    runs_on = all(rank(after[i]) for i in links if rank(state[i]))
    free = all(rank(s[i]) for s in states for i in links if rank(state[i]))
    if (runs_on and not gained) or (free and not any(crosses(junction, i) for i in gained)):
        return False  # an all-red, which links such as a free right turn run through
    if any((phase.minimum or phase.duration) < (phase.maximum or phase.duration) for phase in phases):
        return True
    if not new and any(rank(before[i]) and not rank(state[i]) for i in links):
        return False  # a pedestrian clearance
    duration = sum(phase.duration for phase in phases)
    if not gained:
        return duration >= _OVERLAP_STAGE
    return duration >= DEFAULT_MINIMUM or any(not rank(after[i]) for i in gained)


def crosses(junction: Junction, index: int) -> bool:
    """Whether this link cuts across other traffic, where a free turn only merges with it."""
    exits = {link.index: link.target.rpartition("_")[0] for link in junction.links}
    return any(exits[foe] != exits.get(index) for foe in exits if (index, foe) in junction.foes)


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
    stages = list(cycle.stages)
    timeline = [
        (interval, number if place == 0 else None)
        for number, stage in enumerate(stages)
        for place, interval in enumerate((Interval(stage.state, stage.duration), *stage.change))
    ]
    endings = [
        _ending(cycle, link, timeline[k:] + timeline[:k], stages)
        for k, (interval, _) in enumerate(timeline)
        for link in cycle.links
        if rank(timeline[k - 1][0].state[link]) and not rank(interval.state[link])
    ]
    return replace(cycle, stages=tuple(stages), endings=tuple(endings))


def _ending(cycle: Cycle, link: int, onward: list[tuple[Interval, int | None]], stages: list[Stage]) -> Ending:
    """Follow the program from the end of a link's green. It raises the minimums in `stages` that this needs."""
    yellow, elapsed, window, gaps = 0.0, 0.0, None, dict[int, float]()
    for k, (interval, number) in enumerate(onward):
        for other in cycle.links:
            if rank(interval.state[other]) > rank(onward[k - 1][0].state[other]):
                gaps.setdefault(other, elapsed)
        duration = interval.duration
        if number is not None:
            window = _walk_window(cycle.junction, link, elapsed) if window is None else window
            if elapsed >= window or _cleared(cycle.junction, link, gaps):
                break
            stage = stages[number]
            if cycle.program.phases[stage.phases[0]].minimum is None:
                needed = min(stage.duration, stage.maximum, window - elapsed)
                stages[number] = stage = replace(stage, minimum=max(stage.minimum, needed))
            duration = min(stage.minimum, window - elapsed)
            if elapsed + duration < window:
                stages[number] = replace(stage, in_order=True)
        yellow += duration if interval.state[link] in YELLOW and yellow == elapsed else 0.0
        elapsed += duration
        if window is not None and elapsed >= window:
            return Ending(link, yellow, window, gaps)
    return Ending(link, yellow, elapsed, gaps)


def _walk_window(junction: Junction, link: int, change_time: float) -> float:
    if link not in junction.walk_indices:
        return 0.0
    if change_time < DEFAULT_MINIMUM:
        return _HIDDEN_CLEARANCE
    return math.ceil(junction.crossing_time(link))


def _cleared(junction: Junction, walk: int, gaps: dict[int, float]) -> bool:
    """Whether the program has shown that the walk is over. A turn that it releases at once shows nothing."""
    straight = {link.index for link in junction.links if link.direction == "s"}
    foes = (other for other in gaps if (walk, other) in junction.foes)
    return walk in gaps or any(other in straight or gaps[other] >= DEFAULT_MINIMUM for other in foes)
