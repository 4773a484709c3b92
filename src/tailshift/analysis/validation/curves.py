"""Running record ratios of the observations, and the band in which the model would have them."""

from dataclasses import dataclass

import numpy as np

from tailshift.analysis.validation.metrics.records import steadied, unsteadied
from tailshift.core.arguments import Floats
from tailshift.records.recent import RECENT_YEARS

BAND_DRAWS = 199


@dataclass(frozen=True)
class Counts:
    """Forward upper and lower records over all the common years. Sites add up."""

    actual: Floats
    """(trajectory, 2, year), the observations first."""
    expected: Floats
    """(trajectory, 1, year)."""
    resampled: Floats
    """(2, draw, 2, year): the observations and the model's mean. No draws for a large ensemble."""

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.actual + other.actual,
            self.expected + other.expected,
            self.resampled + other.resampled,
        )

    def times(self, weight: float) -> "Counts":
        return Counts(weight * self.actual, weight * self.expected, weight * self.resampled)


def curves(counts: Counts) -> Floats:
    """`(4, 2, year)`: observed, model, and the low and high edge of the band."""
    expected = _running(counts.expected)
    expected[expected <= 0] = np.nan
    ratios = _running(counts.actual) / expected
    model = ratios[1:].mean(axis=0)
    if counts.resampled.size:
        observed_draws, model_draws = steadied(_running(counts.resampled) / expected[:2, None])
        low, high = unsteadied(steadied(model) + _central(observed_draws - model_draws))
    else:
        low, high = _central(ratios[1:])
    return np.stack([ratios[0], model, low, high])


def band_coverage(n: int) -> float:
    """The chance that one more of `n` exchangeable values falls within their band."""
    return 1 - 2 * _edge_rank(n) / (n + 1)


def _edge_rank(n: int) -> int:
    return max((n + 1) // 40, 1)


def _central(values: Floats) -> Floats:
    rank = _edge_rank(len(values))
    return np.sort(values, axis=0)[[rank - 1, -rank]]


def _running(by_year: Floats) -> Floats:
    total = by_year.copy()
    for lag in range(1, RECENT_YEARS):
        total[..., lag:] += by_year[..., :-lag]
    return total
