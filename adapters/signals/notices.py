"""What a user should know about a controlled light's program."""

from collections.abc import Iterator, Sequence

from adapters.files.xmlfiles import is_true
from adapters.sensing.roads import Roads
from adapters.signals.groups import Group
from adapters.signals.lights import Light
from adapters.signals.stages import Stage

_REACTION = 1.0  # s
_BRAKING = 4.5  # m/s², that of SUMO's default car
_MOTORISED = frozenset(("passenger", "bus", "truck", "tram"))


def notices(light: Light, roads: Roads) -> Iterator[str]:
    program = light.cycle.program
    speeds = {
        link.index: lane.speed
        for link in sorted(light.cycle.junction.links, key=lambda link: roads.lanes[link.source].speed)
        if (lane := roads.lanes[link.source]).classes & _MOTORISED and not lane.internal
    }
    short = [
        (_REACTION + speeds[e.link] / (2 * _BRAKING), e.yellow, speeds[e.link])
        for e in light.cycle.endings
        if e.link in speeds
    ]
    needed, yellow, speed = max(short, key=lambda each: each[0] - each[1], default=(0.0, 0.0, 0.0))
    if yellow < round(needed, 1):
        yield f"a yellow of {yellow:g} s is too short at {3.6 * speed:.0f} km/h, where it takes {needed:.1f} s"
    if program.kind == "actuated" and program.states("earliestEnd", "latestEnd"):
        yield "its coordination by earliestEnd and latestEnd gives way to the controller's"
    if program.kind == "NEMA" and is_true(program.parameters.get("coordinate-mode", "")):
        yield "its coordinated cycle, offset and force-offs give way to the controller's"


def unmet_limits(light: Light) -> Iterator[str]:
    """The user's limits that give way to the program's."""
    limits = light.limits
    stages: Sequence[Group | Stage] = light.groups if light.cycle.program.kind == "NEMA" else light.stages
    if limits.min_green and (least := min(stage.minimum for stage in stages)) < limits.min_green:
        yield f"min_green = {limits.min_green:g} gives way to a maxDur of {least:g} s; raise that in its program"
    if limits.max_green and (most := max(stage.maximum for stage in stages)) > limits.max_green:
        yield (
            f"max_green = {limits.max_green:g} gives way to a least green of {most:g} s; "
            "raise max_green, or shorten that green in its program"
        )
    if limits.max_wait and light.wait_limit > limits.max_wait:
        yield (
            f"max_wait = {limits.max_wait:g} gives way to its cycle of least greens, {light.wait_limit:g} s; "
            "raise max_wait, or shorten those greens"
        )
    if limits.max_wait and light.wait_limit < limits.max_wait:
        yield f"max_wait = {limits.max_wait:g} is over the safety rule's {light.wait_limit:g} s, which holds; lower it"
