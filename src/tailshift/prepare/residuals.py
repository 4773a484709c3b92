"""Scaled residuals: a series less its seasonal mean, trend, persistence and seasonal spread."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import chdtrc

from tailshift.core.arguments import STORED_ROUNDING, as_floats
from tailshift.core.errors import InputError, UntestableError
from tailshift.core.least_squares import REDUNDANT, harmonics, least_squares
from tailshift.core.status import Outcome
from tailshift.prepare.annual import observed_span
from tailshift.prepare.autoregression import (
    Floats,
    fit_autoregression,
    lagged_products,
    standardised_errors,
)


@dataclass(frozen=True)
class _Orders:
    mean_harmonics: int
    trend_harmonics: int
    spread_harmonics: int
    autoregression: int
    ljung_box_lags: int


# By the number of values in a year. Six harmonics give each month a mean of its own.
_ORDERS = {
    365: _Orders(3, 1, 3, 10, 20),
    360: _Orders(3, 1, 3, 10, 20),
    12: _Orders(6, 1, 2, 3, 12),
    1: _Orders(0, 0, 0, 1, 10),
}
# A sharp turn of the mean, such as a monsoon's start, would pass for a season of the tail if it
# were left in. Where the residuals show one at this level, the mean gets this many harmonics.
_SHARP_LEVEL = 0.001
_SHARP_HARMONICS = 10
_MIN_YEARS = 5
_MIN_VALUES_PER_TERM = 5
# A season without variation, such as a dry one, must not drive sigma to zero.
_MIN_VARIANCE_SHARE = 1e-4


@dataclass(frozen=True, eq=False)
class ResidualFit:
    """The model `x = mean + a`, `a[t] = sum(ar[k] * a[t - 1 - k]) + sigma[day] * residual[t]`.

    Attributes
    ----------
    residuals
        The shape of `x`, with unit variance; NaN at the gaps.
    ljung_box
        The residuals' autocorrelation over 20 lags (12 of monthly data, at most 10 of annual).
    ljung_box_p
        Small if autocorrelation is left. NaN if the gaps leave too few lags to tell.
    trend
        The trend that was removed, averaged over the observed days, in units per decade.
    ar
        The autoregressive coefficients, lag 1 first. The process is always stationary.
    sigma
        The innovations' standard deviation by day; interpolated over days never observed.
    mean_harmonics
        Of daily data 3, or 10 if the seasonal mean turns too sharply for 3.
    first_row
        The first row of `x` with data.
    first_mean
        The mean by day in that row; NaN on days never observed.
    slope
        The mean's change per year, by day; NaN on days never observed.
    """

    residuals: Floats
    ljung_box: float
    ljung_box_p: float
    trend: float
    ar: Floats
    sigma: Floats
    mean_harmonics: int
    first_row: int
    first_mean: Floats
    slope: Floats

    def mean(self, row: ArrayLike) -> Floats:
        """The mean of each day in a `row` of `x`, counted from 0, or in each of several rows.

        Rows outside `x` extend the trend; -1 is the year before the first row, not the last row.
        """
        return self.first_mean + (np.asarray(row)[..., None] - self.first_row) * self.slope


def scaled_residuals(x: ArrayLike) -> ResidualFit:
    """Remove the seasonal mean, a linear trend, the autocorrelation and the seasonal spread.

    This is the kind of preprocessing that Dupuis, Sun and Wang (2015) apply before they look for
    changes in the tail. Gaps stay gaps: a value that follows one is compared with what the observed
    past predicts, and scaled by the larger error of that prediction. The null hypothesis of
    `ljung_box_p` is that the residuals are uncorrelated.

    Parameters
    ----------
    x
        An array `(year, day)`, with 365, 360, 12 or 1 values a year and NaN for gaps.

    Returns
    -------
    ResidualFit
        The residuals, and the model that was removed.

    Raises
    ------
    UntestableError
        If the series is too short, or has no variation about its mean.

    Examples
    --------
    >>> import numpy as np
    >>> from tailshift import prepare
    >>> x = np.random.default_rng(1).normal(20, 3, (50, 365)) + 0.05 * np.arange(50)[:, None]
    >>> fit = prepare.scaled_residuals(x)
    >>> print(round(fit.trend, 1), fit.residuals.std().round(1))
    0.5 1.0
    """
    full = fittable(x)
    orders = _ORDERS[full.shape[1]]
    fit = _fit(full, orders)
    if full.shape[1] > 12 and _has_sharp_mean(fit.residuals, orders.mean_harmonics):
        return _fit(full, replace(orders, mean_harmonics=_SHARP_HARMONICS))
    return fit


def _fit(full: Floats, orders: _Orders) -> ResidualFit:
    span = observed_span(full)
    values = full[span]
    valid = ~np.isnan(values)
    first_mean, slope = _fit_mean(values, valid, orders)
    anomalies = values - (first_mean + np.arange(len(values))[:, None] * slope)
    _require_variation(values, anomalies)

    counts = valid.sum(axis=0)
    sigma = np.ones(values.shape[1])
    for _ in range(2):  # the second round weights the days by the spread that the first found
        daily_sigma = np.tile(sigma, len(values))
        ar, covariances = fit_autoregression(anomalies.ravel(), daily_sigma, orders.autoregression)
        errors = standardised_errors(anomalies.ravel(), daily_sigma, ar, covariances)
        innovations = errors.reshape(values.shape) * sigma
        squares = np.where(valid, innovations * innovations, 0).sum(axis=0)
        sigma = seasonal_spread(squares, counts)

    residuals = np.full(full.shape, np.nan)
    residuals[span] = innovations / sigma
    statistic, pvalue = _ljung_box(residuals[span].ravel(), orders.ljung_box_lags, len(ar))
    trend = 10 * float(np.nansum(slope * counts) / counts.sum())
    return ResidualFit(
        residuals=residuals,
        ljung_box=statistic,
        ljung_box_p=pvalue,
        trend=trend,
        ar=ar,
        sigma=sigma,
        mean_harmonics=orders.mean_harmonics,
        first_row=span.start,
        first_mean=first_mean,
        slope=slope,
    )


def _has_sharp_mean(residuals: Floats, fitted: int) -> bool:
    """Whether further harmonics explain more of the residuals than chance would."""
    valid = ~np.isnan(residuals)
    counts, sums = valid.sum(axis=0), np.where(valid, residuals, 0).sum(axis=0)
    if counts.sum() < _MIN_VALUES_PER_TERM * (2 * _SHARP_HARMONICS + 4):
        return False
    explained, terms = [], []
    for count in (fitted, _SHARP_HARMONICS):
        basis = harmonics(len(counts), count)
        means = sums / np.maximum(counts, 1)
        coefficients = least_squares(basis, counts / counts.sum(), means, REDUNDANT)
        explained.append(((basis * coefficients).sum(axis=1) * sums).sum())
        terms.append(np.count_nonzero(coefficients))
    freedom = terms[1] - terms[0]
    return bool(freedom > 0 and chdtrc(freedom, explained[1] - explained[0]) < _SHARP_LEVEL)


def fittable(x: ArrayLike) -> Floats:
    """`x` as (year, day), refused if it has too few values for a seasonal mean and a trend."""
    values = np.ascontiguousarray(as_floats(x, may_be_empty=True))
    if values.ndim != 2 or values.shape[1] not in _ORDERS:
        raise InputError(
            f"x has shape {values.shape}, but must be (year, day) with 365, 360, 12 or 1 values a "
            "year. Drop 29 February, and fill the days that you lack with NaN."
        )
    _require_enough(~np.isnan(values[observed_span(values)]), _ORDERS[values.shape[1]])
    return values


def _require_enough(valid: NDArray[np.bool_], orders: _Orders) -> None:
    years, count = int(valid.any(axis=1).sum()), int(valid.sum())
    if years < _MIN_YEARS:
        raise UntestableError(
            f"x has data in {years} years, and its seasonal mean and trend need {_MIN_YEARS}.",
            Outcome.TOO_SHORT,
        )
    days = int(valid.any(axis=0).sum())
    terms = min(days, 2 * orders.mean_harmonics + 1) + min(days, 2 * orders.trend_harmonics + 1)
    if count < _MIN_VALUES_PER_TERM * terms:
        raise UntestableError(
            f"x has {count} values, and the {terms} terms of its seasonal mean and trend need "
            f"{_MIN_VALUES_PER_TERM * terms}.",
            Outcome.TOO_SHORT if valid.mean() > 0.5 else Outcome.TOO_MANY_GAPS,
        )


def _require_variation(values: Floats, anomalies: Floats) -> None:
    highest, lowest = np.fmax.reduce(values), np.fmin.reduce(values)
    rounding = STORED_ROUNDING * max(np.nanmax(highest), -np.nanmin(lowest))
    between_years = np.nanmax(highest - lowest)
    if between_years <= rounding or np.fmax.reduce(abs(anomalies), axis=None) <= rounding:
        raise UntestableError(
            "x does not vary about its seasonal mean and trend, so it has no residuals to scale.",
            Outcome.CONSTANT,
        )


def _fit_mean(values: Floats, valid: NDArray[np.bool_], orders: _Orders) -> tuple[Floats, Floats]:
    """Least squares over all values, from each day's own mean and slope, which are sufficient."""
    n_years, n_days = values.shape
    counts = valid.sum(axis=0)
    rows = np.arange(n_years, dtype=np.float64)[:, None]
    filled = np.where(valid, values, 0)
    day_means = filled.sum(axis=0) / np.maximum(counts, 1)
    mean_rows = (rows * valid).sum(axis=0) / np.maximum(counts, 1)
    offsets = (rows - mean_rows) * valid
    leverage = (offsets * offsets).sum(axis=0)
    day_slopes = (offsets * filled).sum(axis=0) / np.where(leverage > 0, leverage, 1)

    cycle = harmonics(n_days, orders.mean_harmonics)
    # Time is measured in spans of the series, so that one tolerance suits all the columns.
    drift = harmonics(n_days, orders.trend_harmonics) / n_years
    start = np.arange(n_days) / n_days - n_years / 2
    design = np.block(
        [[cycle, drift * (start + mean_rows)[:, None]], [np.zeros_like(cycle), drift]]
    )
    coefficients = least_squares(
        design,
        np.concatenate([counts, leverage]),
        np.concatenate([day_means, day_slopes]),
        REDUNDANT * float(counts.sum()),
    )
    slope = (drift * coefficients[cycle.shape[1] :]).sum(axis=1)
    slope[counts == 0] = np.nan
    return (cycle * coefficients[: cycle.shape[1]]).sum(axis=1) + start * slope, slope


