"""Reads induction loops: their counts since the start, and how long each has been free."""

from collections.abc import Sequence

import numpy as np
from traci import constants

from adapters.process.connection import Sumo
from adapters.sensing.readers.polling import Poll
from controller.arrays import Floats, Ints

_UNREAD = 5  # vehicles
_MARGIN = 0.01  # s


class Counters:
    def __init__(self, sumo: Sumo, names: Sequence[str]) -> None:
        self._domain, self._sentinel = sumo.inductionloop, names[0] if names else None
        self._count, self._last_count, self._since = (
            Poll(sumo, getter, [("inductionloop", name) for name in names])
            for getter in ("getIntervalVehicleNumber", "getLastIntervalVehicleNumber", "getTimeSinceDetection")
        )
        if self._sentinel:
            self._domain.subscribe(self._sentinel, (constants.LAST_STEP_TIME_SINCE_DETECTION,))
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
        return bool(self._sentinel) and not self._domain.getSubscriptionResults(self._sentinel)

    def close(self) -> None:
        if self._sentinel and not self.reloaded:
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
        self._before_interval, self._in_interval = self._before_interval + last, counts
        return True
