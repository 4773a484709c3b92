"""Scaled anomalies: a series less its smooth mean, over its seasonal standard deviation."""

import numpy as np
from numpy.typing import ArrayLike

from tailshift.core.arguments import Floats
from tailshift.prepare.annual import observed_span
from tailshift.prepare.level import without_yearly_level
from tailshift.prepare.residuals import fittable, seasonal_spread
from tailshift.tails.smooth_mean import about_smooth_mean


def scaled_anomalies(x: ArrayLike) -> Floats:
    """Remove the seasonal cycle and a smooth change of the mean, and divide by the seasonal spread.

    Unlike `scaled_residuals`, these keep their persistence, so their tail is the hot days
    themselves.

    Parameters
    ----------
    x
        An array `(year, day)`, with 365, 360, 12 or 1 values a year and NaN for gaps.

    Returns
    -------
    array
        The anomalies, in the shape of `x`.

    Raises
    ------
    UntestableError
        If the series is too short, or has no variation about its mean.
    """
    values = fittable(x)
    span, anomalies = observed_span(values), np.full(values.shape, np.nan)
    anomalies[span] = over_seasonal_spread(about_smooth_mean(values[span]))
    return anomalies


def levelled_anomalies(x: Floats) -> Floats:
    """`scaled_anomalies` that have also lost each year's own mean and first harmonic.

    How often a threshold is passed follows the mean so closely that a cubic leaves too much of it.
    """
    return over_seasonal_spread(without_yearly_level(smooth_departures(x)))


def smooth_departures(x: Floats) -> Floats:
    """What both kinds of anomaly start from."""
    return about_smooth_mean(fittable(x))


def over_seasonal_spread(departures: Floats) -> Floats:
    gaps, squares = np.isnan(departures), departures * departures
    squares[gaps] = 0
    return departures / seasonal_spread(squares.sum(axis=0), len(gaps) - gaps.sum(axis=0))
