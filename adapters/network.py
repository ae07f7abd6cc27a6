"""Turns roads and lights into the controller's network of cells, with no per-network configuration."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import numpy as np

from adapters.files.letters import rank
from adapters.sensing.cells import Layout
from adapters.sensing.exit_links import REACH
from adapters.sensing.roads import Roads
from adapters.sensing.zones import REACH as DETECTION_RANGE
from adapters.sensing.zones import VEHICLE_SPACE, approach_lanes
from adapters.signals.lights import Light
from adapters.signals.rules.cycle_clock import new_cycles, passes
from adapters.signals.stages import Stage
from controller.arrays import Bools, Floats
from controller.network import (
    Buttons,
    Conflicts,
    Covers,
    ExitLinks,
    Feeds,
    Greens,
    Lights,
    Movements,
    Network,
    Programs,
    Rules,
)

_RIGHT_OF_WAY = {"G": 1.0, "O": 1.0, "g": 0.5, "o": 0.5, "s": 0.25}
_TURN_WEIGHT = {"s": 3.0, "t": 0.1, "T": 0.1}  # 1 for other turns
_JUNCTION_TIME = 1.0  # s to cross one


def build_network(lights: Sequence[Light], layout: Layout, roads: Roads) -> Network:
    stages = [(number, stage) for number, light in enumerate(lights) for stage in light.stages]
    states = defaultdict(list)  # by light: each stage's number and state
    for number, (light, stage) in enumerate(stages):
        states[lights[light].name].append((number, stage.state))
    light_of = {cell: number for number, light in enumerate(lights) for cell in approach_lanes(light.name, roads)}
    cell_of = {cell: number for number, cell in enumerate(layout.cells)}
    exits = dict.fromkeys(roads.lanes[link.target].edge for link in layout.movements)
    exit_of = {edge: number for number, edge in enumerate(exits)}

    timings = [
        (light, stage.minimum, stage.maximum, stage.change_time, _run_on(lights[light], stage))
        for light, stage in stages
    ]
    movements = [
        (cell_of[link.source], exit_of[roads.lanes[link.target].edge], _TURN_WEIGHT.get(link.direction, 1.0))
        for link in layout.movements
    ]
    greens = [
        (movement, stage, _RIGHT_OF_WAY[letter])
        for movement, link in enumerate(layout.movements)
        for stage, state in states[lights[light_of[link.source]].name]
        if (letter := state[link.index] if link.light else "g") in _RIGHT_OF_WAY
    ]
    graph, cells_on = _RoadGraph(roads), _cells_by_edge([roads.lanes[cell].edge for cell in layout.cells])
    feeds = [(exit_of[edge], cell, *feed) for edge in exits for cell, feed in graph.feeds(edge, cells_on).items()]
    covers = [
        (
            number,
            cell_of[cell],
            zone.band,
            (zone.end - zone.start) / VEHICLE_SPACE,
            zone.lane == cell,
            zone.reach / roads.lanes[cell].speed,
        )
        for number, zone in enumerate(layout.zones)
        for cell in zone.cells
    ]
    buttons = [
        (button, stage)
        for button, (name, crossing) in enumerate(layout.crossings)
        for stage, state in states[name]
        if rank(state[crossing.index])
    ]
    names, waits = tuple(light.name for light in lights), np.array([light.wait_limit for light in lights])
    return Network(
        Lights(names, waits, _change_times(lights), *_columns(timings, "iffff")),
        tuple(layout.cells),
        np.array([light_of[cell] for cell in layout.cells], dtype=np.int64),
        np.unique([roads.lanes[cell].edge for cell in layout.cells], return_inverse=True)[1].astype(np.int64),
        np.array([graph.at_edge(roads.lanes[cell].edge) for cell in layout.cells], dtype=bool),
        np.array([graph.spacing(roads.lanes[cell].edge) for cell in layout.cells]) / VEHICLE_SPACE,
        Movements(*_columns(movements, "iif")),
        Greens(_lasts(lights, layout, greens), *_columns(greens, "iif")),
        Conflicts(*_columns(_conflicts(lights, layout, roads), "ii")),
        Feeds(*_columns(feeds, "iiff")),
        Covers(*_columns(covers, "iiifbf")),
        Buttons(*_columns(buttons, "ii")),
        _exit_links(layout, roads, graph, movements, exit_of),
        _programs(lights),
        _rules(lights) if any(light.order for light in lights) else None,
    )


def _rules(lights: Sequence[Light]) -> Rules:
    shape = sum(len(light.stages) for light in lights), max(len(light.stages) for light in lights)
    left_out, new, first = np.zeros(shape, dtype=np.int64), np.zeros(shape, dtype=bool), 0
    groups, rows = [None, *(light.limits.group for light in lights)], []
    for light in lights:
        limits, plan, count = light.limits, light.limits.planned(), len(light.stages)
        if light.order:
            left_out[first : first + count, :count] = passes(light.order) * limits.ordered
            new[first : first + count, :count] = new_cycles(light.order, limits)
        cycles = limits.min_cycle, plan.min_cycle, plan.max_cycle, limits.cycle
        rows.append((*(seconds or 0.0 for seconds in cycles), groups.index(limits.group)))
        first += count
    return Rules(left_out, new, *_columns(rows, "ffffi"))


def _programs(lights: Sequence[Light]) -> Programs:
    rows: list[tuple[int, float, float, float]] = []
    for cycle in (light.cycle for light in lights):
        program, first = cycle.program, len(rows)
        time = 0.0 if program.offset == "begin" else program.seconds(program.offset)
        time += sum(phase.duration for phase in program.phases[: next(iter(cycle.stages[0].phases), 0)])
        length = sum(stage.usual + stage.change_time for stage in cycle.lap)
        for number, stage in enumerate(cycle.stages):
            green = stage.usual if stage.rejoins is None else 0.0
            rows.append((first + cycle.after(number), green, time + green, length))
            time += green + stage.change_time
    return Programs(*_columns(rows, "ifff"))


def _exit_links(
    layout: Layout, roads: Roads, graph: "_RoadGraph", lights: list[tuple[int, int, float]], exit_of: dict[str, int]
) -> ExitLinks:
    movements, exit_of = list(lights), dict(exit_of)
    cells = _cells_by_edge([roads.lanes[lane].edge for lane in layout.cells] + [o.edge for o in layout.exit_links])
    for cell, exit_link in enumerate(layout.exit_links, len(layout.cells)):
        ways = [(roads.lanes[link.target].edge, _TURN_WEIGHT.get(link.direction, 1.0)) for link in exit_link.ways]
        for edge, weight in ways or [("", 1.0)] * len(exit_link.lanes):
            movements.append((cell, exit_of.setdefault(edge, len(exit_of)), weight))
    feeds = [(k, cell, *feed) for edge, k in exit_of.items() if edge for cell, feed in graph.feeds(edge, cells).items()]
    watched = [
        sum(roads.lanes[lane].length - start for lane, start in exit_link.spans) for exit_link in layout.exit_links
    ]
    return ExitLinks(
        tuple(exit_link.edge for exit_link in layout.exit_links),
        np.array(watched, dtype=np.float64) / VEHICLE_SPACE,
        np.array([len(exit_link.lanes) for exit_link in layout.exit_links], dtype=np.float64),
        np.array([exit_link.blocks for exit_link in layout.exit_links], dtype=bool),
        np.array([exit_link.long for exit_link in layout.exit_links], dtype=bool),
        Movements(*_columns(movements, "iif")),
        Feeds(*_columns(feeds, "iiff")),
    )


def _cells_by_edge(edges: Sequence[str]) -> dict[str, list[int]]:
    cells = defaultdict(list)
    for cell, edge in enumerate(edges):
        cells[edge].append(cell)
    return cells


def _change_times(lights: Sequence[Light]) -> Floats:
    ways = [own for light in lights for own in light.changes]
    times = np.full((len(ways), max(len(light.stages) for light in lights)), np.inf)
    for stage, own in enumerate(ways):
        for goal, change in own.items():
            times[stage, goal] = sum(interval.duration for interval in change)
    return times


def _lasts(lights: Sequence[Light], layout: Layout, greens: Sequence[tuple[int, int, float]]) -> Bools:
    ways = [(light, own) for light in lights for own in light.changes]
    lasts = np.zeros((len(greens), max(len(light.stages) for light in lights)), dtype=bool)
    for number, (movement, stage, _) in enumerate(greens):
        link, (light, own) = layout.movements[movement], ways[stage]
        for goal, change in own.items():
            states = [*(interval.state for interval in change), light.stages[goal].state]
            lasts[number, goal] = not link.light or all(state[link.index] in _RIGHT_OF_WAY for state in states)
    return lasts


def _conflicts(lights: Sequence[Light], layout: Layout, roads: Roads) -> list[tuple[int, int]]:
    movements = defaultdict(list)
    for number, link in enumerate(layout.movements):
        movements[link.light, link.index].append(number)
    return [
        (movement, foe)
        for light in lights
        for i, j in sorted(roads.junctions[light.name].foes)
        for movement in movements[light.name, i]
        for foe in movements[light.name, j]
    ]


def _run_on(light: Light, stage: Stage) -> float:
    driven = [i for i in light.cycle.links if rank(stage.state[i]) and i not in light.cycle.junction.walk_indices]
    open_to_all = takewhile(lambda interval: all(rank(interval.state[i]) for i in driven), stage.change)
    return sum(interval.duration for interval in open_to_all) if light.cycle.junction.crossings and driven else 0.0


def _columns(rows: Sequence[tuple[float, ...]], kinds: str) -> list[Any]:
    types = {"i": np.int64, "f": np.float64, "b": np.bool_}
    return [np.array([row[k] for row in rows], dtype=types[kind]) for k, kind in enumerate(kinds)]


class _RoadGraph:
    """Follows roads through junctions without lights."""

    def __init__(self, roads: Roads) -> None:
        self._onward: dict[str, dict[str, float]] = defaultdict(dict)
        self._before: dict[str, set[str]] = defaultdict(set)
        self._length: dict[str, float] = {}
        self._seconds: dict[str, float] = {}
        self._range = min(DETECTION_RANGE, roads.detection_range)
        for lane in roads.lanes.values():
            self._length[lane.edge] = lane.length
            self._seconds[lane.edge] = min(lane.length / lane.speed, self._seconds.get(lane.edge, np.inf))
            for link in lane.outgoing:
                if link.direction in "tT":
                    continue
                onward = roads.lanes[link.target].edge
                if not lane.internal:
                    self._before[onward].add(lane.edge)
                if not link.light:
                    self._onward[lane.edge][onward] = _TURN_WEIGHT.get(link.direction, 1.0)

    def at_edge(self, edge: str) -> bool:
        """Whether the road runs back to the network's border without meeting another."""
        for _ in self._length:
            if not (before := self._before[edge]):
                return True
            edge = min(before)
            if len(before) > 1 or len(self._onward[edge]) != 1:
                break
        return False

    def spacing(self, edge: str) -> float:
        """Metres from the road's end back to the nearest signal, if that is within detection range."""
        heap, seen = [(max(1.0, self._length[edge]), edge)], {edge}
        while heap and heap[0][0] < self._range:
            distance, edge = heapq.heappop(heap)
            if any(edge not in self._onward[road] for road in self._before[edge]):
                return distance
            for road in self._before[edge] - seen:
                seen.add(road)
                heapq.heappush(heap, (distance + max(1.0, self._length[road]), road))
        return np.inf

    def feeds(self, start: str, cells_on: dict[str, list[int]]) -> dict[int, tuple[float, float]]:
        """A first guess at the share of the road's traffic that reaches each cell, and the seconds it takes."""
        shares: dict[int, float] = defaultdict(float)
        quickest: dict[int, float] = {}
        pending = [(start, 1.0, 0.0, 0.0)]
        while pending:
            edge, share, distance, seconds = pending.pop()
            seconds += _JUNCTION_TIME + self._seconds[edge]
            if cells := cells_on.get(edge):
                for cell in cells:
                    shares[cell] += share / len(cells)
                    quickest[cell] = min(seconds, quickest.get(cell, np.inf))
            elif share > 0.05 and (distance := distance + max(1.0, self._length[edge])) < REACH:
                onward = self._onward[edge]
                pending += [
                    (to, share * weight / sum(onward.values()), distance, seconds) for to, weight in onward.items()
                ]
        return {cell: (share, quickest[cell]) for cell, share in shares.items()}
