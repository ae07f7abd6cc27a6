"""Plans from the traffic model of `cycle`, for the traffic that a run has measured."""

from collections.abc import Sequence

import numpy as np

from controller.arrays import Floats, Ints
from controller.planning.cycles.loads import Bounds, Sample
from controller.planning.cycles.periods import plan_for
from controller.planning.cycles.splits import split
from controller.planning.cycles.waves import coordinate
from greensplit.retiming.timings.frames import Frame, Setting, shared_cycles

_STREAM = 0.01  # vehicles a second from one light to the next, that make them neighbours


class PeriodModel:
    """Its lights are the `frames`, in their order."""

    def __init__(self, frames: Sequence[Frame], bounds: Bounds, samples: Sequence[Sample]) -> None:
        self._frames, self._first = frames, bounds.stages[:-1]
        most = [
            min(frame.most[turn] for turn in turns) if frame.nema else 0
            for frame in frames
            for turns in frame.order.shown[: len(frame.light.cycle.lap)]
        ]
        most_greens = np.maximum(bounds.most, np.array(most) - bounds.change)
        longest = np.minimum([frame.cycles[-1] for frame in frames], self._laps(most_greens + bounds.change))
        shortest = np.maximum([frame.cycles[0] for frame in frames], bounds.shortest)
        self._bounds = bounds._replace(most=most_greens, shortest=shortest, longest=np.maximum(shortest, longest))
        self._own = plan_for(self._bounds, samples)
        self._loads = self._own.loads
        ratio = np.average(
            [s.streams.ratio for s in samples], axis=0, weights=[s.loads.rate.sum() + 1e-9 for s in samples]
        )
        self._streams = streams = samples[0].streams._replace(ratio=ratio)
        self._light = np.repeat(np.arange(len(frames)), np.diff(bounds.cells))  # by cell
        flows = np.zeros((len(frames), len(frames)))
        np.add.at(
            flows, (self._light[streams.source], self._light[streams.target]), ratio * self._loads.rate[streams.source]
        )
        self.neighbours = [np.flatnonzero(row).tolist() for row in flows + flows.T > _STREAM]

    def own(self) -> list[Setting]:
        """What `export` would give: each light weighs its own best cycle against keeping step."""
        return self._settings(self._own.greens, self._own.offsets)

    def best_cycles(self) -> tuple[int, list[int]]:
        """For traffic that arrives at random: the best cycle for all lights, and each light's own."""
        bounds = self._bounds
        offered = np.arange(bounds.shortest.min(), bounds.longest.max() + 1)
        cycles = np.clip(offered[:, None], bounds.shortest, bounds.longest)
        costs = split(bounds, self._loads, cycles)[1]
        return int(offered[costs.sum(axis=1).argmin()]), cycles[
            costs.argmin(axis=0), np.arange(cycles.shape[1])
        ].tolist()

    def timed(self, cycles: Sequence[float]) -> list[Setting]:
        """With these cycles, as far as they are lawful."""
        lawful = shared_cycles(self._frames, cycles)
        greens = split(self._bounds, self._loads, np.clip([lawful], self._bounds.shortest, self._bounds.longest))[0][0]
        settings = zip(self._frames, self._settings(greens, 0 * self._first), lawful, strict=True)
        return self.coordinated([frame.scaled(setting.splits, cycle) for frame, setting, cycle in settings])

    def coordinated(self, splits: Sequence[tuple[int, ...]]) -> list[Setting]:
        """These splits, with offsets."""
        bounds, loads = self._bounds, self._loads
        lengths = [frame.to_stages(own) for frame, own in zip(self._frames, splits, strict=True)]
        greens = np.concatenate(
            [_whole(own, change) for own, change in zip(lengths, self._by_light(bounds.change), strict=True)]
        )
        cycles, more = self._laps(greens + bounds.change), np.zeros((len(splits), loads.flow.shape[1]))
        for light, own in enumerate(self._by_light(greens - bounds.least)):
            more[light, : len(own)] = own
        # With no room to choose greens or cycles, only the offsets are left.
        bounds = bounds._replace(
            least=greens, most=greens, shortest=cycles, longest=cycles, fixed=cycles, group=0 * cycles
        )
        loads = loads._replace(base=np.maximum(0.0, loads.base + (loads.flow * more[self._light]).sum(axis=1)))
        return list(map(Setting, splits, coordinate(bounds, loads, self._streams).offsets.tolist()))

    def _settings(self, greens: Ints, offsets: Ints) -> list[Setting]:
        own = zip(self._frames, self._by_light(greens + self._bounds.change), offsets.tolist(), strict=True)
        return [frame.from_stages(lengths.tolist(), offset) for frame, lengths, offset in own]

    def _by_light(self, by_stage: Ints) -> list[Ints]:
        return np.split(by_stage, self._first[1:])

    def _laps(self, by_stage: Ints) -> Ints:
        return np.add.reduceat(by_stage, self._first)


def _whole(lengths: Sequence[float] | Floats, changes: Ints) -> Ints:
    """The greens of stages with these lengths. The longest takes up the rounding."""
    greens = np.maximum(1, np.round(lengths).astype(np.int64) - changes)
    greens[greens.argmax()] += round(sum(lengths)) - (greens + changes).sum()
    return np.maximum(1, greens)
