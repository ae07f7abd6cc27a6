"""When a light's WAUTs switch it, and to which program, as SUMO reads them.

SUMO starts with the first switch that is still to come, and goes on in the file's order. A switch that is no later
than the one before ends the WAUT. A period wraps each time, after `refTime` is added, and starts no new lap by itself.
"""

import heapq
import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count
from operator import itemgetter
from typing import NamedTuple

from adapters.files import xmlfiles
from adapters.files.scenario import Scenario

Switch = tuple[float, str]  # the start of the step in which it is made, and the program


class _Table(NamedTuple):
    """One WAUT. Times are milliseconds, as in SUMO."""

    start: str
    times: list[int]
    programs: list[str]
    period: int

    def first_program(self, begin: int) -> str:
        coming = min(((time, k) for k, time in enumerate(self.times) if time > begin), default=(0, len(self.times)))
        return [self.start, *self.programs][coming[1]]

    def switches(self, begin: int, step: int) -> Iterator[Switch]:
        if not (coming := [(time, k) for k, time in enumerate(self.times) if time >= begin]):
            return
        due, first = min(coming)
        for number in count(first):
            now = due - (due - begin) % step
            yield now / 1000, self.programs[number % len(self.times)]
            lap, k = divmod(number + 1, len(self.times))
            wait = self.times[k] + lap * self.period - now
            if wait <= 0 or (lap and self.period <= 0):
                return
            due += wait


class Waut:
    """All of one light's WAUTs together. With none, it never switches."""

    def __init__(self, tables: Sequence[_Table] = (), begin: int = 0, step: int = 1000) -> None:
        self.programs = {name for table in tables for name in table.programs}  # that it switches to
        self._coming = heapq.merge(*(table.switches(begin, step) for table in tables), key=itemgetter(0))
        self._known: list[Switch] = [(-math.inf, tables[-1].first_program(begin) if tables else "")]
        self._begin = begin / 1000

    def current(self, now: float) -> str:
        """The program that it has chosen by now; "" for a light with no WAUT."""
        return self._known[self._after(now) - 1][1]

    def next_switch(self, now: float) -> Switch:
        """The first after `now`; at infinity if there is none."""
        return self._known[self._after(now)]

    def switches(self, start: float, end: float) -> list[Switch]:
        """Those after `start`, up to `end`."""
        return self._known[self._after(start) : self._after(end)]

    def _after(self, now: float) -> int:
        known = self._known
        while known[-1][0] <= now:
            time, name = next(self._coming, (math.inf, ""))
            if time == known[-1][0]:  # Of two in one step, the second stands.
                known.pop()
            if time > self._begin or name != known[-1][1]:
                known.append((time, name))
        return bisect_right(known, now, key=itemgetter(0))


def read_wauts(scenario: Scenario) -> dict[str, Waut]:
    """By light."""
    tables, names = {}, defaultdict(list)
    for path in scenario.additional_files:
        for element in xmlfiles.elements(path, {"WAUT", "wautJunction"}):
            if element.tag == "wautJunction":
                names[element.get("junctionID", "")].append(element.get("wautID", ""))
                continue
            start, period = (_ms(xmlfiles.seconds(element.get(key, "0"))) for key in ("refTime", "period"))
            times = [start + _ms(xmlfiles.seconds(each.get("time", "0"))) for each in element.iter("wautSwitch")]
            times = [int(math.fmod(time, period)) for time in times] if period > 0 else times
            programs = [each.get("to", "") for each in element.iter("wautSwitch")]
            tables[element.get("id", "")] = _Table(element.get("startProg", ""), times, programs, period)
    begin, step = _ms(scenario.begin), _ms(scenario.step)
    return {light: Waut([tables[name] for name in own if name in tables], begin, step) for light, own in names.items()}


def _ms(seconds: float) -> int:
    return round(1000 * seconds)
