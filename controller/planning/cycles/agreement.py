"""Lets each light make one choice, when its cost depends on its neighbours' choices too.

A light tells each neighbour what each of that neighbour's choices would cost it and the lights behind it (min-sum
message passing). Along a street that finds the best choices. Round a block a light hears its own echo, so the result
is only a proposal: neighbours that would change add up their gains, and change together or not at all.
"""

from collections.abc import Sequence

import numpy as np

from controller.arrays import Floats, Ints

_ROUNDS = 6
_TRUSTS = (1.0, 0.6)  # in what is heard. The lower damps the echo.

_Tables = list[dict[int, Floats]]  # by light and neighbour: their cost by its choice, then the neighbour's


def agree(own: Sequence[Floats], joint: Sequence[tuple[int, int, Floats]], start: Ints) -> Ints:
    """Choices that cost no more than `start`.

    `own` costs are by light and choice. Each of `joint` is two lights, and their cost by both choices.
    """
    tables: _Tables = [{} for _ in own]
    for first, second, table in joint:
        tables[first][second], tables[second][first] = table, table.T
    choices = _in_turn(own, tables, _told(tables, start))
    for trust in _TRUSTS:
        choices = _adopt(own, tables, choices, _in_turn(own, tables, _exchange(own, tables, trust)))
    return choices


def _told(tables: _Tables, choices: Ints) -> _Tables:
    """What each light hears from neighbours that have chosen."""
    return [{other: table[:, choices[other]] for other, table in own.items()} for own in tables]


def _exchange(own: Sequence[Floats], tables: _Tables, trust: float) -> _Tables:
    heard = [{other: np.zeros(len(costs)) for other in tables[light]} for light, costs in enumerate(own)]
    turns = list(range(len(own)))
    for _ in range(_ROUNDS):
        for light in turns:
            belief = own[light] + sum(heard[light].values())
            for other, table in tables[light].items():
                message = ((trust * belief - heard[light][other])[:, None] + table).min(axis=0)
                heard[other][light] = message - message.min()
        turns.reverse()
    return heard


def _in_turn(own: Sequence[Floats], tables: _Tables, heard: _Tables) -> Ints:
    """Each light chooses by what it has heard, and says so; three times round."""
    choices = np.zeros(len(own), dtype=np.int64)
    for light in 3 * list(range(len(own))):
        choices[light] = np.argmin(own[light] + sum(heard[light].values()))
        for other, table in tables[light].items():
            heard[other][light] = table[choices[light]]
    return choices


def _adopt(own: Sequence[Floats], tables: _Tables, old: Ints, new: Ints) -> Ints:
    """Each connected set of lights that would change does so if that pays."""
    choices, undecided = old.copy(), set(np.flatnonzero(old != new).tolist())
    while undecided:
        group, extra = [undecided.pop()], 0.0
        for light in group:
            extra += own[light][new[light]] - own[light][old[light]]
            for other, table in tables[light].items():
                counted_twice = old[other] != new[other]
                extra += (table[new[light], new[other]] - table[old[light], old[other]]) / (1 + counted_twice)
                if other in undecided:
                    undecided.remove(other)
                    group.append(other)
        choices[group] = (new if extra < 0 else old)[group]
    return choices
