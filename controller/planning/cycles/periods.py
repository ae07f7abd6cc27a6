"""Plans for whole periods of the day, from the traffic that a run has seen."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.arrays import Ints
from controller.planning.cycles.loads import Bounds, Loads, Sample, Streams
from controller.planning.cycles.splits import split
from controller.planning.cycles.timetable import next_lengths
from controller.planning.cycles.waves import Wave, coordinate

_REFINEMENTS = 3
_MOST_CYCLES = 100  # of a transition
_LEEWAY = 5  # s by which its cycles may exceed a fixed one


class TimingPlan(NamedTuple):
    cycles: Ints
    offsets: Ints
    greens: Ints
    loads: Loads


def plan_for(bounds: Bounds, samples: Sequence[Sample]) -> TimingPlan:
    loads, streams = _typical(samples)
    wave = None
    for _ in range(_REFINEMENTS):
        wave = coordinate(bounds, loads, streams, wave)
    assert wave
    return TimingPlan(wave.cycles, wave.offsets, split(bounds, loads, wave.cycles[None])[0][0], loads)


def transition(bounds: Bounds, light: int, old: TimingPlan, new: TimingPlan, time: float) -> tuple[int, list[Ints]]:
    """When the light first starts a cycle after `time`, and the greens of each cycle until it is in step with `new`."""
    now = start = math.ceil(time) + int((old.offsets[light] - math.ceil(time)) % old.cycles[light])
    if bounds.shortest[light] == bounds.longest[light]:  # No offset can change at a fixed cycle.
        laps = (np.add.reduceat(greens + bounds.change, bounds.stages[:-1]) for greens in (bounds.least, bounds.most))
        bounds = bounds._replace(shortest=next(laps), longest=np.minimum(next(laps), bounds.longest + _LEEWAY))
    chosen, cycles = np.arange(len(new.cycles)) == light, list[Ints]()
    while (now - new.offsets[light]) % new.cycles[light] and len(cycles) < _MOST_CYCLES:
        lengths = next_lengths(bounds, Wave(new.cycles, new.offsets), now * chosen) * chosen
        cycles.append(split(bounds, new.loads, lengths[None])[0][0][bounds.stages[light] : bounds.stages[light + 1]])
        now += int(lengths[light])
    return start, cycles


def _typical(samples: Sequence[Sample]) -> tuple[Loads, Streams]:
    """What the mean vehicle meets: a sample counts by its traffic, so that an empty hour does not thin the peak."""
    weights = [(sample.end - sample.begin) * sample.loads.rate.sum() + 1e-9 for sample in samples]
    columns = zip(*(sample.loads for sample in samples), strict=True)
    loads = Loads(*(np.average(column, axis=0, weights=weights) for column in columns))
    ratio = np.average([sample.streams.ratio for sample in samples], axis=0, weights=weights)
    return loads, samples[0].streams._replace(ratio=ratio)


def divide(samples: Sequence[Sample], count: int) -> list[float]:
    """When to switch plans, so that the flows vary least within each of `count` periods."""
    seconds = np.array([sample.end - sample.begin for sample in samples])
    rates = np.sqrt([sample.loads.rate for sample in samples])  # The root evens out the noise of counting.
    time, moment = (
        np.append(0.0, seconds.cumsum()),
        np.vstack([0 * rates[0], (seconds[:, None] * rates).cumsum(axis=0)]),
    )
    # By the number of samples covered: the most variance that so many periods explain, and where they start.
    best: dict[int, tuple[float, list[int]]] = {0: (0.0, [])}
    for _ in range(count):
        best = {
            stop: max(
                (gain + ((moment[stop] - moment[start]) ** 2).sum() / (time[stop] - time[start]), [*starts, start])
                for start, (gain, starts) in best.items()
                if start < stop
            )
            for stop in range(min(best) + 1, len(samples) + 1)
        }
    return [samples[start].begin for start in best[len(samples)][1][1:]]
