"""What a plan may choose at one light, within its program and the user's rules.

A *turn* is a stage, or a NEMA phase. Its *split* is its green and the change after it, in whole seconds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations, product
from typing import NamedTuple

from adapters.files.letters import rank
from adapters.files.xmlfiles import whole_numbers
from adapters.signals.clock import SLACK, round_up
from adapters.signals.lights import Light, reasons
from adapters.signals.programs import Phase, Program
from adapters.signals.rings import read_rings
from adapters.signals.rules.order import Order, order_of
from adapters.signals.stages import DEFAULT_MAXIMUM
from adapters.site import Site
from controller.errors import GreensplitError
from greensplit.settings import Settings

_LATE = 2  # steps


class Setting(NamedTuple):
    """One light's timing."""

    splits: tuple[int, ...]  # by turn
    zero: int  # The first turn is due at this time, and whole cycles from it.


Plan = tuple[Setting | None, ...]  # by light; None keeps its program


@dataclass(frozen=True)
class Frame:
    light: Light
    order: Order
    actuated: bool  # whether greens end early when nobody comes
    main: int = 0  # the turn that the offset keeps in place, and that gets the time which others leave
    margin: int = 0  # s that the other turns need beyond their least green

    @property
    def name(self) -> str:
        return self.light.name

    @property
    def program(self) -> Program:
        return self.light.cycle.program

    @property
    def nema(self) -> bool:
        return self.program.kind == "NEMA"

    @property
    def mains(self) -> list[int]:
        """The main turn of each ring: under NEMA, the coordinated phases."""
        return [ring[-1] for ring in self.order.sides[0]] if self.nema else [self.main]

    @cached_property
    def least(self) -> list[int]:
        return [
            math.ceil(max(1.0, turn.minimum) + turn.clearance - SLACK) + self.margin * (k not in self.mains)
            for k, turn in enumerate(self.order.turns)
        ]

    @cached_property
    def most(self) -> list[int]:
        pairs = zip(self.order.turns, self.least, strict=True)
        return [max(least, math.floor(turn.maximum + turn.clearance + SLACK)) for turn, least in pairs]

    @cached_property
    def stretches(self) -> list[tuple[int, ...]]:
        """The sets of turns that can take a second together, with both rings still meeting at the barriers."""
        found: list[tuple[int, ...]] = []
        for side in self.order.sides:
            shared = [turn for turn in side[0] if all(turn in ring for ring in side)]
            found += [(turn,) for turn in shared]
            found += product(*([turn for turn in ring if turn not in shared] for ring in side))
        return found

    @cached_property
    def possible_cycles(self) -> range:
        """Those that its greens can add up to."""
        shortest, longest = (self.cycle(self.filled(self.most, cycle)) for cycle in (0, math.inf))
        return range(shortest, longest + 1)

    @cached_property
    def cycles(self) -> range:
        """Those that a plan may have."""
        limits, shortest, longest = self.light.limits, self.possible_cycles[0], self.possible_cycles[-1]
        shortest = min(longest, max(shortest, math.ceil(limits.cycle or limits.min_cycle or 0)))
        longest = min(longest, math.floor(min(limits.cycle or limits.max_cycle or math.inf, self.light.wait_limit)))
        return range(shortest, max(shortest, longest) + 1)

    @property
    def can_meet(self) -> bool:
        """Whether the rings can reach the barriers together."""
        splits = self.filled(self.least, 0)
        return all(len({sum(splits[turn] for turn in ring) for ring in side}) == 1 for side in self.order.sides)

    def cycle(self, splits: Sequence[int]) -> int:
        return sum(splits[turn] for turn in self.order.rings[0])

    def fit(self, wanted: Sequence[float], cycle: float) -> tuple[int, ...]:
        """The lawful splits that come nearest to these, at the lawful cycle that comes nearest to this."""
        return self.filled(wanted, min(max(round(cycle), self.cycles[0]), self.cycles[-1]))

    def scaled(self, splits: Sequence[float], cycle: float) -> tuple[int, ...]:
        """With the greens in proportion."""
        lost = [turn.clearance for turn in self.order.turns]
        ring = self.order.rings[0]
        factor = (cycle - sum(lost[k] for k in ring)) / sum(splits[k] - lost[k] for k in ring)
        return self.fit([own + (split - own) * factor for split, own in zip(splits, lost, strict=True)], cycle)

    def filled(self, wanted: Sequence[float], cycle: float) -> tuple[int, ...]:
        """As `fit`, but for any possible cycle."""
        splits = list(self.least)

        def lengthen(choices: Sequence[tuple[int, ...]]) -> bool:
            free = [turns for turns in choices if all(splits[k] < self.most[k] for k in turns)]
            for k in max(free, key=lambda turns: sum(wanted[k] - splits[k] for k in turns) / len(turns), default=()):
                splits[k] += 1
            return bool(free)

        for side in self.order.sides:
            short, long = sorted((side[0], side[-1]), key=lambda ring: sum(splits[k] for k in ring))
            for _ in range(sum(splits[k] for k in long) - sum(splits[k] for k in short)):
                lengthen([(k,) for k in short if k not in long])
        while self.cycle(splits) < cycle and lengthen(self.stretches):
            pass
        return tuple(splits)

    def starts(self, splits: Sequence[float]) -> list[float]:
        """By turn, when it is due, from the cycle's zero."""
        found = [0.0] * len(splits)
        for ring in self.order.rings:
            for place, turn in enumerate(ring):
                found[turn] = max(found[turn], sum(splits[k] for k in ring[:place]))
        return found

    def resplit(self, setting: Setting, splits: tuple[int, ...]) -> Setting:
        """With other splits, and the middle of the main turn where it was."""
        old, new = (self.starts(each)[self.main] + each[self.main] / 2 for each in (setting.splits, splits))
        return Setting(splits, round(setting.zero + old - new) % self.cycle(splits))

    def from_stages(self, lengths: Sequence[float], zero: float) -> Setting:
        """`lengths` are by stage of the program's lap, each with its change."""
        wanted = [0.0] * len(self.least)
        for length, turns in zip(lengths, self.order.shown, strict=False):
            for turn in set(turns):
                wanted[turn] += length
        splits = self.fit(wanted, sum(lengths))
        return Setting(splits, round(zero) % self.cycle(splits))

    def to_stages(self, splits: Sequence[int]) -> list[float]:
        """As nearly as the lap's stages can show these splits."""
        starts, lap = self.starts(splits), self.order.shown[: len(self.light.cycle.lap)]
        times = [0.0, *(sum(starts[k] for k in turns) / len(turns) for turns in lap[1:]), self.cycle(splits)]
        return [times[k + 1] - times[k] for k in range(len(lap))]


