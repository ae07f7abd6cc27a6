"""Which of one light's signal groups are held just now, and what it shows for that."""

import math
from functools import cached_property

from adapters.files.letters import rank
from adapters.signals.changes import Change, Clearances, clearances
from adapters.signals.clock import SLACK
from adapters.signals.guard import Guard
from adapters.signals.holds import Links, able_to_end, carried, held_change, showing, signal_groups, starting
from adapters.signals.stages import Interval


class Gate:
    def __init__(self, guard: Guard) -> None:
        self._guard, self._cycle = guard, guard.light.cycle
        self.wanted: Links = frozenset()  # the links that the controller would like red
        self.open()

    def open(self) -> None:
        """Somebody else has the light, or it is going to another program."""
        self.wanted = self.held = self._yellow = frozenset[int]()
        self.yellow_until = self.cleared = -math.inf  # for the last groups that ended early

    @cached_property
    def _groups(self) -> list[Links]:
        return signal_groups(self._cycle)

    @cached_property
    def _times(self) -> Clearances:
        return clearances(self._cycle)

    def through(self, start: int, goal: int, change: Change, until: float) -> Change:
        """The change as it is to be shown. The green after it lasts at least `until` then."""
        before = self.held
        old, new = self._cycle.stages[start].state, self._cycle.stages[goal].state
        self.held = frozenset[int]().union(
            *(
                group
                for group in self._groups
                if (group <= before and carried(group, change, new))
                or (
                    group <= self.wanted
                    and starting(group, old, change, new)
                    and self._guard.may_hold(group, goal, until)
                )
            )
        )
        self._guard.hold(self.held)
        return held_change(change, before, self.held)

    def end_early(self, stage: int, now: float, latest: float) -> bool:
        """Start the yellow of the wanted groups that are green, if it can be over by `latest`."""
        state = showing(self._cycle.stages[stage].state, self.held)
        green = [g for g in self._groups if g <= self.wanted and all(rank(state[i]) for i in g)]
        links = able_to_end(self._cycle, state, [group for group in green if self._guard.may_end(group, stage)])
        if not links or (until := now + max(self._times.yellow[link] for link in links)) > latest:
            return False
        self.held, self._yellow, self.yellow_until = self.held | links, links, until
        self.cleared = max(self.cleared, now + max(self._times.total[link] for link in links))
        self._guard.hold(self.held, ended=now)
        return True

    def green(self, stage: int, now: float, least: float) -> Change:
        """The stage as held, for at least so long, and its way on to the program's next."""
        own = self._cycle.stages[stage]
        state, ending = showing(own.state, self.held), now + SLACK < self.yellow_until
        yellow = [Interval(showing(state, self._yellow, "y"), self.yellow_until - now)] * ending
        return (*yellow, Interval(state, least), *held_change(own.change, self.held, frozenset()))
