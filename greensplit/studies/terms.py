"""The controllers and seeds that a study is asked for."""

import numbers
from collections import Counter
from collections.abc import Mapping
from functools import partial

from controller.errors import GreensplitError
from greensplit.arguments import as_list, as_whole, refusal
from greensplit.runs.catalogue import Choice, is_plan_file, read_competitor
from greensplit.runs.own.controller import can_choose
from greensplit.studies.names import numbered

SEEDS, MOST_SEEDS = 5, 10_000


def read_seeds(seeds: object) -> list[int]:
    """A number stands for the seeds from 1 to it."""
    if isinstance(seeds, numbers.Integral):
        return list(range(1, as_whole("seeds", seeds, 1, MOST_SEEDS) + 1))
    wanted = f"a number of seeds, or a list of 1 to {MOST_SEEDS} seeds such as [3, 5]"
    if isinstance(seeds, range) and len(seeds[: MOST_SEEDS + 1]) > MOST_SEEDS:
        raise refusal("seeds", seeds, wanted)
    found = [as_whole("a seed", seed, 0) for seed in as_list("seeds", seeds, wanted)]
    if not 1 <= len(found) <= MOST_SEEDS:
        raise refusal("seeds", seeds, wanted)
    if twice := [seed for seed, times in Counter(found).items() if times > 1]:
        raise GreensplitError(f"seed {twice[0]} is given twice, which would narrow the intervals falsely. Keep one.")
    return found


def read_controllers(controllers: object) -> dict[str, Choice]:
    """By label, from a dict, a list or one alone."""
    if isinstance(controllers, Mapping):
        labels, given = list(controllers), list(controllers.values())
    else:
        alone = can_choose(controllers) or isinstance(controllers, str | partial) or is_plan_file(controllers)
        wanted = "a list of controllers, or a dict of them by label"
        given = [controllers] if alone else as_list("controllers", controllers, wanted)
        labels = numbered(map(_label, given))
    for label in labels:
        if not isinstance(label, str) or not label.strip() or not label.isprintable():
            raise refusal("a controller's label", label, "text on one line")
    return dict(zip(map(str, labels), map(read_competitor, given), strict=True))


def _label(choice: object) -> str:
    if isinstance(choice, str) or is_plan_file(choice):
        return str(choice) or "''"
    kind = choice.func if isinstance(choice, partial) else choice
    return (kind if isinstance(kind, type) else type(kind)).__name__
