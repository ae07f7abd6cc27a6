"""Cuts a problem into parts of neighbouring cells, one for each process."""

from dataclasses import dataclass, fields, replace

import numpy as np

from controller.arrays import Ints
from controller.model.problem import Cells, Problem, QueueGrowth, Stages, Turns
from controller.solvers.horizon import copies

_THIN = 0.02  # of the turns may cross each border, before a better order is sought


@dataclass(frozen=True)
class Border:
    """What a part has in common with one other, by the places of their flows in the part."""

    other: int
    lent: Ints  # own cells that the other has as ghosts
    borrowed: Ints  # the ghosts of the other's cells


@dataclass(frozen=True)
class Part:
    """Own cells, and behind them as ghosts their neighbours in other parts."""

    problem: Problem
    borders: list[Border]
    cells: Ints  # the own ones' places in the whole problem
    stages: Ints


def assign(problem: Problem, count: int) -> Ints:
    """Each cell's part, with a junction's cells together.

    The parts are equal bands of the junctions' own order if that keeps the borders short, and else of a
    breadth-first order, which takes longer to find than many a solve.
    """
    junction, turns = problem.cells.junction, problem.turns
    order = junction.copy()
    unlit = np.flatnonzero((junction < 0)[turns.target])
    order[turns.target[unlit]] = junction[turns.source[unlit]]
    part = _bands(order, count)
    if np.count_nonzero(part[turns.source] != part[turns.target]) <= _THIN * (count - 1) * len(turns.source):
        return part
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    links = csr_array((np.ones(len(turns.source)), (turns.source, turns.target)), shape=(len(order), len(order)))
    order[reverse_cuthill_mckee(links)] = np.arange(len(order))
    lit = np.flatnonzero(junction >= 0)
    _, first, own = np.unique(junction[lit], return_index=True, return_inverse=True)
    order[lit] = order[lit[first]][own]
    return _bands(order, count)


def _bands(order: Ints, count: int) -> Ints:
    return np.searchsorted(np.quantile(order, np.arange(1, count) / count), order).astype(np.int16)


def cut(problem: Problem, part_of_cell: Ints, part: int) -> Part:
    turns, mine = problem.turns, part_of_cell == part
    from_mine, to_mine = mine[turns.source], mine[turns.target]
    kept, crossing = np.flatnonzero(from_mine | to_mine), np.flatnonzero(from_mine != to_mine)
    ends = turns.source[crossing], turns.target[crossing]
    inner, outer = np.where(from_mine[crossing], ends, ends[::-1])
    own, owners = np.flatnonzero(mine), part_of_cell[outer]
    both = np.concatenate([own, np.unique(outer)])
    place = np.zeros(len(mine), dtype=np.int64)
    place[both] = np.arange(len(both))
    borders = [
        Border(other, *(copies(place[np.unique(side[owners == other])], problem.steps) for side in (inner, outer)))
        for other in np.unique(owners).tolist()
    ]
    cells = Cells(*(getattr(problem.cells, field.name)[both] for field in fields(Cells)))
    cells.junction[len(own) :] = -1
    # An array from another process has a copy of its dtype, on which `np.maximum.at` is 30 times as slow.
    ratios = (np.asarray(each[kept], np.float64) for each in (turns.ratio, turns.low, turns.high))
    stages, numbers = _stages(problem, part_of_cell, part, place)
    turns = Turns(place[turns.source[kept]], place[turns.target[kept]], *ratios)
    queues = problem.queues and QueueGrowth(problem.queues.unqueued[both], problem.queues.growth[both])
    local = replace(problem, cells=cells, turns=turns, stages=stages, queues=queues)
    return Part(local, borders, own, numbers)


def _stages(problem: Problem, part_of_cell: Ints, part: int, place: Ints) -> tuple[Stages | None, Ints]:
    if not (stages := problem.stages):
        return None, np.zeros(0, dtype=np.int64)
    junction = problem.cells.junction
    served = np.flatnonzero((junction >= 0) & (junction < len(stages.lost_time)))
    owner = np.full(len(stages.lost_time), part_of_cell[-1])  # for a junction with no cell
    owner[junction[served]] = part_of_cell[served]
    mine = owner[stages.junction] == part
    services, names = mine[stages.served_by], ("junction", "minimum", "maximum", "preferred", "weight")
    return replace(
        stages,
        **{name: getattr(stages, name)[mine] for name in names},
        served_cell=place[stages.served_cell[services]],
        served_by=(mine.cumsum() - 1)[stages.served_by[services]],
        rate=stages.rate[services],
    ), np.flatnonzero(mine)
