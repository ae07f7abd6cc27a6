"""What a user should know about a controlled light's program."""

from collections.abc import Iterator

from adapters.sensing.roads import Roads
from adapters.signals.lights import Light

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
    if program.kind == "NEMA" and program.parameters.get("coordinate-mode", "").lower() in ("true", "1", "yes"):
        yield "its coordinated cycle, offset and force-offs give way to the controller's"
