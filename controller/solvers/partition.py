"""Cuts a program into parts of neighbouring cells, one for each process."""

from dataclasses import dataclass, fields, replace
from typing import TypeVar

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from controller.arrays import Ints
from controller.solvers.program import QuadraticProgram, Rows, Variables

Table = TypeVar("Table", Rows, Variables)


@dataclass(frozen=True)
class Border:
    """What a part has in common with one other."""

    other: int
    lent: Ints  # own variables that the other's rows hold
    borrowed: slice  # the columns of the own matrix that stand for the other's variables


@dataclass(frozen=True)
class Part:
    """Own rows over own variables, and behind those the borrowed ones."""

    program: QuadraticProgram
    borders: list[Border]
    variables: Ints  # places in the whole program
    rows: Ints


def assign(program: QuadraticProgram, count: int) -> Ints:
    """Each cell's part: equal bands of a breadth-first order, which keeps the borders short."""
    n = program.cells
    order = reverse_cuthill_mckee(program.matrix[:n, :n])
    part = np.empty(n, dtype=np.int64)
    part[order] = np.arange(n) * count // n
    return part


def split(program: QuadraticProgram, part_of_cell: Ints, count: int) -> list[Part]:
    variable_part, row_part = part_of_cell[program.variables.cell], part_of_cell[program.rows.cell]
    variables = [np.flatnonzero(variable_part == part) for part in range(count)]
    rows = [np.flatnonzero(row_part == part) for part in range(count)]
    matrices = [program.matrix[own] for own in rows]
    borrowed = []  # by borrower and lender
    for part, matrix in enumerate(matrices):
        foreign = np.ones(len(variable_part), dtype=bool)
        foreign[variables[part]] = False
        held = np.unique(matrix.indices[foreign[matrix.indices]])
        borrowed.append([held[variable_part[held] == other] for other in range(count)])

    parts = []
    for part, (own, matrix) in enumerate(zip(variables, matrices, strict=True)):
        columns = np.concatenate([own, *borrowed[part]])
        place = np.zeros(len(variable_part), dtype=matrix.indices.dtype)
        place[columns] = np.arange(len(columns))
        ends = np.cumsum([len(own), *map(len, borrowed[part])])
        borders = [
            Border(other, place[borrowed[other][part]], slice(ends[other], ends[other + 1]))
            for other in range(count)
            if len(borrowed[other][part]) or len(borrowed[part][other])
        ]
        local = QuadraticProgram(
            cells=int((own < program.cells).sum()),
            matrix=csr_array((matrix.data, place[matrix.indices], matrix.indptr), (matrix.shape[0], len(columns))),
            variables=_take(program.variables, own),
            rows=_take(program.rows, rows[part]),
        )
        parts.append(Part(local, borders, own, rows[part]))
    return parts


def _take(table: Table, index: Ints) -> Table:
    return replace(table, **{field.name: getattr(table, field.name)[index] for field in fields(table)})
