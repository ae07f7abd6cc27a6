"""Brings a light from our `online` program to its own, for a script that has borrowed it or for a hand-back."""

from collections.abc import Callable
from typing import Any

from adapters.process.connection import Sumo
from adapters.signals.cabinet.cabinet import Cabinet, Life
from adapters.signals.cabinet.head import ONLINE
from adapters.signals.clock import SLACK
from controller.errors import warn

_NEMA_CALLS = ("setNemaSplits", "setNemaMaxGreens", "setNemaCycleLength", "setNemaOffset", "setParameter")


def hand_over(cabinet: Cabinet, now: float) -> None:
    """One step toward the light's own program. It ends when that is reached, or when the script sets the light."""
    if cabinet.life is not Life.OURS or cabinet.stop_holding(now):
        return
    if cabinet.head.program != ONLINE:
        cabinet.step_aside(now)
    elif cabinet.green:
        goal, end = meet_rings(cabinet, now)
        if goal is None:
            cabinet.step_aside(now)
        elif now + SLACK < end:
            cabinet.promise(now, end)
        else:
            cabinet.leave(goal, now)


def meet_rings(cabinet: Cabinet, now: float) -> tuple[int | None, float]:
    """A NEMA controller cannot be set, but it has run on unseen. So go to where it is, and step aside there.

    Returns the stage to go to, and when; or None, once the controller has the light.
    """
    cycle, stage = cabinet.light.cycle, cabinet.stage
    following, least, own = cycle.after(stage), cabinet.soonest_end(), cycle.stages[stage]
    ready, state = max(least, cabinet.guard.groups.soonest(stage).max()), cabinet.head.peek()
    goal = next((k for k, each in enumerate(cycle.stages) if each.state == state and k != stage), None)
    if now < cabinet.hung_until:
        warn(
            "after loadState, SUMO's NEMA controllers hang until the clock is back where it was, so until then such "
            "lights run their phases in turn. To avoid that, rewind with load and --load-state."
        )
        goal, end = following, max(least, cabinet.since + own.usual)
    elif state == own.state and now + SLACK >= ready:
        cabinet.head.give(cycle.program.name)
        return None, now
    elif goal is None:
        goal, end = following, max(ready + cabinet.tick, cabinet.since + own.maximum)
    else:
        goal, end = (goal, ready) if goal in cabinet.light.changes[stage] else (following, least)
    return cabinet.in_time(goal, end)


class NemaRelay:
    """SUMO takes new NEMA timings only while that program is on, and to switch at once would cut a green.

    So while a borrowed NEMA light is on its way there, these calls of the script's reach it by a switch there and back.
    """

    def __init__(self, sumo: Sumo) -> None:
        self._domain = sumo.trafficlight
        self._usual: dict[str, Any] = {}
        self._cabinets: dict[str, Cabinet] = {}

    def serve(self, cabinets: list[Cabinet]) -> None:
        """For these lights only. With none, TraCI is as it was."""
        self._cabinets = {each.light.name: each for each in cabinets if each.light.cycle.program.kind == "NEMA"}
        if self._cabinets and not self._usual:
            self._usual = {name: vars(self._domain).get(name) for name in _NEMA_CALLS}
            for name in _NEMA_CALLS:
                setattr(self._domain, name, self._relayed(getattr(self._domain, name)))
        while self._usual and not self._cabinets:
            name, usual = self._usual.popitem()
            if usual is None:
                delattr(self._domain, name)
            else:
                setattr(self._domain, name, usual)

    def _relayed(self, call: Callable[..., Any]) -> Callable[..., Any]:
        def relayed(*arguments: Any, **named: Any) -> Any:
            cabinet = self._cabinets.get(arguments[0] if arguments else named.get("tlsID", named.get("objectID", "")))
            if not cabinet or cabinet.head.active() != ONLINE:
                return call(*arguments, **named)
            with cabinet.head.on_its_own():
                return call(*arguments, **named)

        return relayed