def read_frames(site: Site, settings: Settings, control: str | None) -> tuple[list[Frame], dict[str, str]]:
    """The lights to time, and the reason for each of the others. Without `control`, each keeps its kind."""
    if "load-state" in site.scenario.options:
        raise GreensplitError("a saved state would bring back the existing programs. Leave out load-state.")
    lights, left = site.foresee(site.repertoires(settings.limits(site.roads.junctions), skipping=False))
    frames = []
    for light in lights:
        actuated = control == "actuated" if control else light.cycle.program.kind != "static"
        if light.name in site.wauts:
            left[light.name] = "its WAUT would replace a new plan; remove that to retime it"
        elif (frame := _frame(light, actuated, site.scenario.step)).can_meet:
            frames.append(frame)
        else:
            left[light.name] = "within their limits, its rings cannot reach a barrier together"
    if not frames:
        why = f": {reasons(left)}" if left else ", as the network has none. Add some with netconvert --tls.guess"
        raise GreensplitError(f"no traffic light can be retimed{why}.")
    return frames, left


def _frame(light: Light, actuated: bool, step: float) -> Frame:
    if light.cycle.program.kind != "NEMA":
        order, stages = order_of(light.cycle, light.limits), light.stages
        return Frame(light, order, actuated, max(range(len(stages)), key=lambda k: stages[k].duration))
    # Under coordination, a NEMA phase's maxDur is its split. So it is a thing to choose, and no limit.
    program, junction = light.cycle.program, light.cycle.junction
    own = read_rings(program, junction, step, False, light.limits).order
    main = {own.turns[ring[-1]].number for ring in own.sides[0]}
    phases = []
    for phase in program.phases:
        longest = light.wait_limit if main & {*whole_numbers(phase.name)[:1]} else DEFAULT_MAXIMUM
        least = phase.duration if phase.minimum is None else phase.minimum
        phases.append(replace(phase, minimum=least, maximum=max(least, phase.maximum or 0.0, longest)))
    free = replace(program, phases=tuple(phases), parameters={**program.parameters, "maxRecall": ""})
    turns = read_rings(free, junction, step, False, light.limits).order.turns
    called = {k for k, turn in enumerate(own.turns) if turn.recalled} | _against_backing_up(own)
    recalled = (turn._replace(recalled=k in called) for k, turn in enumerate(turns))
    # SUMO rounds each time up to a step, and so runs late. It leaves out a phase whose minimum then no longer fits.
    times = [seconds for phase in phases for seconds in (phase.minimum or 0.0, *clearances(program, phase))]
    margin = math.ceil(_LATE * step) * any(round_up(seconds, step) > seconds + SLACK for seconds in times)
    return Frame(light, replace(own, turns=tuple(recalled)), actuated, own.sides[0][0][-1], margin)


def _against_backing_up(order: Order) -> set[int]:
    """The turns to recall, so that the rings always cross the barrier.

    With no call there, each goes straight back to its left turn, at a time of its own. One ring's arrow can then cut
    the yellow that the other is showing to the same turn.
    """
    near, *far = order.sides
    if not far or min(map(len, near)) < 2:
        return set()
    pairs = [(order.turns[k], order.turns[other[-1]]) for ring, other in permutations(near) for k in ring[:-1]]
    shared = any(rank(a) == 2 and rank(b) for left, main in pairs for a, b in zip(left.state, main.state, strict=True))
    called = any(order.turns[k].recalled for ring in far[0] for k in ring)
    return {ring[-1] for ring in far[0]} if shared and not called else set()


def clearances(program: Program, phase: Phase) -> list[float]:
    """A NEMA phase's yellow and all-red."""
    return [max(0.0, program.seconds(phase.details.get(key, "0"))) for key in ("yellow", "red")]


def shared_cycles(frames: Sequence[Frame], cycles: Sequence[float]) -> list[int]:
    """The lawful cycles nearest to these. A group of the settings takes the longest of its own."""
    found = []
    for frame, cycle in zip(frames, cycles, strict=True):
        group = frame.light.limits.group
        members = [
            k for k, other in enumerate(frames) if other is frame or (group and other.light.limits.group == group)
        ]
        cycle = min(round(max(cycles[k] for k in members)), *(frames[k].cycles[-1] for k in members))
        found.append(max(cycle, *(frames[k].cycles[0] for k in members)))
    return found
