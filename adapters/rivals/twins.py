"""Rivals that SUMO runs by itself: the scenario's own phases, fixed or under SUMO's actuation."""

import math
import xml.etree.ElementTree as ET
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from adapters.files import xmlfiles
from adapters.process.connection import Sumo
from adapters.signals.lights import Light, Limits, prepare
from adapters.signals.programs import TWIN, Phase, Program
from adapters.signals.rings import phase_limits
from adapters.site import Site

KINDS = {"fixed": "static", "actuated": "actuated", "delay-based": "delay_based"}

Twins = dict[tuple[str, str], Program]  # by light, and the name of the program that it stands in for


def twins_for(site: Site, limits: Mapping[str, Limits], rival: str) -> Twins:
    """A version of each program for this rival, but for those under which our controllers leave a light alone."""
    found: Twins = {}
    for name in site.candidates(limits):
        static = all(program.kind == "static" for program in site.programs[name].values())
        if rival == "fixed" and static and not limits[name].bind_greens:
            continue
        for light in controllable(site, name, limits[name]):
            found[name, light.cycle.program.name] = timed(light) if rival == "fixed" else _actuated(light, KINDS[rival])
    return found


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


def timed(light: Light, greens: Sequence[float] | None = None) -> Program:
    """The light's cycle with its own greens, as far as the user's limits allow, or with these."""
    program, stages, limits = light.cycle.program, light.stages, light.limits
    if program.kind == "NEMA":
        return _in_sequence(light, "static", greens or [stage.usual for stage in stages])
    if greens is None and limits.bind_greens:
        longest = [stage.maximum if limits.max_green else math.inf for stage in stages]
        greens = [min(max(stage.duration, stage.minimum), most) for stage, most in zip(stages, longest, strict=True)]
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
        free = {**program.parameters, "coordinate-mode": "false"}
        own = tuple(_limited(phase, light) for phase in program.phases)
        return replace(program, name=program.name + TWIN, phases=own, parameters=free)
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


def _limited(phase: Phase, light: Light) -> Phase:
    """Of a NEMA controller."""
    minimum, maximum = phase_limits(phase, light.cycle.program, light.cycle.junction, light.limits.tightened)
    return replace(phase, minimum=minimum, maximum=maximum)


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
