"""The cycles that a light's greens allow, and greens for a given cycle."""

import math
from collections.abc import Callable, Sequence

from adapters.signals.clock import SLACK
from adapters.signals.rules.limits import Limits
from adapters.signals.rules.order import Order
from controller.errors import GreensplitError

Length = Callable[[Sequence[float]], float]  # of a cycle, from its greens


def refuse_contradictions(light: str, order: Order, limits: Limits, wait_limit: float) -> None:
    least, most = ([getattr(turn, name) for turn in order.turns] for name in ("minimum", "maximum"))
    for key in ("cycle", "max_cycle"):
        if (seconds := getattr(limits, key)) and order.length(least) > seconds + SLACK:
            raise GreensplitError(
                f"light '{light}' cannot keep {key} = {seconds:g}: its least greens and their changes take "
                f"{_arithmetic(order, least)}. Raise {key}, or shorten its minimum greens or walks."
            )
    for key in ("cycle", "min_cycle"):
        if (seconds := getattr(limits, key)) and order.length(most) < seconds - SLACK:
            raise GreensplitError(
                f"light '{light}' cannot keep {key} = {seconds:g}: its longest greens and their changes take "
                f"{_arithmetic(order, most)}. Lower {key}, or lengthen its maximum greens."
            )
        if seconds and seconds > wait_limit + SLACK:
            raise GreensplitError(
                f"light '{light}' cannot keep {key} = {seconds:g}: nobody may wait there for over {wait_limit:g} s, "
                f"which is {seconds - wait_limit:g} s less. Lower {key}."
            )


def _arithmetic(order: Order, greens: Sequence[float]) -> str:
    critical = [
        max(side, key=lambda own: sum(greens[k] + order.turns[k].clearance for k in own)) for side in order.sides
    ]
    terms = (f"({greens[k]:g} + {order.turns[k].clearance:g})" for ring in critical for k in ring)
    return f"{' + '.join(terms)} = {order.length(greens):g} s"


def scaled(
    greens: Sequence[float], least: Sequence[float], most: Sequence[float], length: Length, cycle: float
) -> list[float]:
    """The greens in proportion, within their limits, for as nearly that cycle as they allow. Most are whole seconds."""

    def times(factor: float) -> list[float]:
        return [min(max(math.floor(own * factor), a), b) for own, a, b in zip(greens, least, most, strict=True)]

    low, high = 0.0, cycle / min(greens)
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (low, middle) if length(times(middle)) > cycle + SLACK else (middle, high)
    found = times(low)
    for k in sorted(range(len(found)), key=lambda k: -found[k]):
        found[k] = min(most[k], found[k] + max(0.0, cycle - length(found)))
    return found
