"""What a user should know about a controlled light's program."""

from collections.abc import Iterator

from adapters.files.letters import rank
from adapters.files.xmlfiles import is_true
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
    if program.kind == "NEMA" and is_true(program.parameters.get("coordinate-mode", "")):
        yield "its coordinated cycle, offset and force-offs give way to the controller's"


def unmet_limits(light: Light) -> Iterator[str]:
    """The user's limits that give way to the program's."""
    limits, junction, ringed = light.limits, light.cycle.junction, light.cycle.program.kind == "NEMA"
    own = limits.phase if ringed else limits.stage
    greens = [(limits.of(own, turn.number), turn) for turn in (light.order.turns if light.order else ())]
    if short := [(t.minimum, each.min_green) for each, t in greens if t.minimum < (each.min_green or 0.0)]:
        yield "min_green = {1:g} gives way to a maxDur of {0:g} s; raise that in its program".format(*min(short))
    if long := [(t.maximum, each.max_green) for each, t in greens if t.maximum > (each.max_green or t.maximum)]:
        yield (
            "max_green = {1:g} gives way to a least green of {0:g} s; "
            "raise max_green, or shorten that green in its program"
        ).format(*max(long))
    walks = junction.walk_indices.intersection(light.cycle.links) if limits.walk or limits.walking_speed else ()
    if not all(any(rank(stage.state[walk]) for stage in light.stages) for walk in walks):
        yield "a walk that is shown only between two stages keeps the program's times; lengthen it there"
    if limits.max_wait and light.wait_limit > limits.max_wait:
        yield (
            f"max_wait = {limits.max_wait:g} gives way to its cycle of least greens, {light.wait_limit:g} s; "
            "raise max_wait, or shorten those greens"
        )
    if limits.max_wait and light.wait_limit < limits.max_wait:
        yield f"max_wait = {limits.max_wait:g} is over the safety rule's {light.wait_limit:g} s, which holds; lower it"
