"""Tells the audit a light's rules, as a cabinet's conflict monitor is given a card."""

import math

from adapters.audit.rules import Card, Green
from adapters.files.letters import rank
from adapters.signals.lights import Light


def longest_green(light: Light, tick: float) -> float:
    """The longest that the user's rules may ask for, where the program would allow less."""
    limits = light.limits
    every = [limits, *(limits.of(own, each.number) for own in (limits.stage, limits.phase) for each in own)]
    return max(_outranking(light, tick), *(max(own.max_green or 0.0, (own.min_green or 0.0) + tick) for own in every))


def card_of(light: Light, tick: float, by_sumo: bool) -> Card | None:
    if not (order := light.order):
        return None
    limits, cycle, word = light.limits, light.cycle, "phase" if len(order.rings) > 1 else "stage"
    driven = [i for i in cycle.links if i not in cycle.junction.walk_indices]
    stopping = [i for i in driven if not all(rank(stage.state[i]) for stage in light.stages)]
    greens = [
        Green(
            f"{word} {turn.number}",
            turn.state,
            turn.minimum,
            turn.maximum,
            turn.recalled or (not limits.skip_stages and any(rank(turn.state[i]) for i in stopping)),
        )
        for turn in order.turns
    ]
    changes = [change for ways in light.changes for change in ways.values()]
    return Card(
        cycle.program.name,
        greens,
        order.rings,
        [(stage.state, shown) for stage, shown in zip(light.stages, order.shown, strict=True)],
        order.opening,
        frozenset(interval.state for change in changes for interval in change),
        max(sum(interval.duration + tick for interval in change) for change in changes),
        limits.ordered,
        limits.min_cycle or 0.0,
        limits.max_cycle or math.inf,
        limits.skip_stages and not by_sumo,
        _walks(light),
        _outranking(light, tick),
    )


def _walks(light: Light) -> dict[int, tuple[float, float]]:
    junction, walk, speed = light.cycle.junction, light.limits.walk, light.limits.walking_speed
    shown = (i for i in junction.walk_indices if (walk or speed) and any(rank(s.state[i]) for s in light.stages))
    return {i: (walk or 0.0, junction.crossing_time(i, speed) if speed else 0.0) for i in shown}


def _outranking(light: Light, tick: float) -> float:
    """Where greens run on through several stages, the last may have to make up the shortest cycle."""
    walks = (seconds + 1 + tick for times in _walks(light).values() for seconds in times)
    return max([*walks, (light.limits.min_cycle or 0.0) * bool(light.groups)])
