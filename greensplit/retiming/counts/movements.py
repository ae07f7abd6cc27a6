"""Puts a sheet's counts on the network."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from controller.errors import GreensplitError, warn
from greensplit.retiming.counts.headings import BOUNDS
from greensplit.retiming.counts.sheets import SheetCount
from greensplit.retiming.counts.streets import TURNS, StreetMap, Way, off, readings
from greensplit.retiming.counts.values import clock_text
from greensplit.settings.keys import suggestion

_FURTHEST = 200.0  # m between the two edges of a movement
_BY_EDGE = "or give its counts by edge, as from, to, begin, end, count"


class Period(NamedTuple):
    begin: int
    end: int
    vehicles: int
    heavy: float


class Counted(NamedTuple):
    """A movement."""

    junction: str
    name: str  # such as NBL; empty in the long form
    way: Way
    periods: list[Period]

    def within(self, begin: float, end: float) -> tuple[float, float, float]:
        """The seconds of this time that were counted, their vehicles, and the heavy ones among those."""
        parts = [(max(0.0, min(end, p.end) - max(begin, p.begin)), p) for p in self.periods]
        vehicles = sum(seconds / (p.end - p.begin) * p.vehicles for seconds, p in parts)
        return sum(s for s, _ in parts), vehicles, sum(s / (p.end - p.begin) * p.heavy for s, p in parts)


def place_counts(streets: StreetMap, tallies: Sequence[SheetCount], chosen: Mapping[str, str]) -> list[Counted]:
    """`chosen` is by edge: the direction, such as NB, that the user gives it."""
    for edge in (edge for edge in chosen if edge not in streets.edges):
        raise GreensplitError(
            f"--approach: the network has no road for cars '{edge}'.{suggestion(edge, streets.edges)}"
        )
    nodes, by_junction = dict[tuple[str, ...], frozenset[Any]](), defaultdict[frozenset[Any], list[SheetCount]](list)
    placed: list[tuple[str, Way, SheetCount]] = []
    ways: dict[tuple[str, ...], Way] = {}
    for tally in tallies:
        key = tuple(cell.text for cell in tally.where)
        if tally.movement:
            by_junction[nodes.get(key) or nodes.setdefault(key, streets.junction(tally.where))].append(tally)
        elif way := ways[key] if key in ways else ways.setdefault(key, _by_edges(streets, tally)):
            placed.append((streets.edges[way[0]].getToNode().getID(), way, tally))
        elif tally.vehicles:
            raise tally.where[1].refusal(
                f"no car can turn from '{key[0]}' to '{key[1]}'. Correct the edges, or the network."
            )
    for own, its in by_junction.items():
        found = dict(_by_compass(streets, own, its, chosen))
        placed += [(" & ".join(c.text for c in its[0].where), found[t.movement], t) for t in its if t.movement in found]
    if not any(tally.vehicles for _, _, tally in placed):
        raise GreensplitError(f"{tallies[0].cell.source} counts no vehicle. Fill in its counts.")
    by_way = defaultdict(list)
    for junction, way, tally in placed:
        by_way[way].append((junction, tally))
    return [Counted(own[0][0], own[0][1].movement, way, _periods([t for _, t in own])) for way, own in by_way.items()]


def _periods(tallies: Sequence[SheetCount]) -> list[Period]:
    """The rows for a period's classes of vehicle add up."""
    spans = defaultdict(list)
    for tally in tallies:
        spans[tally.begin, tally.end].append(tally)
    for earlier, later in pairwise(sorted(spans)):
        if later[0] < earlier[1]:
            raise spans[later][0].cell.refusal(
                f"its period from {clock_text(later[0])} overlaps that of row {spans[earlier][0].cell.row}, which "
                f"lasts to {clock_text(earlier[1])}. Keep one of them, or correct --period."
            )
    for first, *others in spans.values():
        for other in (other for other in others if [c.text for c in other.where] != [c.text for c in first.where]):
            raise other.cell.refusal(f"row {first.cell.row} counts the same movement, by another name. Keep one.")
    return [
        Period(*span, sum(t.vehicles or 0 for t in spans[span]), sum(t.heavy for t in spans[span]))
        for span in sorted(spans)
    ]


