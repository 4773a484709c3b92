"""The slope of yearly excesses, at one site or common to many, with its interval."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

from tailshift.core.arguments import Floats
from tailshift.core.persistence import NEGLIGIBLE_PERSISTENCE, persistence

# Beyond this the estimate says little, and the widening would grow without bound.
_MOST_PERSISTENCE = 0.8


@dataclass(frozen=True)
class Slope:
    """Per decade, with a 95% interval and a two-sided p-value from Student's t."""

    estimate: float = np.nan
    low: float = np.nan
    high: float = np.nan
    pvalue: float = np.nan


def common_slope(excesses: Floats, weights: Floats) -> Slope:
    """One slope through the rows of `excesses` (site, year), each at a level of its own.

    The sites' errors are summed within each year before they are squared, so the interval holds
    however strongly the sites depend on each other. It widens where those sums persist from year
    to year. With one site it is the interval of ordinary least squares.
    """
    used = (~np.isnan(excesses)).any(axis=1) & (weights > 0)
    if not used.any():
        return Slope()
    known, weight = ~np.isnan(excesses[used]), weights[used, None]

    def centred(values: Floats) -> Floats:
        filled = np.where(known, values, 0.0)
        return known * (filled - filled.sum(axis=1, keepdims=True) / known.sum(axis=1)[:, None])

    time = centred(np.arange(known.shape[1]) / 10)
    values = centred(excesses[used].astype(np.float64))
    leverage = (weight * time * time).sum(axis=0)
    estimate = (weight * time * values).sum() / leverage.sum()
    errors, present = weight * (values - estimate * time), (weight * known).sum(axis=0)
    n_years = int(np.count_nonzero(present))
    if (known == known[0]).all():
        variance = (errors.sum(axis=0) ** 2).sum() / (n_years - 2) / leverage.sum() / weight.sum()
        freedom = n_years - 2.0
    else:
        # Where sites come and go, the years differ in their error, and each is its own witness.
        shares = leverage / leverage.sum()
        variance = (((time * errors).sum(axis=0) / (1 - shares)) ** 2).sum() / leverage.sum() ** 2
        freedom = min(n_years - 2.0, 1 / (shares * shares).sum())
    lag1 = persistence(errors.sum(axis=0) / np.where(present > 0, present, np.nan))
    if lag1 > NEGLIGIBLE_PERSISTENCE:
        lag1 = min(lag1, _MOST_PERSISTENCE)
        widening = (1 + lag1) / (1 - lag1)
        variance, freedom = variance * widening, max(freedom / widening, 2.0)
    error = np.sqrt(variance)
    reach = stdtrit(freedom, 0.975) * error
    pvalue = 2 * stdtr(freedom, -abs(estimate) / error) if error > 0 else np.nan
    return Slope(float(estimate), float(estimate - reach), float(estimate + reach), float(pvalue))