def _independent_harmonics(counts: NDArray[np.int64], count: int) -> Floats:
    """The terms that the observed days can tell apart, on those days."""
    basis = harmonics(len(counts), count)
    kept = least_squares(basis, counts / counts.sum(), basis.sum(axis=1), REDUNDANT) != 0
    return basis[counts > 0][:, kept]


def seasonal_spread(squares: Floats, counts: NDArray[np.int64]) -> Floats:
    """A smooth standard deviation, from each day's sum of squares and number of values.

    Newton's method maximises the Gaussian likelihood of ln sigma² = harmonics, which is concave.
    """
    basis = _independent_harmonics(counts, _ORDERS[len(counts)].spread_harmonics)
    days = np.flatnonzero(counts)
    overall = squares.sum() / counts.sum()
    variances = np.maximum(squares[days] / counts[days] / overall, _MIN_VARIANCE_SHARE)
    weights = counts[days] / counts.sum()

    def loss(log_variance: Floats) -> float:
        return float((weights * (log_variance + variances * np.exp(-log_variance))).sum())

    fitted = np.zeros(len(days))
    for _ in range(100):
        ratio = variances * np.exp(-fitted)
        newton = least_squares(basis, weights * ratio, 1 - 1 / ratio, 1e-14)
        step = (basis * newton).sum(axis=1)
        size = abs(step).max()
        if size < 1e-5:
            fitted += step
            if len(days) < len(counts):
                fitted = np.interp(np.arange(len(counts)), days, fitted, period=len(counts))
            return np.sqrt(overall * np.exp(fitted))
        step *= min(1, 3 / size)
        while abs(step).max() > 0.1 and loss(fitted + step) > loss(fitted):
            step /= 2
        fitted += step
    raise UntestableError("the seasonal spread of x could not be fitted.", Outcome.FIT_FAILED)


