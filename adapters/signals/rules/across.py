"""The rules that concern several lights at once."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from adapters.signals.lights import Light, in_order
from adapters.signals.rules.limits import OwnLimits
from controller.errors import GreensplitError


def cycle_range(light: Light) -> tuple[float, float]:
    """The shortest and the longest that a plan may have, s."""
    stages, limits = in_order(light).stages, light.limits
    shortest, longest = (sum(getattr(s, green) + s.change_time for s in stages) for green in ("minimum", "maximum"))
    shortest = max(shortest, limits.cycle or limits.min_cycle or 0.0)
    return shortest, max(shortest, min(longest, limits.cycle or limits.max_cycle or longest, light.wait_limit))


def groups_of(lights: Iterable[Light]) -> dict[str, list[Light]]:
    found = defaultdict(list)
    for light in (light for light in lights if light.limits.group):
        found[light.limits.group or ""].append(light)
    return found


def refuse_split_groups(lights: Sequence[Light]) -> None:
    for name, members in groups_of(lights).items():
        ranges = {light.name: cycle_range(light) for light in members}
        slow, quick = max(ranges, key=lambda each: ranges[each][0]), min(ranges, key=lambda each: ranges[each][1])
        if ranges[slow][0] > ranges[quick][1]:
            raise GreensplitError(
                f"group '{name}' can share no cycle: light '{slow}' needs at least {ranges[slow][0]:g} s, and light "
                f"'{quick}' at most {ranges[quick][1]:g} s. Change their limits, or take one out of the group."
            )


def refuse_unknown_numbers(lights: Sequence[Light], varying: Mapping[str, object]) -> None:
    """A rule for all lights need fit only one. Those that are `varying` may have the stage in another program."""
    asked: dict[tuple[str, OwnLimits], list[Light]] = defaultdict(list)
    for light in lights:
        for kind in ("stage", "phase"):
            for own in getattr(light.limits, kind):
                asked[kind, own].append(light)
    for (kind, own), those in asked.items():
        if not any(light.name in varying or _numbers(light).get(own.number) == kind for light in those):
            numbers = _numbers(those[0])
            raise GreensplitError(
                f"light '{those[0].name}' has no {kind} {own.number} to give rules to. Choose from "
                f"{', '.join(f'{word}.{number}' for number, word in sorted(numbers.items()))}."
            )


def _numbers(light: Light) -> dict[int, str]:
    word = "phase" if light.cycle.program.kind == "NEMA" else "stage"
    return {turn.number: word for turn in (light.order.turns if light.order else ())}
