"""Annual and seasonal figures of one site that gaps do not bias."""

import numpy as np
from numpy.typing import NDArray

from tailshift.core.columns import column_means, row_means
from tailshift.core.months import SEASON_MONTHS

# The maxima of less of a season lie where the law of whole years' maxima is hardly known.
_LEAST_COVERAGE = 0.5
# Beyond this quantile of the other years. Few short years pass it, so they bias a level little.
_REAL_EXTREME = 0.9


def observed_span(x: NDArray[np.floating]) -> slice:
    """The rows from the first year with data to the last."""
    if x.size and not (np.isnan(x[0]).all() or np.isnan(x[-1]).all()):
        return slice(0, len(x))
    rows = np.flatnonzero(~np.isnan(x).all(axis=1))
    return slice(int(rows[0]), int(rows[-1]) + 1) if rows.size else slice(0, 0)


def complete_years(x: NDArray[np.floating], min_fraction: float) -> NDArray[np.bool_]:
    """Years that hold `min_fraction` of the days that this site ever observes."""
    valid = ~np.isnan(x)
    return _is_complete(valid.sum(axis=1), np.count_nonzero(valid.any(axis=0)), min_fraction)


def _is_complete(
    sizes: NDArray, n_days: int | np.integer, min_fraction: float
) -> NDArray[np.bool_]:
    return sizes >= max(1, min_fraction * n_days - 1e-9)


def annual_means(x: NDArray[np.floating], min_fraction: float) -> NDArray[np.float64]:
    """Mean of each complete year, from anomalies, so that a missing winter does not warm it."""
    values = np.array(x, np.float64, order="C")
    climate, n_years = column_means(values)
    (anomalies, sizes), n_days = row_means(values, climate), np.count_nonzero(n_years)
    is_complete = _is_complete(sizes, n_days, min_fraction)
    return np.where(is_complete, anomalies + climate.sum() / max(n_days, 1), np.nan)


def annual_maxima(x: NDArray[np.floating], min_fraction: float) -> NDArray[np.float64]:
    """Maximum of each complete year that also holds most of the days on which maxima fall."""
    complete = complete_years(x, min_fraction)
    if not complete.any():
        return np.full(len(x), np.nan)
    maxima = np.fmax.reduce(x, axis=1).astype(np.float64)
    peaks = (x == maxima[:, None])[complete].sum(axis=0)
    has_peak_days = (~np.isnan(x) * peaks).sum(axis=1) >= min_fraction * peaks.sum() - 1e-9
    return np.where(complete & has_peak_days, maxima, np.nan)


def fold_season(
    x: NDArray[np.floating], months: NDArray[np.integer], season: str
) -> NDArray[np.floating]:
    """The days of one of `SEASON_MONTHS`, in time order, with the same rows as `x`.

    A season that crosses the year's boundary belongs to the row in which it ends. Its first row
    would be partial, so it is NaN.
    """
    parts = [np.flatnonzero(months == month) for month in SEASON_MONTHS[season]]
    columns = np.concatenate(parts)
    folded = x[:, columns].copy()
    from_year_before = columns > columns[-1]
    if from_year_before.any():
        folded[1:, from_year_before] = x[:-1, columns[from_year_before]]
        folded[0] = np.nan
    return folded


def from_july(x: NDArray[np.floating], months: NDArray[np.integer]) -> NDArray[np.floating]:
    """Calendar years as years from July to June, each in the row in which it ends.

    The last July to December makes one row more.
    """
    late = months >= 7
    gaps = np.full((1, x.shape[1]), np.nan, x.dtype)
    return np.hstack([np.vstack([gaps, x])[:, late], np.vstack([x, gaps])[:, ~late]])


def with_leap_days(
    x: NDArray[np.floating], leap_days: NDArray[np.floating], months: NDArray[np.integer]
) -> NDArray[np.floating]:
    """For maxima: 28 February takes the value of the 29th where that is higher."""
    column, x = np.flatnonzero(months == 2)[-1], x.copy()
    x[:, column] = np.fmax(x[:, column], leap_days)
    return x


def covered_maxima(
    x: NDArray[np.floating], min_fraction: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each year's maximum, and the share of the season of maxima that the year holds.

    A year with under half of that season counts only if its maximum is a real extreme, and then as
    a whole year. Otherwise both numbers are NaN.
    """
    valid, maxima = ~np.isnan(x), np.fmax.reduce(x, axis=1).astype(np.float64)
    whole = complete_years(x, min_fraction)
    is_peak = (x == maxima[:, None])[whole]
    season = (is_peak / is_peak.sum(axis=1, keepdims=True)).sum(axis=0) + 1e-9
    if half := x.shape[1] // 24:  # Few years have their maximum on any one day, so take a month.
        around = np.r_[season[-half:], season, season[:half]]
        season = np.convolve(around, np.ones(2 * half + 1), "valid")
    season *= valid.any(axis=0)
    coverage = 1 - (~valid * season).sum(axis=1) / max(season.sum(), 1e-300)
    is_covered = (coverage >= min(_LEAST_COVERAGE, min_fraction)) & valid.any(axis=1)
    has_both = is_covered.any() and not is_covered.all()
    is_extreme = has_both and maxima > np.quantile(maxima[is_covered], _REAL_EXTREME)
    coverage = np.where(is_covered, coverage, np.where(is_extreme, 1, np.nan))
    return np.where(np.isnan(coverage), np.nan, maxima), coverage
