"""Reads induction loops: their counts since the start, and how long each has been free."""

from collections.abc import Sequence

import numpy as np
from traci import constants

from adapters.process.connection import Sumo
from adapters.sensing.readers.polling import Poll
from controller.arrays import Bools, Floats, Ints
from controller.network import Network, Showing

_UNREAD = 5  # vehicles
_MARGIN = 0.01  # s
_LATE = 2.0  # s into the next green in which a driver may still cross


class Going:
    """By movement, whether it may have been used since the last reading."""

    def __init__(self, network: Network) -> None:
        greens, self._light = network.greens, network.cell_light[network.movements.cell]
        goes = np.zeros((len(self._light), network.lights.changes.shape[1]), dtype=bool)
        goes[greens.movement, network.lights.place[greens.stage]] = True
        self._goes = goes.ravel()  # A movement's entry for a stage is at its row, plus that stage's number.
        self._row = np.arange(len(goes)) * goes.shape[1] - network.lights.first[self._light]

    def __call__(self, showing: Showing) -> Bools:
        other = np.where(showing.green & (showing.elapsed >= _LATE), showing.stage, showing.previous)
        goes = self._goes[self._row + showing.stage[self._light]] | self._goes[self._row + other[self._light]]
        return goes >= showing.ours[self._light]  # All may go at a light that is not ours.


class Counters:
    def __init__(self, sumo: Sumo, names: Sequence[str]) -> None:
        self._count, self._last_count, self._since = (
            Poll(sumo, getter, [("inductionloop", name) for name in names])
            for getter in ("getIntervalVehicleNumber", "getLastIntervalVehicleNumber", "getTimeSinceDetection")
        )
        # With no loop of ours, a junction stands in. A user's detector may have a subscription of the user's.
        self._domain = sumo.inductionloop if names else sumo.junction
        self._names, self._at_end = names, dict[str, set[str]]()  # by loop: those counted as an interval ended
        self._sentinel: str = names[0] if names else min(sumo.junction.getIDList())
        variable = constants.LAST_STEP_TIME_SINCE_DETECTION if names else constants.VAR_POSITION
        self._domain.subscribe(self._sentinel, (variable,))
        self._in_interval = self._count()
        self._before_interval = -self._in_interval
        self._read_at = np.full(len(names), -np.inf)
        self.idle = np.full(len(names), np.inf)  # s since a vehicle left, as last read; 0 while one is on the loop
        self.may_be_rewound = False

    @property
    def totals(self) -> Floats:
        return self._before_interval + self._in_interval

    @property
    def reloaded(self) -> bool:
        """SUMO drops every subscription when it loads a scenario or a state."""
        return not self._domain.getSubscriptionResults(self._sentinel)

    def close(self) -> None:
        if not self.reloaded:
            self._domain.unsubscribe(self._sentinel)

    def read(self, now: float, which: Ints) -> None:
        """A count is dear to ask for, so it is asked only of a loop that has been used since."""
        idle, read_at = self._since(which), self._read_at[which]
        touched = now - idle + _MARGIN >= read_at
        was_free = np.isfinite(read_at) & (self.idle[which] > 0) if self.may_be_rewound else None
        used, self.idle[which], self._read_at[which] = which[touched], idle, now
        if not len(used):
            return
        counts = self._count(used)
        if not (np.count_nonzero(2 * counts < self._in_interval[used]) and self._roll_over()):
            self._in_interval[used] = counts
            if was_free is not None:
                # After `loadState`, SUMO's loops count nothing until the clock is back where it was. They still sense.
                self._before_interval[used] += was_free[touched] & (counts == 0)

    def _roll_over(self) -> bool:
        """Start a new interval, if SUMO has.

        One count may also dip for a moment. The clock cannot tell the two apart, once a state has been loaded.
        """
        before, counts = self._in_interval.sum(), self._count()
        if 2 * counts.sum() >= before or (last := self._last_count()).sum() > 2 * before + _UNREAD:
            return False
        for k in np.flatnonzero(last + self._in_interval).tolist():
            last[k] += self._straddling(self._names[k])
        self._before_interval, self._in_interval = self._before_interval + last, counts
        return True

    def _straddling(self, name: str) -> int:
        """What the last interval's count lacks. SUMO puts one who is on the loop as it ends in both, or in neither."""
        loops, earlier = self._domain, self._at_end.get(name, set())
        last, current = loops.getLastIntervalVehicleIDs(name), set(loops.getIntervalVehicleIDs(name))
        on_it = set(loops.getLastStepVehicleIDs(name))
        neither = on_it - current - set(last) - earlier
        self._at_end[name] = on_it.union(last[-2:]) - current
        return len(neither) - len(current.intersection(last[-2:])) - len(earlier.intersection(last))
