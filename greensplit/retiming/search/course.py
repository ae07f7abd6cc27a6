"""The course of a search: a field of starting plans, rounds of probes from the best, and a final between the rounds."""

from collections.abc import Callable, Generator, Sequence
from itertools import count

from greensplit.retiming.search.modelled import PeriodModel
from greensplit.retiming.search.probes import RUNS, Round
from greensplit.retiming.search.simulator import Delays
from greensplit.retiming.search.starts import existing
from greensplit.retiming.timings.frames import Frame, Plan, Setting, shared_cycles

LEAST = 4  # simulations
_COMMON, _ALONE = (1.0, 1.3, 0.85, 1.15, 1.6, 0.7, 2.0), (1.0, 1.3)  # of the cycles that the model likes best
_FINALISTS, _FINAL_SEEDS = 4, 2

# It asks for plans to be simulated on its next seed, is told their delays, and returns the best plan.
Course = Generator[list[Plan], list[Delays], Plan]


def course(
    frames: Sequence[Frame],
    model: PeriodModel,
    webster: Sequence[Setting] | None,
    may_keep: bool,
    left: Callable[[], int],
) -> Course:
    """`left` tells how many simulations the budget still has. If it `may_keep` programs, a plan may leave out lights.

    How many plans it asks for depends on `left` alone, so that the periods of a day can share their simulations.
    """
    field = _field(frames, model, webster, may_keep)[: max(LEAST, left() // 2)]
    delays = yield field
    ranked = sorted(zip(field, delays, strict=True), key=lambda each: each[1].total)
    if left() < _FINALISTS:
        return ranked[0][0]
    field = [*(plan for plan, _ in ranked[: _FINALISTS - 1]), _blend(frames, model, ranked)]
    first = [own.total for _, own in ranked[: _FINALISTS - 1]]
    second = [own.total for own in (yield field)]
    # The blend has run on only the second seed. On the first, it is taken to do as well beside the others.
    first.append(second[-1] * sum(first) / (sum(second[:-1]) or 1.0))
    steps = [field[min(range(len(field)), key=lambda k: first[k] + second[k])]]
    reach = [1.0] * len(frames)
    for number in count():
        if left() < RUNS + _FINALISTS * min(_FINAL_SEEDS, number):
            break
        probes = Round(frames, model, steps[-1], number, reach)
        steps.append(probes.improved((yield probes.plans())))
    finalists = [*steps[:0:-1][:2], *steps[len(steps) // 2 : -2][:1], steps[0]]
    totals = [0.0] * len(finalists)
    while len(finalists) > 1 and left() >= len(finalists):
        totals = [total + own.total for total, own in zip(totals, (yield finalists), strict=True)]
    return finalists[totals.index(min(totals))]


def _field(
    frames: Sequence[Frame], model: PeriodModel, webster: Sequence[Setting] | None, may_keep: bool
) -> list[Plan]:
    common, alone = model.best_cycles()
    present = _lawful(frames, [existing(frame) for frame in frames])
    if may_keep:  # A fixed program is as good as its nearest setting, which can also be improved.
        kept = [f.program.kind != "static" and f.actuated and not f.nema and not f.light.limits.stated for f in frames]
        present = tuple(None if keeps else own for keeps, own in zip(kept, present, strict=True))
    modelled = [[factor * common] * len(frames) for factor in _COMMON]
    modelled[1:1] = [[factor * cycle for cycle in alone] for factor in _ALONE]
    given = [_lawful(frames, settings) for settings in (model.own(), webster or model.own())]
    return [present, *given, *(tuple(model.timed(cycles)) for cycles in modelled)]


def _lawful(frames: Sequence[Frame], settings: Sequence[Setting]) -> Plan:
    """With one cycle for each group of the settings."""
    cycles = shared_cycles(frames, [frame.cycle(own.splits) for frame, own in zip(frames, settings, strict=True)])
    return tuple(
        frame.resplit(own, frame.scaled(own.splits, cycle))
        for frame, own, cycle in zip(frames, settings, cycles, strict=True)
    )


def _blend(frames: Sequence[Frame], model: PeriodModel, ranked: Sequence[tuple[Plan, Delays]]) -> Plan:
    """Each light as in the plan that did best on its own roads."""
    best = [min(ranked, key=lambda each: each[1].at([k]))[0][k] for k in range(len(frames))]
    lawful = _lawful(frames, [own or existing(frame) for frame, own in zip(frames, best, strict=True)])
    found = model.coordinated([own.splits for own in lawful if own])
    return tuple(own and new for own, new in zip(best, found, strict=True))
