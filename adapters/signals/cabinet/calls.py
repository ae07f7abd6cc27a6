"""Who may be waiting at each light, by the stop-line zones and the push-buttons."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from adapters.audit.terms import Call
from adapters.files.letters import rank
from adapters.sensing.cells import Layout
from adapters.signals.lights import Light
from adapters.signals.rules.limits import recalled
from adapters.signals.rules.order import calls
from controller.arrays import Bools, Floats
from controller.network import Lights, total


class Calls:
    """A caller is a cell, or else a button. One more always waits, for recalls and for links with no detector."""

    def __init__(self, layout: Layout, recording: bool) -> None:
        cell_of = {cell: k for k, cell in enumerate(layout.cells)}
        self._links: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))  # by light and caller
        for link in layout.movements:
            self._links[link.light][cell_of[link.source]].append(link.index)
        for button, (name, crossing) in enumerate(layout.crossings, len(layout.cells)):
            self._links[name][button].append(crossing.index)
        self._cells = len(layout.cells)
        count = len(layout.cells) + len(layout.crossings) + 1
        self._empty_at, self._standing = np.full(count, -np.inf), np.arange(count) == count - 1
        self._since = [0.0] * count
        self._spells: list[tuple[int, float, float]] | None = [] if recording else None

    def fit(self, lights: Sequence[Light], numbering: Lights) -> None:
        """To the programs that the lights now run."""
        self._numbering, self._callers, self._starts, self._rivals = numbering, [], [], []
        self._lanes = [{c: set(own) for c, own in self._links[each.name].items() if c < self._cells} for each in lights]
        self._stopped: list[list[list[int]]] = []  # by light and stage: the callers
        self._barring: list[tuple[list[int], Bools]] = []
        claims: list[tuple[int, int, list[int]]] = []  # a caller, its light, and the places that let it go
        for number, light in enumerate(lights):
            by_link, own = defaultdict(list), []
            for caller, links in self._links[light.name].items():
                for link in links:
                    by_link[link].append(caller)
                going = [
                    k for k, s in enumerate(light.stages) if any(rank(s.state[i]) or s.state[i] == "s" for i in links)
                ]
                own.append((caller, number, going))
                # A walk that is shown only between two stages calls for each of them in turn.
                for k, stage in enumerate(() if going else light.stages):
                    if any(rank(interval.state[i]) for interval in stage.change for i in links):
                        own += [(caller, number, [k]), (caller, number, [light.cycle.after(k)])]
            own += [(-1, number, sorted(group.stages)) for group in light.groups if group.recalled]
            own += [(-1, number, [k]) for k in recalled(light.limits.stage) if light.cycle.program.kind != "NEMA"]
            claims += (own := [claim for claim in own if claim[2]])
            stages = range(len(light.stages) if light.order else 0)
            self._stopped.append([[c for c, _, going in own if k not in going] for k in stages])
            self._barring.append(self._barred_by(light))
            self._rivals.append([[c for c, _, going in own if not group.stages & set(going)] for group in light.groups])
            callers = [by_link[link] or [-1] for link in light.cycle.links]
            self._callers.append(np.concatenate(callers))
            self._starts.append(np.cumsum([0, *map(len, callers[:-1])]))
        self._claimant, self._light = (np.array([claim[k] for claim in claims], dtype=np.int64) for k in range(2))
        serves, first = np.zeros((len(claims), numbering.changes.shape[1]), dtype=bool), numbering.first[self._light]
        for k, (_, _, going) in enumerate(claims):
            serves[k, going] = True
        self._served, places = serves.nonzero()  # an entry for each claim in each stage that serves it
        self._served_by = first[self._served] + places
        self._unserved, self._row = ~serves.ravel(), np.arange(len(claims)) * serves.shape[1] - first

    def _barred_by(self, light: Light) -> tuple[list[int], Bools]:
        """Its callers; and by stage left, stage chosen and caller, whether that change would pass over a call."""
        own, order, stages = self._links[light.name], light.order, light.stages
        bars = np.zeros((len(stages), len(stages), len(own)), dtype=bool)
        for start, ways in enumerate(light.changes):
            for goal in ways:
                passed = (
                    [order.turns[k].state for k in order.passed(start, goal)] if order and light.limits.ordered else []
                )
                if passed:
                    bars[start, goal] = [
                        any(calls(links, s, stages[goal].state) for s in passed) for links in own.values()
                    ]
        return list(own), bars

    def barred(self, light: int, stage: int) -> Bools:
        """By stage chosen, whether a light that keeps its order would pass over somebody who stands."""
        callers, bars = self._barring[light]
        return bars[stage] @ self._standing[callers]

    def anybody_stopped(self, light: int, stage: int) -> bool:
        return bool(self._standing[self._stopped[light][stage]].any())

    def update(self, now: float, present: Bools, standing: Bools) -> None:
        self._empty_at[:-1][~present] = now
        if self._spells is not None:
            for k in (standing != self._standing[:-1]).nonzero()[0].tolist():
                if not standing[k]:
                    self._spells.append((k, self._since[k], now))
                self._since[k] = now
        self._standing[:-1] = standing

    def empty_at(self, light: int) -> Floats:
        """By link of this light, when nobody was last waiting."""
        return np.minimum.reduceat(self._empty_at[self._callers[light]], self._starts[light])

    def opposed(self, light: int) -> Bools:
        """By group of this light, whether somebody stands who cannot go while it is green."""
        return np.array([self._standing[callers].any() for callers in self._rivals[light]], dtype=bool)

    def links_only_of(self, light: int, cells: Bools) -> frozenset[int]:
        """The links of this light that none but these cells use."""
        theirs, others = (
            {i for c, own in self._lanes[light].items() if cells[c] == kind for i in own} for kind in (1, 0)
        )
        return frozenset(theirs - others)

    def stopped_by(self, light: int, links: frozenset[int]) -> list[bool]:
        """By cell of this light, whether it uses any of these links."""
        return [not links.isdisjoint(own) for _, own in sorted(self._lanes[light].items())]

    def wanted(self, shown: np.ndarray) -> Bools:
        """By stage, whether it would release somebody who stands at a red. `shown` is each light's stage."""
        held = self._standing[self._claimant] & self._red(shown)
        return total(self._served_by, held[self._served], len(self._numbering.light)) > 0

    def stopped(self, shown: np.ndarray, lights: Bools) -> Bools:
        """By cell: whether it is one of these lights', and has a red."""
        return np.isin(np.arange(self._cells), self._claimant[self._red(shown) & lights[self._light]])

    def _red(self, shown: np.ndarray) -> Bools:
        """By claim."""
        return self._unserved[self._row + shown[self._light]]

    def record(self, end: float) -> dict[str, list[Call]]:
        """By light, each spell in which somebody stood at it."""
        unfinished = [(k, self._since[k], end) for k in np.flatnonzero(self._standing[:-1]).tolist()]
        owners = {caller: (light, tuple(links)) for light, own in self._links.items() for caller, links in own.items()}
        found = defaultdict(list)
        for caller, start, stop in (*(self._spells or ()), *unfinished):
            if caller in owners:
                found[owners[caller][0]].append(Call(owners[caller][1], start, stop))
        return found
