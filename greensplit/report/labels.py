"""Times by the clock, and roads and lights by their street names."""

from collections import defaultdict
from collections.abc import Iterable, Sequence


def clock(seconds: float, to_the_second: bool = False) -> str:
    """The time of day that a simulation's time stands for."""
    minutes, second = divmod(round(seconds), 60)
    day, minute = divmod(minutes, 24 * 60)
    text = f"{minute // 60:02}:{minute % 60:02}" + f":{second:02}" * bool(second or to_the_second)
    return f"{text} (day {day + 1})" if day else text


def shortened(label: str, most: int = 32) -> str:
    """Without its middle, since long labels tend to differ at their ends."""
    return label if len(label) <= most else f"{label[: most // 2 - 1]}…{label[-(most // 2) :]}"


def told_apart(approaches: Iterable[tuple[str, str, str]]) -> dict[tuple[str, str], str]:
    """From each light, edge and direction: the direction, with a number where several at one light share it."""
    edges = defaultdict[tuple[str, str], list[str]](list)
    for light, edge, direction in dict.fromkeys(approaches):
        edges[light, direction].append(edge)
    return {
        (light, edge): f"{direction} {number}" if own[1:] else direction
        for (light, direction), own in edges.items()
        for number, edge in enumerate(own, 1)
    }


class StreetNames:
    def __init__(self, roads: Iterable[tuple[str, str]] = (), lights: Iterable[tuple[str, str]] = ()) -> None:
        """The streets of some edges, and those that lead to some lights."""
        self._roads, self._lights = dict(roads), defaultdict[str, list[str]](list)
        for light, street in lights:
            if street and street not in self._lights[light]:
                self._lights[light].append(street)

    def road(self, edge: str) -> str:
        return f"{street} (edge {edge})" if (street := self._roads.get(edge)) else f"edge {edge}"

    def route(self, edges: Sequence[str]) -> str:
        streets = ", ".join(dict.fromkeys(street for edge in edges if (street := self._roads.get(edge))))
        return f"by way of {streets}, " * bool(streets) + f"from edge {edges[0]} to {edges[-1]}"

    def streets(self, light: str) -> str:
        """Those that meet at it; empty if the network names none."""
        return " & ".join(self._lights.get(light, ())[:3])

    def light(self, light: str) -> str:
        return f"{streets} ({light})" if (streets := self.streets(light)) else light

    def short(self, light: str) -> str:
        """An ID that netconvert made for joined junctions can run to hundreds of letters."""
        streets = self.streets(light)
        return f"{streets} ({shortened(light, 20)})" if streets else f"Light {shortened(light, 36)}"
