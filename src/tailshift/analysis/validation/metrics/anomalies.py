"""Metrics of the departures from a smooth mean, in the data's units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tailshift.analysis.validation.metrics.metric import Limits, Measured, Metric, with_influence
from tailshift.core.arguments import Floats
from tailshift.core.errors import UntestableError
from tailshift.core.status import Outcome

_RARE, _SPELL = 0.99, 0.9
_MIN_BEYOND = 6
# The terms of the smooth mean over the years.
_FITTED_YEARS = 4


@dataclass(frozen=True)
class Anomalies:
    """One trajectory's `departures` (year, day), with NaN at the gaps."""

    departures: Floats
    sign: int | None
    """-1 for the lower tail, and None where the data have no such tail."""
    amounts: Floats | None = None
    """The values themselves, where a spell is one of those: a dry day is never a wet spell."""

    @cached_property
    def counts(self) -> NDArray[np.intp]:
        return (~np.isnan(self.departures)).sum(axis=1)

    def turned(self) -> Floats:
        if self.sign is None:
            raise UntestableError("the data have no such tail", Outcome.NOT_APPLICABLE)
        return self.sign * self.departures


def _ratio(above: NDArray, below: NDArray) -> tuple[float, Floats]:
    """The ratio of two sums over the years, and each year's influence on it."""
    ratio, n = above.sum() / below.sum(), int(np.count_nonzero(below))
    return ratio, (above - ratio * below) / below.sum() * np.sqrt(n / max(n - _FITTED_YEARS, 1))


def _variability(anomalies: Anomalies) -> Measured:
    variance, influence = _ratio(np.nansum(anomalies.departures**2, axis=1), anomalies.counts)
    return with_influence(np.sqrt(variance), influence / (2 * np.sqrt(variance)))


def _quantile(anomalies: Anomalies) -> Measured:
    x, reach = anomalies.turned(), (1 - _RARE) / 2
    if (1 - _RARE) * anomalies.counts.sum() < _MIN_BEYOND:
        raise UntestableError("too few values for the quantile", Outcome.TOO_FEW_EXCEEDANCES)
    low, quantile, high = np.quantile(x[~np.isnan(x)], [_RARE - reach, _RARE, _RARE + reach])
    _, influence = _ratio((x > quantile).sum(axis=1), anomalies.counts)
    return with_influence(quantile, influence * (high - low) / (2 * reach))


def _spell_length(anomalies: Anomalies) -> Measured:
    """Days in spells over spells ended. Only days with a known next day count, so gaps end none."""
    x = anomalies.turned()
    if x.shape[1] <= 12:
        raise UntestableError("spells need daily data", Outcome.NOT_APPLICABLE)
    x = x if anomalies.amounts is None else anomalies.amounts
    threshold = np.quantile(x[~np.isnan(x)], _SPELL)
    is_in = (x[:, :-1] > threshold) & ~np.isnan(x[:, 1:])
    ends = (is_in & (x[:, 1:] <= threshold)).sum(axis=1)
    if np.count_nonzero(ends) < _MIN_BEYOND:
        raise UntestableError("too few spells", Outcome.TOO_FEW_EXCEEDANCES)
    return with_influence(*_ratio(is_in.sum(axis=1), ends))


METRICS = (
    Metric(
        "variability",
        "standard deviation of the anomalies",
        words="the variability",
        sample="anomalies",
        measure=_variability,
        units=None,
        group="extremes",
        limits=Limits(0.15, 0.3, "share"),
        errs=("too small", "too large"),
    ),
    Metric(
        "anomaly_quantile",
        "size of the anomaly passed once in 100 values",
        words="the size of rare anomalies",
        sample="anomalies",
        measure=_quantile,
        units=None,
        group="extremes",
        limits=Limits(0.15, 0.3, "share"),
        errs=("too small", "too large"),
    ),
    Metric(
        "spell_length",
        "mean length of a spell among the most extreme tenth of the days",
        words="the length of spells",
        sample="anomalies",
        measure=_spell_length,
        units="d",
        group="extremes",
        limits=Limits(0.15, 0.3, "share"),
        errs=("too short", "too long"),
    ),
)
