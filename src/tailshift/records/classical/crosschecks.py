"""Rank tests of the centre of one series, which readers expect beside the record tests."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tailshift.core.arguments import (
    Floats,
    as_matrix,
    as_testable,
    as_times,
    check_choice,
    check_fraction,
)
from tailshift.core.errors import InputError, UntestableError


@dataclass(frozen=True)
class SenSlope:
    """A line fitted by the median of the slopes.

    Attributes
    ----------
    slope
        Per unit of time.
    intercept
        The line's value at time 0.
    interval
        The least and the greatest slope of the confidence interval.
    """

    slope: float
    intercept: float
    interval: tuple[float, float]


@dataclass(frozen=True)
class MannKendallResult:
    """The Mann-Kendall test.

    Attributes
    ----------
    statistic
        The z score of `score`.
    pvalue
        From the normal law.
    score
        The number of rising pairs less the falling ones.
    variance
        That of `score` under the null, allowing for ties.
    tau
        Kendall's rank correlation with time.
    """

    statistic: float
    pvalue: float
    score: float
    variance: float
    tau: float


@dataclass(frozen=True)
class PettittResult:
    """Pettitt's test.

    Attributes
    ----------
    statistic
        The largest absolute rank sum, K.
    pvalue
        Pettitt's approximation.
    location
        The number of rows before the change, gaps included.
    """

    statistic: float
    pvalue: float
    location: int


def sen_slope(x: ArrayLike, time: ArrayLike | None = None, *, confidence: float = 0.95) -> SenSlope:
    """The median slope over all pairs of values, per unit of `time` (per row unless given).

    Gaps are skipped but keep their place in time. The interval assumes independent errors, and is
    infinite where the series is too short to bound the slope. Sen (1968).

    Parameters
    ----------
    x
        One series, with NaN for gaps.
    time
        The time of each value, increasing. The default is 1, 2, 3 and so on.
    confidence
        The level of the interval.

    Returns
    -------
    SenSlope
        The line, and an interval for its slope.

    Examples
    --------
    >>> from tailshift import records
    >>> records.sen_slope([10, 11, 30, 13, 14], time=[1980, 1990, 2000, 2010, 2020]).slope
    0.1
    """
    series = _one_series(as_matrix(x))
    check_fraction("confidence", confidence)
    observed = ~np.isnan(series)
    values, times = series[observed], as_times(time, len(series))[observed]
    if len(values) < 2:
        raise UntestableError(f"x is too short: a slope needs 2 values and it has {len(values)}.")
    slopes = np.sort(_pair_differences(values) / _pair_differences(times))
    slope = float(slopes[(len(slopes) - 1) // 2] + slopes[len(slopes) // 2]) / 2
    reach = special.ndtri((1 + confidence) / 2) * np.sqrt(_score_variance(values))
    low, high = round((len(slopes) - reach) / 2) - 1, round((len(slopes) + reach) / 2)
    interval = (
        float(slopes[low]) if low >= 0 else -np.inf,
        float(slopes[high]) if high < len(slopes) else np.inf,
    )
    return SenSlope(slope, float(np.median(values - slope * times)), interval)


def mann_kendall(x: ArrayLike, *, alternative: str = "two-sided") -> MannKendallResult:
    """Test for a monotonic trend; the null is independent values from one distribution.

    Gaps are skipped. The normal approximation allows for ties and has a continuity correction. Mann
    (1945), Kendall (1975).

    Parameters
    ----------
    x
        One series, with NaN for gaps.
    alternative
        "two-sided", "greater" for a rising trend, or "less".

    Returns
    -------
    MannKendallResult
        The z score, its p-value and Kendall's tau.
    """
    series = _one_series(as_testable(x))
    check_choice("alternative", alternative, ("two-sided", "greater", "less"))
    values = series[~np.isnan(series)]
    signs = np.sign(_pair_differences(values))
    score, variance = float(signs.sum()), _score_variance(values)
    step = {"two-sided": np.sign(score), "greater": 1, "less": -1}[alternative]
    z = float((score - step) / np.sqrt(variance))
    tails = {"greater": special.ndtr(-z), "less": special.ndtr(z)}
    pvalue = tails.get(alternative, 2 * min(tails.values()))
    tau = score / np.sqrt(float(signs.size) * np.count_nonzero(signs))
    return MannKendallResult(z, float(pvalue), score, variance, float(tau))


def pettitt(x: ArrayLike) -> PettittResult:
    """Test for one shift in level; the null is independent values from one distribution.

    Gaps are skipped, and `x[:location]` ends on the last value before the shift. The p-value is
    Pettitt's (1979) approximation, which is conservative, and rough above 0.5.

    Parameters
    ----------
    x
        One series, with NaN for gaps.

    Returns
    -------
    PettittResult
        The test, and the place of the shift.
    """
    series = _one_series(as_testable(x))
    rows = np.flatnonzero(~np.isnan(series))
    values, n = series[rows], len(rows)
    ordered = np.sort(values)
    below_less_above = (
        np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right") - n
    )
    process = np.abs(np.cumsum(below_less_above))
    statistic = float(process.max())
    pvalue = min(1.0, 2 * float(np.exp(-6 * statistic**2 / (n**3 + n**2))))
    return PettittResult(statistic, pvalue, int(rows[process.argmax()]) + 1)


def _one_series(x: Floats) -> Floats:
    if x.shape[1] != 1:
        raise InputError(f"x holds {x.shape[1]} series. Pass one, such as the annual means.")
    return x[:, 0]


def _pair_differences(values: Floats) -> Floats:
    return np.subtract.outer(values, values)[np.tri(len(values), k=-1, dtype=bool)]


def _score_variance(values: Floats) -> float:
    n, tied = len(values), np.unique(values, return_counts=True)[1].astype(float)
    return float(n * (n - 1) * (2 * n + 5) - (tied * (tied - 1) * (2 * tied + 5)).sum()) / 18
