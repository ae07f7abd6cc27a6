"""When a WAUT switches a light, and to which program."""

import math
from dataclasses import dataclass

from adapters.files import xmlfiles
from adapters.files.scenario import Scenario


@dataclass(frozen=True)
class Waut:
    switches: tuple[tuple[float, str], ...] = ()
    period: float = 0.0  # s after which they repeat, or 0
    start: str = ""

    def current(self, now: float) -> str:
        """The program that it has chosen by now; "" for a light with no WAUT."""
        laps = [(now - (now - time) % self.period if self.period > 0 else time, to) for time, to in self.switches]
        return max((switch for switch in laps if 0 <= switch[0] <= now), default=(0.0, self.start))[1]

    def next_switch(self, now: float) -> tuple[float, str]:
        """The first after `now`; at infinity if there is none."""
        if self.period > 0:
            return min(
                ((now + self.period - (now - time) % self.period, to) for time, to in self.switches), default=_NEVER
            )
        return min((switch for switch in self.switches if switch[0] > now), default=_NEVER)


_NEVER = math.inf, ""


def read_wauts(scenario: Scenario) -> dict[str, Waut]:
    """By light."""
    wauts, lights = {}, {}
    for path in scenario.additional_files:
        for element in xmlfiles.elements(path, {"WAUT", "wautJunction"}):
            if element.tag == "wautJunction":
                lights[element.get("junctionID", "")] = element.get("wautID", "")
                continue
            start, period = (xmlfiles.seconds(element.get(key, "0")) for key in ("refTime", "period"))
            switches = [
                (start + xmlfiles.seconds(s.get("time", "0")), s.get("to", "")) for s in element.iter("wautSwitch")
            ]
            wauts[element.get("id", "")] = Waut(tuple(switches), period, element.get("startProg", ""))
    return {light: wauts.get(name, Waut()) for light, name in lights.items()}
