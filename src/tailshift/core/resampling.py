"""Resampled p-values that stop early, and one p-value for several tests on the same resamples."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailshift.core.arguments import Floats

# Stopping at this many exceedances leaves a p-value a relative standard error of 10% at most.
EXCEEDANCES = 100
# The mean and SD behind a z score come from at least this many resamples.
_MIN_RESAMPLES = 500


@dataclass(frozen=True)
class Resampled:
    """Several tests on one stream of resamples. The last axis of each array is the test."""

    pvalue: Floats
    n_resamples: NDArray[np.int64]
    observed: Floats
    null: Floats
    two_sided: bool

    def z(self, test: int) -> float:
        """The observed statistic in standard deviations of the resamples; NaN if they are equal."""
        null = self._own_resamples(test)
        if np.ptp(null) <= _tolerance(self.observed[test]):
            return np.nan
        return float((self.observed[test] - null.mean()) / null.std(ddof=1))

    def critical(self, test: int, alpha: float) -> float:
        """The value that the statistic must pass at level `alpha`; NaN with too few resamples."""
        null = self._own_resamples(test)
        above = int(alpha * (len(null) + 1) + 1e-9)
        return float(np.sort(null)[-above]) if above else np.nan

    def _own_resamples(self, test: int) -> Floats:
        return self.null[: max(self.n_resamples[test], _MIN_RESAMPLES), test]


def resample(
    observed: Floats,
    batches: Iterable[Floats],
    *,
    two_sided: bool = False,
    stop_early: bool = True,
) -> Resampled:
    """P-values of statistics that are large, or for `two_sided` ones far from 0, under change.

    A test stops at the resample that gives its h-th exceedance, the n-th say, with p = h / n
    (Besag and Clifford, 1991). Otherwise p = (exceedances + 1) / (resamples + 1). So no test's
    result depends on the other tests or on the size of the batches.
    """
    threshold = (np.abs(observed) if two_sided else observed) - _tolerance(observed)
    exceedances, stops = np.zeros((2, len(observed)), np.int64)
    drawn, kept = 0, []
    for batch in batches:
        kept.append(batch)
        exceeds = (np.abs(batch) if two_sided else batch) >= threshold
        before, exceedances = exceedances, exceedances + exceeds.sum(axis=0)
        if stop_early:
            for test in np.flatnonzero((exceedances >= EXCEEDANCES) & (stops == 0)):
                last = np.flatnonzero(exceeds[:, test])[EXCEEDANCES - before[test] - 1]
                stops[test] = drawn + last + 1
        drawn += len(batch)
        if drawn >= _MIN_RESAMPLES and stops.all():
            break
    used = np.where(stops > 0, stops, drawn)
    pvalue = np.where(stops > 0, EXCEEDANCES / used, (exceedances + 1) / (drawn + 1))
    return Resampled(pvalue, used, observed, np.concatenate(kept), two_sided)


def combine(result: Resampled, tests: list[int]) -> tuple[float, float, int]:
    """Fisher's -2 sum(ln p) of `tests`, its p-value, and the number of resamples behind it.

    Each resample is given the p-values that it would have had as the data, so the reference
    distribution has the tests' own dependence (Pesarin's nonparametric combination).
    """
    used = min(len(result.null), max(int(result.n_resamples[tests].max()), _MIN_RESAMPLES))
    fisher = np.zeros(used + 1)
    for test in tests:
        values = np.append(result.observed[test], result.null[:used, test])
        values = np.abs(values) if result.two_sided else values
        order = np.argsort(values)
        ascending = values[order]
        smaller = np.searchsorted(ascending, ascending - _tolerance(ascending))
        fisher[order] -= 2 * np.log1p(-smaller / (used + 1))
    return float(fisher[0]), float((fisher >= fisher[0] - _tolerance(fisher[0])).mean()), used


def _tolerance(statistic: ArrayLike) -> Floats:
    """A resample that equals the data but for rounding must count as an exceedance."""
    return 1e-9 * np.clip(np.abs(statistic), 1, 1e300)
