"""A run's `traffic.json`: the counts and estimates that a fixed-time plan can be made from."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from adapters.signals.lights import Light, in_order
from controller.arrays import Floats
from controller.errors import GreensplitError
from controller.estimation.observation import Observation
from controller.model.links import LinkModel
from controller.network import Lights, Network, total
from controller.planning.cycles.loads import Bounds, Loads, Sample, Streams, bounds_of, loads_of, streams_of

NAME = "traffic.json"
FORMAT = 2  # Without a user's rules, it is written as format 1, which lacks their columns.
_RULES = ("fixed", "group")
_EVERY = 300.0  # s
_KEYS = {"penalty": "toll", "travel_time": "lag"}  # where the file's name differs from the field's
_FIELDS = {key: name for name, key in _KEYS.items()}


class Census:
    """For as long as the lights keep these programs."""

    def __init__(self, lights: Sequence[Light], network: Network, entered: Floats, now: float) -> None:
        self.lights, self._network = [in_order(light) for light in lights], network
        self._stages = [stage for light in self.lights for stage in light.stages]
        self._kept = np.array([stage.rejoins is None for light in lights for stage in light.stages])
        self._begin = self._now = self._sampled = now
        self._entered = entered
        self._model: LinkModel | None = None
        self._samples: list[dict[str, Any]] = []

    @property
    def seconds(self) -> float:
        return self._now - self._begin

    def update(self, seen: Observation) -> None:
        self._now, self._model = seen.time, seen.model
        if seen.time >= self._sampled + _EVERY:
            self._sample(seen.model)

    def close(self) -> None:
        """A light has changed its program. The last few minutes are left out."""
        self._model = None

    def write(self, run: Path) -> None:
        if self._now > self._sampled and self._model:
            self._sample(self._model)
        names = [light.name for light in self.lights]
        ruled = self._network.rules is not None
        bounds = {name: values for name, values in _plain(self._bounds()).items() if ruled or name not in _RULES}
        record = {"format": FORMAT if ruled else 1, "lights": names, "bounds": bounds, "samples": self._samples}
        (run / NAME).write_text(json.dumps(record, separators=(",", ":")) + "\n")

    def _bounds(self) -> Bounds:
        """Of the lights as a fixed plan runs them: in order, and within limits that need no guard."""
        lights, kept = self._network.lights, self._kept
        least, most = np.array([(stage.minimum, stage.maximum) for stage in self._stages]).T
        lap = Lights(
            lights.names,
            lights.wait_limit,
            lights.changes[kept],
            lights.light[kept],
            least,
            most,
            lights.change_time[kept],
            lights.run_on[kept],
        )
        return bounds_of(replace(self._network, lights=lap))

    def _sample(self, model: LinkModel) -> None:
        rates = np.maximum(0.0, model.entered - self._entered) / (self._now - self._sampled)
        loads, streams = loads_of(self._network, model, rates), streams_of(self._network, model)
        # What the measured greens moved, a fixed plan moves in its own minimum greens.
        lights, services, places = (
            self._network.lights,
            self._network.services,
            max(len(light.stages) for light in self.lights),
        )
        least = np.zeros(len(self._kept))
        least[self._kept] = [stage.minimum for stage in self._stages]
        gain = np.where(self._kept, least - lights.min_green, -lights.min_green)[services.stage] * model.saturation_flow
        base = np.maximum(0.0, loads.base + total(services.cell, gain, len(rates)))
        loads = loads._replace(base=base, flow=loads.flow[:, :places], share=loads.share[:, :places])
        self._samples.append(
            {"begin": self._sampled, "end": self._now, "loads": _plain(loads), "streams": _plain(streams)}
        )
        self._sampled, self._entered = self._now, model.entered


def _plain(arrays: Bounds | Loads | Streams) -> dict[str, list[Any]]:
    return {_KEYS.get(name, name): values.round(4).tolist() for name, values in arrays._asdict().items()}


def read_census(run: Path) -> tuple[list[str], Bounds, list[Sample]] | None:
    """None for a run that had no detectors, or is of version 0.1."""
    if not (run / NAME).exists():
        return None
    try:
        record = json.loads((run / NAME).read_text())
        if record["format"] not in (1, FORMAT):
            raise GreensplitError(
                f"{run / NAME} has format {record['format']}, and this greensplit reads {FORMAT}. Upgrade greensplit."
            )
        columns = dict.fromkeys(_RULES, [0] * len(record["lights"])) | record["bounds"]
        bounds = Bounds(**{name: np.array(values, dtype=np.int64) for name, values in columns.items()})
        samples = [_sample(each, bounds) for each in record["samples"]]
        _check(record["lights"], bounds)
    except (OSError, ValueError, KeyError, TypeError, AttributeError, IndexError, OverflowError) as error:
        raise GreensplitError(f"{run / NAME} is damaged. Run the scenario again.") from error
    return (record["lights"], bounds, samples) if samples else None


def _sample(record: dict[str, Any], bounds: Bounds) -> Sample:
    cells, places = int(bounds.cells[-1]), int(np.diff(bounds.stages).max())
    shapes = {"flow": (cells, places), "share": (cells, places)}
    loads = Loads(
        **{
            _FIELDS.get(k, k): np.array(v, dtype=np.float64).reshape(shapes.get(k, cells))
            for k, v in record["loads"].items()
        }
    )
    kinds: dict[str, Any] = {"source": np.int64, "target": np.int64}
    streams = Streams(
        **{_FIELDS.get(k, k): np.array(v, dtype=kinds.get(k, np.float64)) for k, v in record["streams"].items()}
    )
    ends = np.concatenate([streams.source, streams.target])
    sound = all(np.isfinite(values).all() and (values >= 0).all() for values in (*loads, *streams))
    if not sound or len({len(column) for column in streams}) > 1 or (ends >= cells).any():
        raise ValueError
    return Sample(float(record["begin"]), float(record["end"]), loads, streams)


def _check(names: list[str], bounds: Bounds) -> None:
    """Compiled code trusts these numbers."""
    sizes = [len(names) + 1] * 2 + [len(names)] * 2 + [bounds.stages[-1]] * 3 + [len(names)] * 2
    ordered = (
        (np.diff(bounds.stages) > 0).all()
        and (np.diff(bounds.cells) >= 0).all()
        and not bounds.stages[0] | bounds.cells[0]
    )
    lap = np.add.reduceat(bounds.least + bounds.change, bounds.stages[:-1])
    if (
        [len(values) for values in bounds] != sizes
        or not ordered
        or (lap > bounds.shortest).any()
        or (np.maximum(bounds.shortest, bounds.fixed) > bounds.longest).any()
        or bounds.least.min() < 1
    ):
        raise ValueError
