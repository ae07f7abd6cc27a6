"""Builds the safe way from any stage to any other, out of the program's own yellows and clearances."""

from itertools import pairwise

from adapters.files.letters import YELLOW, rank
from adapters.signals.stages import Cycle, Interval

Change = tuple[Interval, ...]


def can_skip(cycle: Cycle) -> bool:
    """False if some link is green only between stages: skipping would never serve it."""
    return all(any(rank(stage.state[link]) for stage in cycle.stages) for link in cycle.links)


def program_traps(cycle: Cycle) -> set[tuple[int, int]]:
    states = [interval.state for interval in cycle.intervals()]
    return {pair for before, after in pairwise(states + states[:1]) for pair in cycle.junction.traps(before, after)}


def all_changes(cycle: Cycle, skipping: bool) -> list[dict[int, Change]]:
    """For each stage, the stages that may follow it and the intervals on the way."""
    count = len(cycle.stages)
    changes = [{(number + 1) % count: stage.change} for number, stage in enumerate(cycle.stages)]
    if count <= 2 or not skipping or not can_skip(cycle):
        return changes
    builder = _Builder(cycle)
    looks = {builder.look(stage.state) for stage in cycle.stages}
    for start, ways in enumerate(changes):
        for goal in () if cycle.stages[start].in_order else range(count):
            if goal in ways or builder.look(cycle.stages[start].state) == builder.look(cycle.stages[goal].state):
                continue
            change = builder.build(start, goal)
            # An all-red that looks like a stage would read as that stage cut short.
            own = {builder.look(i.state) for i in (*cycle.stages[start].change, *cycle.stages[goal - 1].change)}
            if not any(builder.look(interval.state) in looks - own for interval in change):
                ways[goal] = change
    return changes


class _Builder:
    def __init__(self, cycle: Cycle) -> None:
        self._cycle = cycle
        self._walks = cycle.junction.walk_indices
        self._accepted_traps = program_traps(cycle)
        driven = [e for e in cycle.endings if e.link not in self._walks]
        self._yellow, self._clearance, self._red_yellow = {}, {}, {}
        for link in cycle.links:
            own = [e for e in cycle.endings if e.link == link]
            yellow = max((e.yellow for e in own), default=0.0)
            if not yellow and link not in self._walks:
                own = own + driven  # A link that the program never ends with a yellow borrows the light's.
                yellow = max((e.yellow for e in own), default=0.0)
            self._yellow[link] = yellow
            self._clearance[link] = max((e.clearance for e in own), default=0.0)
            self._red_yellow[link] = max(
                sum(i.duration for i in stage.change if i.state[link] == "u") for stage in cycle.stages
            )

    def look(self, state: str) -> str:
        return "".join(state[link] for link in self._cycle.links)

    def build(self, start: int, goal: int) -> Change:
        lead = self._walk_lead(goal)
        old, new = self._cycle.stages[start].state, (lead[0] if lead else self._cycle.stages[goal]).state
        ending = self._ending(old, new)
        starting = {i for i in self._cycle.links if rank(new[i]) and (i in ending or not rank(old[i]))}
        need = {
            i: max(self._clearance[i], self._yellow[i] + (self._red_yellow[i] if i in starting else 0.0))
            for i in ending
        }
        total = max([0.0, *need.values(), *(self._red_yellow[i] for i in starting)])
        # Vehicles all stop together, which rules out new traps, and as late as the pedestrians' clearance allows.
        stop = total - max((need[i] for i in ending - self._walks), default=0.0)
        stops = {i: 0.0 if i in self._walks else stop for i in ending}

        def letter(i: int, time: float) -> str:
            if i in ending and time < stops[i] + self._yellow[i]:
                return old[i] if time < stops[i] else self._yellow_letter(i)
            if i in starting and time >= total - self._red_yellow[i]:
                return "u"
            return "r" if i in ending or (old[i] == "s" and new[i] == "r") else old[i]

        times = {0.0, total, *stops.values(), *(stops[i] + self._yellow[i] for i in ending)}
        times |= {total - self._red_yellow[i] for i in starting}
        spans = [(a, b) for a, b in pairwise(sorted(times)) if b - a > 1e-6]
        states = ["".join(letter(i, (a + b) / 2) for i in range(len(old))) for a, b in spans]
        return (*(Interval(state, b - a) for state, (a, b) in zip(states, spans, strict=True)), *lead)

    def _ending(self, old: str, new: str) -> set[int]:
        """Links that lose their green or their priority, and the foes that must stop with them."""
        ending = {i for i in self._cycle.links if rank(old[i]) > rank(new[i])}
        while True:
            shown = "".join("y" if i in ending else letter for i, letter in enumerate(old))
            foes = {foe for _, foe in self._cycle.junction.traps(old, shown) - self._accepted_traps}
            if not foes:
                return ending
            ending |= foes

    def _walk_lead(self, goal: int) -> Change:
        """The head start that the program gives pedestrians before this stage."""
        change, earlier = self._cycle.stages[goal - 1].change, self._cycle.stages[goal - 1].state
        first = len(change)
        while first and self._leads(change[first - 1].state, earlier):
            first -= 1
        return change[first:]

    def _leads(self, state: str, earlier: str) -> bool:
        links = self._cycle.links
        early = any(rank(state[i]) and not rank(earlier[i]) for i in links if i in self._walks)
        return early and not any(state[i] in YELLOW + "u" for i in links)

    def _yellow_letter(self, link: int) -> str:
        return next((i.state[link] for i in self._cycle.intervals() if i.state[link] in YELLOW), "y")
