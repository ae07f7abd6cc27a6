"""Means and paired differences over seeds, with 95% confidence intervals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import stdtrit

from greensplit.studies.study import Result

Samples = Mapping[int, float]  # by seed
MOST_TO_SETTLE = 1000


@dataclass(frozen=True)
class Estimate:
    mean: float
    margin: float | None  # half of Student's 95% interval; None for one seed
    seeds: int

    @property
    def clear(self) -> bool:
        """Whether the interval leaves out zero."""
        return self.margin is not None and abs(self.mean) > self.margin

    @property
    def seeds_to_settle(self) -> int | None:
        """The seeds in all that would make it clear four times in five, were the mean and the spread as measured.

        None if it is clear, has no interval, or would take more than `MOST_TO_SETTLE`.
        """
        if self.clear or not self.margin:
            return None
        spread = self.margin * np.sqrt(self.seeds) / stdtrit(self.seeds - 1, 0.975)
        counts, reach = _reach()
        enough = counts[(counts > self.seeds) & (reach * spread <= abs(self.mean))]
        return int(enough[0]) if len(enough) else None


@cache
def _reach() -> tuple[np.ndarray, np.ndarray]:
    """By number of seeds, the least difference that they find four times in five, in standard deviations."""
    counts = np.arange(2, MOST_TO_SETTLE + 1)
    return counts, (stdtrit(counts - 1, 0.975) + stdtrit(counts - 1, 0.8)) / np.sqrt(counts)


def estimate(values: Sequence[float]) -> Estimate | None:
    return estimates(np.array(values, dtype=float)[:, None])[0] if len(values) else None


def estimates(table: np.ndarray) -> list[Estimate | None]:
    """One for each column. A row is a seed, with NaN where it has no value."""
    counts = np.count_nonzero(~np.isnan(table), axis=0)
    means = np.nansum(table, axis=0) / np.maximum(counts, 1)
    freedom = np.maximum(counts - 1, 1)
    variances = np.nansum((table - means) ** 2, axis=0) / freedom
    margins = stdtrit(np.arange(1, len(table) + 1), 0.975)[freedom - 1] * np.sqrt(variances / (freedom + 1))
    return [
        Estimate(mean, margin if count > 1 else None, count) if count else None
        for mean, margin, count in zip(means.round(9).tolist(), margins.round(9).tolist(), counts.tolist(), strict=True)
    ]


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
