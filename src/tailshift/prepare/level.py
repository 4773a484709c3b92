"""What is left of (year, day) values once each year's own level is taken out."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailshift.core.arguments import Floats, as_years_by_days, varies
from tailshift.core.errors import UntestableError
from tailshift.core.least_squares import harmonics
from tailshift.core.status import Outcome

_VALUES_PER_TERM = 3
# A wave's variance over the observed days is 0.5 for a year, 0.055 for the bend of five months and
# 0.008 for that of three. Fitting so slight a bend would take more weather than climate.
_LEAST_WAVE_VARIANCE = 0.04
_REFERENCE_YEARS = 5
# Below this share of a year's variance, what the fit leaves is too little to scale up.
_LEAST_KEPT = 0.25


def without_yearly_level(x: ArrayLike) -> Floats:
    """`x` (year, day) less each day's mean, and less each year's own mean and first harmonic.

    No change of those moves the result, whatever its course over the years. Of a single season,
    only the mean and the tilt are taken. A fit to fewer days takes more of their variance, so years
    with gaps are scaled to make up for it.

    Parameters
    ----------
    x
        An array with NaN for gaps, whose columns span one year in days or months.

    Returns
    -------
    array
        The anomalies, in the shape and units of `x`. Years with under half of the usual days, and
        days that never vary, are NaN.

    Raises
    ------
    UntestableError
        If a year has fewer than three values, as annual data do.
    """
    x = as_years_by_days(x, "x")
    valid = ~np.isnan(x) & varies(x)
    counts = valid.sum(axis=1)
    if not counts.any():
        raise UntestableError("x is the same in every year.", Outcome.CONSTANT)
    usual = np.median(counts[counts > 0])
    if usual < _VALUES_PER_TERM:
        raise UntestableError(
            f"x has under {_VALUES_PER_TERM} values a year, which are all that its level is.",
            Outcome.NOT_APPLICABLE,
        )
    rows = counts >= max(usual / 2, _VALUES_PER_TERM)
    valid = valid[rows]
    terms = _terms(valid.sum(axis=0), most=counts.max() // _VALUES_PER_TERM)
    present = valid.astype(np.float64)
    products = (terms[:, :, None] * terms[:, None, :]).reshape(len(terms), -1)
    grams = (present @ products).reshape(len(valid), *2 * terms.shape[1:])
    inverses = np.linalg.inv(grams)  # No three days of the year lie on one line of the waves.

    values = np.where(valid, x[rows], 0)
    left = _fit_in_turns(values, present, terms, inverses)
    if _largest(left) <= 1e-6 * _largest(values):
        raise UntestableError("x does not vary about each year's level.", Outcome.CONSTANT)
    kept = _variance_kept(left, present, terms, inverses)
    left /= np.sqrt(np.where(kept >= _LEAST_KEPT, kept, np.nan))[:, None]
    left[~valid] = np.nan
    if rows.all():
        return left
    result = np.full(x.shape, np.nan)
    result[rows] = left
    return result


def _largest(x: Floats) -> float:
    return float(max(x.max(), -x.min()))


def _terms(counts: NDArray[np.integer], most: int) -> Floats:
    """(day, term): 1, and the parts of the first harmonic that vary over the observed days."""
    waves = harmonics(len(counts), 1)[:, 1:].copy()
    waves -= counts @ waves / counts.sum()
    variances, directions = np.linalg.eigh((waves.T * counts) @ waves / counts.sum())
    kept = directions[:, variances > _LEAST_WAVE_VARIANCE][:, ::-1]
    return np.column_stack([np.ones(len(counts)), waves @ kept])[:, :most]


def _fit_in_turns(values: Floats, present: Floats, terms: Floats, inverses: Floats) -> Floats:
    """Least squares for days and years together: a day that starts late has a warmer mean."""
    in_column = np.maximum(present.sum(axis=0), 1)
    left = values - present * (values.sum(axis=0) / in_column)
    tolerance, year_sums = 1e-6 * _largest(left), left @ terms
    by_day = np.zeros(len(terms))
    for _ in range(200):
        by_year = np.einsum("yij,yj->yi", inverses, year_sums - present @ (by_day[:, None] * terms))
        # Each day of `left` sums to 0, so its mean is what makes up for the years' terms.
        moved = -np.einsum("di,di->d", present.T @ by_year, terms) / in_column
        if np.abs(moved - by_day).max() <= tolerance:
            break
        by_day = moved
    left -= present * (by_year @ terms.T + by_day)
    return left


def _variance_kept(left: Floats, present: Floats, terms: Floats, inverses: Floats) -> Floats:
    """By year: the share of the fullest years' variance that a fit on its days alone would leave.

    Counting terms would not do: in weather that persists, a term takes many days' worth.
    """
    counts = present.sum(axis=1)
    kept, gappy = np.ones(len(left)), np.flatnonzero(counts < counts.max())
    if not gappy.size:
        return kept
    fullest = left[counts >= min(0.95 * counts.max(), np.sort(counts)[-_REFERENCE_YEARS:][0])]
    own_terms = (present[gappy, None, :] * np.ascontiguousarray(terms.T)).reshape(-1, len(terms))
    sums = (own_terms @ fullest.T).reshape(len(gappy), -1, len(fullest))
    taken = ((inverses[gappy] @ sums) * sums).sum(axis=(1, 2))
    total = present[gappy] @ (fullest**2).sum(axis=0)
    kept[gappy] = 1 - taken / np.maximum(total, np.finfo(float).tiny)
    return kept
