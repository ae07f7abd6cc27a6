"""Rivals that SUMO runs by itself: the scenario's own phases, fixed or under SUMO's actuation."""

import math
import xml.etree.ElementTree as ET
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from adapters.files import xmlfiles
from adapters.process.connection import Sumo
from adapters.signals.lights import Light, prepare
from adapters.signals.programs import TWIN, Phase, Program
from adapters.signals.rings import phase_limits
from adapters.signals.rules.across import cycle_range, groups_of
from adapters.signals.rules.lengths import scaled
from adapters.signals.rules.limits import Limits
from adapters.site import Site

KINDS = {"fixed": "static", "actuated": "actuated", "delay-based": "delay_based"}

Twins = dict[tuple[str, str], Program]  # by light, and the name of the program that it stands in for


def twins_for(site: Site, limits: Mapping[str, Limits], rival: str) -> Twins:
    """A version of each program for this rival, but for those under which our controllers leave a light alone."""
    lights = []
    for name in site.candidates(limits):
        static = all(program.kind == "static" for program in site.programs[name].values())
        if rival != "fixed":
            lights += controllable(site, name, replace(limits[name], cycle=None))
        elif limits[name].bind_greens or not static:
            lights += controllable(site, name, limits[name])
    if rival == "fixed":
        return plans(lights, {})
    return {(light.name, light.cycle.program.name): _actuated(light, KINDS[rival]) for light in lights}


def plans(lights: Sequence[Light], greens: Mapping[str, Sequence[float]]) -> Twins:
    """With these greens by light, or else their own. A group takes the longest of its cycles."""
    chosen = {id(light): greens.get(light.name) or _own_greens(light) for light in lights}
    cycles = {id(light): _lap(light, own) for light in lights if (own := chosen[id(light)])}
    for members in groups_of(lights).values():
        shortest, longest = zip(*map(cycle_range, members), strict=True)
        shared = max(*shortest, min(*longest, max(cycles[id(light)] for light in members)))
        cycles |= dict.fromkeys(map(id, members), shared)
    for light in lights:
        limits, own = light.limits, chosen[id(light)]
        if own:
            cycle = limits.cycle or min(max(cycles[id(light)], limits.min_cycle or 0.0), limits.max_cycle or math.inf)
            if cycle != _lap(light, own):
                least, most = [s.minimum for s in light.stages], [s.maximum for s in light.stages]
                chosen[id(light)] = scaled(own, least, most, partial(_lap, light), cycle)
    return {(light.name, light.cycle.program.name): _timed(light, chosen[id(light)]) for light in lights}


def _lap(light: Light, greens: Sequence[float]) -> float:
    return sum(greens) + sum(stage.change_time for stage in light.stages)


def _own_greens(light: Light) -> Sequence[float] | None:
    """As far as the user's limits allow. None if its durations stay as they are."""
    limits, stages = light.limits, light.stages
    if light.cycle.program.kind == "NEMA":
        return [stage.usual for stage in stages]
    longest = [s.maximum if limits.of(limits.stage, k).max_green else math.inf for k, s in enumerate(stages)]
    greens = [min(max(stage.duration, stage.minimum), most) for stage, most in zip(stages, longest, strict=True)]
    return greens if limits.bind_greens else None


def controllable(site: Site, name: str, limits: Limits) -> list[Light]:
    """The light under each program that it may come to run, and that can be controlled."""
    junction, step = site.roads.junctions[name], site.scenario.step
    prepared = [prepare(each, junction, limits, skipping=False, step=step) for each in site.programs[name].values()]
    # SUMO starts a light on the program that it loaded last, so a twin of another would take that one's place.
    if isinstance(prepared[-1], str) and name not in site.wauts and "load-state" not in site.scenario.options:
        return []
    return [light for light in prepared if isinstance(light, Light)]


def _fixed(program: Program, durations: Mapping[int, float]) -> Program:
    """The program's cycle at fixed durations: its own, or new ones by phase."""
    order = program.order()
    phases = [Phase(p.state, durations.get(k, p.duration), next=p.next[:1]) for k, p in enumerate(program.phases)]
    if len(set(order)) < len(order):  # A fixed program cannot branch, so its branches are laid end to end.
        phases = [replace(phases[k], next=()) for k in order]
    return replace(program, name=program.name + TWIN, kind="static", phases=tuple(phases), parameters={})


def _timed(light: Light, greens: Sequence[float] | None) -> Program:
    program, stages = light.cycle.program, light.stages
    if program.kind == "NEMA":
        return _in_sequence(light, "static", greens or ())
    durations = {
        index: green * program.phases[index].duration / stage.duration
        for stage, green in zip(stages, greens or (), strict=False)
        for index in stage.phases
    }
    return _fixed(program, durations)


