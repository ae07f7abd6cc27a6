"""Reads the detectors for all the agents of a loop, and gathers their wishes."""

from collections.abc import Sequence

import numpy as np

from adapters.sensing.readers.totals import ApproachTotals, Counts, ExitTotals
from adapters.signals.cabinet.calls import Calls
from adapters.signals.cabinet.driver import Signals
from controller.arrays import Bools
from controller.estimation.observation import Observation
from controller.network import Request, Showing
from greensplit.agents.team import Team, Trained
from greensplit.views import Traffic, Viewer, as_estimated


class Teams:
    """There are several if one trained controller runs the other lights beside another. The last comes first.

    Whatever runs those lights, agents are told of the traffic by the same `approaches`. Loops alone have none.
    """

    def __init__(
        self,
        trained: Sequence[Trained],
        tick: float,
        calls: Calls,
        approaches: ApproachTotals | None,
        exits: ExitTotals,
    ) -> None:
        self.each, self._calls, self._approaches = [Team(own, tick) for own in trained], calls, approaches
        self._exits, self._estimates = exits, any(own.estimates for own in trained)
        self._reads_exits = any(own.reads("pressure") for own in trained)
        self.every_second = bool(approaches and approaches.remembers)

    @property
    def next_decision(self) -> float:
        return min(team.next_decision for team in self.each)

    def fit(self, viewer: Viewer, signals: Signals) -> None:
        self._viewer, self._signals = viewer, signals
        for team in self.each:
            team.fit(viewer, signals)

    def read(self, now: float, pressed: Bools, seen: Observation | None) -> None:
        if self.every_second or any(team.due(now) for team in self.each):
            unread = not self._reads_exits
            exits = Counts(*np.zeros((2, len(self._viewer.exit_light)))) if unread else self._exits.read(now)
            if self._approaches:
                told = seen.pressed if seen else pressed
                self._traffic = Traffic(*self._approaches.read(now), self._approaches.storage, exits, told)
            else:
                assert seen
                self._traffic = as_estimated(seen, exits)

    def observe(self, showing: Showing, pressed: Bools, seen: Observation | None) -> None:
        """After `read`, and once the calls are up to date."""
        self._waiting = None if self._signals.unhurried(showing.time) else self._calls.wanted(showing.stage)
        snapshot = None
        for team in self.each:
            if team.due(showing.time):
                model = seen.model if seen and self._estimates else None
                snapshot = snapshot or self._viewer.snapshot(showing, self._traffic, model)
                team.look(snapshot, self._waiting, pressed)

    def hidden(self, showing: Showing) -> Showing:
        for team in self.each:
            showing = team.hidden(showing)
        return showing

    def request(self, showing: Showing, others: Request | None) -> Request:
        for team in self.each:
            others = team.request(showing, self._waiting, others)
        assert others
        return others
