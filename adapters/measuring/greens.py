"""When a movement had green, from SUMO's log of the signals."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from adapters.audit.log import Log
from adapters.files.letters import GREEN, PRIORITY
from controller.arrays import Bools, Floats

CLEARANCE = 6.0  # s after a green within which a crossing still belongs to it


@dataclass(frozen=True)
class GreenTimes:
    starts: Floats
    ends: Floats  # The last may be the run's end.
    yielding: bool  # whether it gives way for most of them

    def before(self, times: Floats) -> Floats:
        """The seconds of green until each of these."""
        if not len(self.starts):
            return np.zeros(len(times))
        lengths = self.ends - self.starts
        totals = np.cumsum(lengths)
        corners = np.column_stack([self.starts, self.ends]), np.column_stack([totals - lengths, totals])
        return np.interp(times, corners[0].ravel(), corners[1].ravel())

    def at(self, times: Floats, lasting: float = 0.0) -> Bools:
        """Whether it is green, or was so at most `lasting` seconds before."""
        return times < np.append(-np.inf, self.ends + lasting)[np.searchsorted(self.starts, times, side="right")]


class SignalHistory:
    """One light's."""

    def __init__(self, log: Log, end: float) -> None:
        states = {state: None for _, state in log}
        self._states, numbers = list(states), {state: number for number, state in enumerate(states)}
        self._shown = np.array([numbers[state] for _, state in log], dtype=np.int64)
        self._times = np.minimum([*(time for time, _ in log), end], end)
        self._known: dict[frozenset[int], GreenTimes] = {}

    def greens(self, indices: Collection[int]) -> GreenTimes:
        """While any of these signals is green. -1 is a way with no signal, which is as a green that yields."""
        if (key := frozenset(indices)) not in self._known:
            green, first, lengths = self._showing(key, GREEN), self._showing(key, PRIORITY), np.diff(self._times)
            turns = self._times[np.flatnonzero(np.diff(green, prepend=False, append=False))]
            self._known[key] = GreenTimes(turns[::2], turns[1::2], 2 * lengths[first].sum() < lengths[green].sum())
        return self._known[key]

    def _showing(self, indices: Collection[int], letters: str) -> Bools:
        by_state = [any((state + "g")[k] in letters for k in indices if k < len(state)) for state in self._states]
        return np.array(by_state, dtype=bool)[self._shown]