def _in_sequence(light: Light, kind: str, greens: Sequence[float]) -> Program:
    """A NEMA controller's lap, as an ordinary program."""
    phases = [
        phase
        for stage, green in zip(light.stages, greens, strict=True)
        for phase in (
            Phase(stage.state, green, stage.minimum, stage.maximum),
            *(Phase(i.state, i.duration) for i in stage.change),
        )
    ]
    return Program(light.name, light.cycle.program.name + TWIN, kind, tuple(phases), light.cycle.program.offset)


def _actuated(light: Light, kind: str) -> Program:
    program = light.cycle.program
    if program.kind == "NEMA" and kind == "actuated":  # It is actuated already. This sets it free of its cycle.
        return _running_free(light)
    light = _within_cycles(light)
    if program.kind == "NEMA":
        return _in_sequence(light, kind, [stage.minimum for stage in light.stages])
    phases = list(program.phases)
    for stage in light.stages:
        # A stage of several phases stretches in its last, as the others need to be at least a second long.
        *earlier, last = stage.phases
        before = 0.0
        for index in earlier:
            least = phases[index].minimum or 1.0
            phases[index] = replace(phases[index], duration=least, minimum=least, maximum=least)
            before += least
        low = max(1.0, stage.minimum - before)
        phases[last] = replace(phases[last], minimum=low, maximum=max(low, stage.maximum - before))
    # The user's parameters go with the kind of program that they were written for.
    parameters = program.parameters if program.kind in (kind, "static") else {}
    return replace(program, name=program.name + TWIN, kind=kind, phases=tuple(phases), parameters=parameters)


def _within_cycles(light: Light) -> Light:
    """SUMO's actuation knows no cycle, so the greens' own limits have to add up to the user's."""
    limits, lap = light.limits, partial(_lap, light)
    least, most = [s.minimum for s in light.stages], [s.maximum for s in light.stages]
    if limits.max_cycle and lap(most) > limits.max_cycle:
        most = scaled([stage.usual for stage in light.stages], least, most, lap, limits.max_cycle)
    if limits.min_cycle and lap(least) < limits.min_cycle:
        least = scaled(most, least, most, lap, limits.min_cycle)
    stages = (replace(s, minimum=low, maximum=high) for s, low, high in zip(light.stages, least, most, strict=True))
    return replace(light, cycle=replace(light.cycle, stages=tuple(stages)))


def _running_free(light: Light) -> Program:
    """A NEMA controller without its coordination, under the user's limits."""
    program, limits, order = light.cycle.program, light.limits, light.order
    parameters, longest = {**program.parameters, "coordinate-mode": "false"}, {}
    if order:
        least, most = [turn.minimum for turn in order.turns], [turn.maximum for turn in order.turns]
        if limits.max_cycle and order.length(most) > limits.max_cycle:
            most = scaled(most, least, most, order.length, limits.max_cycle)
        longest = {turn.number: green for turn, green in zip(order.turns, most, strict=True)}
        parameters["minRecall"] = ",".join(str(t.number) for t in order.turns if t.recalled or not limits.skip_stages)
    phases = []
    for phase in program.phases:
        minimum, maximum = phase_limits(phase, program, light.cycle.junction, limits)
        maximum = longest.get(next(iter(xmlfiles.whole_numbers(phase.name)), 0), maximum)
        phases.append(replace(phase, minimum=minimum, maximum=maximum))
    return replace(program, name=program.name + TWIN, phases=tuple(phases), parameters=parameters)


def write_programs(programs: Twins, path: Path) -> Path:
    root = ET.Element("additional")
    root.extend(program.to_xml() for program in programs.values())
    return xmlfiles.write(root, path)


class Substitution:
    """Keeps each light on the twin of whichever program the scenario, or its WAUT, has chosen.

    The twins load straight after the network, so the user's additional files still decide which that is.
    """

    def __init__(self, sumo: Sumo, site: Site, programs: Path) -> None:
        self._domain = sumo.trafficlight
        self._twins = {(logic.attrib["id"], logic.attrib["programID"]) for logic in xmlfiles.parse(programs)}
        self.lights = sorted({light for light, _ in self._twins})
        self._running = False
        self.step()
        self._running = True
        self.lights = [light for light in self.lights if light in site.wauts]

    def step(self) -> None:
        for light in self.lights:
            if (light, twin := self._domain.getProgram(light) + TWIN) in self._twins:
                phase = self._domain.getPhase(light)
                self._domain.setProgram(light, twin)
                if self._running and self._domain.getPhase(light) != phase:
                    self._domain.setPhase(light, phase)
