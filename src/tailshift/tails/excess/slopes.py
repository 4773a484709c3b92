"""The slope of yearly excesses, at one site or common to many, with its interval."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtr, stdtrit

from tailshift.core.arguments import Floats
from tailshift.core.persistence import NEGLIGIBLE_PERSISTENCE, persistence
from tailshift.core.slabs import slabs

# Beyond this the estimate says little, and the widening would grow without bound.
_MOST_PERSISTENCE = 0.8


@dataclass(frozen=True)
class Slope:
    """Per decade, with a 95% interval and a two-sided p-value from Student's t."""

    estimate: float = np.nan
    low: float = np.nan
    high: float = np.nan
    pvalue: float = np.nan


def common_slope(excesses: Any, weights: Floats) -> Slope:
    """One slope through the rows of `excesses` (site, year), each at a level of its own.

    The sites' errors are summed within each year before they are squared, so the interval holds
    however strongly the sites depend on each other. It widens where those sums persist from year
    to year. With one site it is the interval of ordinary least squares. The rows are read in slabs.
    """
    sums, weight = np.zeros((5, excesses.shape[1])), 0.0
    patterns: set[bytes] = set()  # Of gaps: only one, if all sites have the same years.
    for sites in slabs(len(weights)):
        rows = np.asarray(excesses[sites], np.float64)
        used = ~np.isnan(rows).all(axis=1) & (weights[sites] > 0)
        sums += _sums_by_year(rows[used], weights[sites][used, None])
        weight += weights[sites][used].sum()
        if used.any() and len(patterns) < 2:
            gaps = np.isnan(rows[used])
            patterns |= {gaps.any(axis=0).tobytes(), gaps.all(axis=0).tobytes()}
    if not patterns:
        return Slope()
    present, times, values, leverage, products = sums
    estimate = products.sum() / leverage.sum()
    errors, n_years = values - estimate * times, int(np.count_nonzero(present))
    if len(patterns) == 1:
        variance = (errors**2).sum() / (n_years - 2) / leverage.sum() / weight
        freedom = n_years - 2.0
    else:
        # Where sites come and go, the years differ in their error, and each is its own witness.
        shares = leverage / leverage.sum()
        pulls = (products - estimate * leverage) / (1 - shares)
        variance = (pulls**2).sum() / leverage.sum() ** 2
        freedom = min(n_years - 2.0, 1 / (shares * shares).sum())
    lag1 = persistence(errors / np.where(present > 0, present, np.nan))
    if lag1 > NEGLIGIBLE_PERSISTENCE:
        lag1 = min(lag1, _MOST_PERSISTENCE)
        widening = (1 + lag1) / (1 - lag1)
        variance, freedom = variance * widening, max(freedom / widening, 2.0)
    error = np.sqrt(variance)
    reach = stdtrit(freedom, 0.975) * error
    pvalue = 2 * stdtr(freedom, -abs(estimate) / error) if error > 0 else np.nan
    return Slope(float(estimate), float(estimate - reach), float(estimate + reach), float(pvalue))


def _sums_by_year(excesses: Floats, weights: Floats) -> Floats:
    """Over the sites, of 1, t, x, t t and t x. Time and values are about each site's own mean."""
    known = ~np.isnan(excesses)

    def centred(values: Floats) -> Floats:
        filled = np.where(known, values, 0.0)
        return known * (filled - filled.sum(axis=1, keepdims=True) / known.sum(axis=1)[:, None])

    time, values = centred(np.arange(known.shape[1]) / 10), centred(excesses)
    terms = (known, time, values, time * time, time * values)
    return np.array([(weights * term).sum(axis=0) for term in terms])