def _ljung_box(residuals: Floats, max_lags: int, order: int) -> tuple[float, float]:
    """Each lag is weighted by its own number of pairs, which is n - lag without gaps."""
    valid = ~np.isnan(residuals)
    n = int(valid.sum())
    lags = min(max_lags, n // 5)
    centred = np.where(valid, residuals - residuals[valid].mean(), 0)
    products = lagged_products(centred, lags)
    pairs = n - np.arange(1.0, lags + 1)
    if n < len(valid):
        pairs = lagged_products(valid.astype(np.float64), lags)[1:]
    used = pairs > 0
    fitted_lags = order
    if n - order > 1.05 * _count_runs(valid, order + 1):
        # The model was fitted to unbroken runs, so at its own lags the residuals of the other
        # values keep a chance correlation that chi-square does not allow for.
        used[:order], fitted_lags = False, 0
    correlations = products[1:][used] / products[0]
    statistic = float(n * (n + 2) * (correlations**2 / pairs[used]).sum())
    freedom = len(correlations) - fitted_lags
    return statistic, float(chdtrc(freedom, statistic)) if freedom > 0 else np.nan


def _count_runs(valid: NDArray[np.bool_], length: int) -> int:
    gaps = np.concatenate([[-1], np.flatnonzero(~valid), [len(valid)]])
    return int(np.maximum(np.diff(gaps) - length, 0).sum())