def _by_edges(streets: StreetMap, tally: SheetCount) -> Way:
    """Nothing, if cars have no such turn."""
    names = [streets.edge_named(cell.text) for cell in tally.where]
    for cell in (cell for cell, name in zip(tally.where, names, strict=True) if name not in streets.edges):
        if not tally.vehicles and streets.has_edge(cell.text):
            return ()
        raise cell.refusal(f"the network has no road for cars '{cell.text}'.{suggestion(cell.text, streets.edges)}")
    start, goal = names
    ways = streets.paths(start, lambda way: streets.length(way[1:]) < _FURTHEST, turning=True)
    return next((way for way in ways if way[-1] == goal), ())


def _by_compass(
    streets: StreetMap, nodes: frozenset[Any], tallies: Sequence[SheetCount], chosen: Mapping[str, str]
) -> Iterator[tuple[str, Way]]:
    """A name with traffic must fit. One with only zeros is used where it plainly does."""
    busy = {tally.movement: tally for tally in reversed(tallies) if tally.vehicles}
    filled = {tally.movement[:2] for tally in tallies if tally.vehicles is not None}
    name, roads = " & ".join(cell.text for cell in tallies[0].where), streets.approaches(nodes)
    listed = ", ".join(f"'{edge}' heading {heading:.0f}°" for edge, heading in roads.items()) or "none"
    given = {chosen[edge]: edge for edge in roads if edge in chosen}
    free = {edge: heading for edge, heading in roads.items() if edge not in chosen}
    needed = {
        bound: angle for bound, angle in BOUNDS.items() if bound not in given and any(m[:2] == bound for m in busy)
    }
    if len(found := readings(needed, free)) > 1:
        choices = [" ".join(f"--approach {edge}={bound}" for bound, edge in own.items()) for own in found]
        raise (
            tallies[0]
            .where[0]
            .refusal(
                f"junction '{name}' is skewed, so its directions are ambiguous. Its approaches are {listed}. "
                f"Choose one of: {'; or '.join(choices)}"
            )
        )
    if not found:
        bound = max(needed, key=lambda each: min((off(needed[each], own) for own in free.values()), default=180))
        raise next(tally for m, tally in busy.items() if m[:2] == bound).cell.refusal(
            f"junction '{name}' has no approach for {bound}, the way that traffic heads. It has {listed}. "
            f"Correct the column, name the road with --approach EDGE={bound}, {_BY_EDGE}."
        )
    bounds = _with_idle(given | found[0], {bound: BOUNDS[bound] for bound in sorted(filled)}, free)
    for edge in (edge for edge in roads if edge not in bounds.values()):
        warn(f"junction '{name}' has no counts for its approach '{edge}', which heads {roads[edge]:.0f}°.")
    for bound, edge in bounds.items():
        columns = {tally.movement[2]: TURNS[tally.movement[2]] for tally in tallies if tally.movement[:2] == bound}
        used = {turn: busy[bound + turn] for turn in columns if bound + turn in busy}
        turns = _turns(streets, nodes, edge, used, f"{bound} at junction '{name}'")
        for turn, way in _with_idle(turns, columns, streets.turns(nodes, edge)).items():
            yield bound + turn, way


def _turns(
    streets: StreetMap, nodes: frozenset[Any], edge: str, used: dict[str, SheetCount], who: str
) -> dict[str, Way]:
    ways = streets.turns(nodes, edge)
    if "U" in used and all(off(angle, 180) > 45 for angle in ways.values()):
        warn(f"{who} has U-turns, which the network does not allow. They are left out.")
        del used["U"]
    needed = {turn: float(TURNS[turn]) for turn in used}
    if not (found := readings(needed, ways)):
        found = readings(needed, ways := ways | streets.slip_lanes(nodes, edge))
    if len(found) == 1:
        return found[0]
    exits = ", ".join(f"'{way[-1]}' at {(angle + 180) % 360 - 180:+.0f}°" for way, angle in ways.items())
    if found:
        turn = next(turn for turn in used if found[0][turn] != found[1][turn])
        raise used[turn].cell.refusal(
            f"{who} has several ways that {turn} may mean: {exits}. Mend the network, {_BY_EDGE}."
        )
    turn = max(used, key=lambda each: min((off(TURNS[each], angle) for angle in ways.values()), default=180))
    raise used[turn].cell.refusal(
        f"{who}, on '{edge}', has no such turn. It leads to {exits}. Correct the count or the network, {_BY_EDGE}."
    )


def _with_idle(found: dict[str, Any], names: Mapping[str, float], things: Mapping[Any, float]) -> dict[str, Any]:
    found = dict(found)
    for name in (name for name in names if name not in found):
        near = [
            thing for thing, angle in things.items() if thing not in found.values() and off(angle, names[name]) <= 45
        ]
        found |= {name: near[0]} if len(near) == 1 else {}
    return found
