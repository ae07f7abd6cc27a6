"""Means and paired differences over seeds, with 95% confidence intervals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from greensplit.studies.study import Result

Samples = Mapping[int, float]  # by seed


@dataclass(frozen=True)
class Estimate:
    mean: float
    margin: float | None  # half of Student's 95% interval; None for one seed
    seeds: int

    @property
    def clear(self) -> bool:
        """Whether the interval leaves out zero."""
        return self.margin is not None and abs(self.mean) > self.margin


def estimate(values: Sequence[float]) -> Estimate | None:
    if not (count := len(values)):
        return None
    margin = float(stdtrit(count - 1, 0.975) * np.std(values, ddof=1) / np.sqrt(count)) if count > 1 else None
    return Estimate(float(np.mean(values)), margin, count)


def paired(samples: Samples, baseline: Samples) -> Estimate | None:
    """The difference from the baseline, over the seeds that both finished."""
    return estimate([value - baseline[seed] for seed, value in samples.items() if seed in baseline])


def samples(results: Sequence[Result], scenario: str, controller: str, measure: str) -> Samples:
    return {
        result.summary["seed"]: value
        for result in results
        if (result.scenario, result.controller) == (scenario, controller)
        if result.summary and (value := result.measures.get(measure)) is not None
    }
