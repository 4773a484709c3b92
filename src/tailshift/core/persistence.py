"""Persistence from year to year, and the block of years that resamples must keep together."""

import math

import numpy as np
from numpy.typing import ArrayLike

_MIN_PAIRS = 5
# Up to here, permuting single years is about as well calibrated as blocks, and more powerful.
NEGLIGIBLE_PERSISTENCE = 0.15
_BLOCKS_WANTED = 7


def persistence(annual_means: ArrayLike) -> float:
    """The lag-1 correlation of consecutive years' means, after removing a straight line.

    NaN marks a missing year, and only neighbours that are both present are paired. The result is
    NaN with fewer than five pairs, or where nothing is left once the line is removed.
    """
    means = np.asarray(annual_means, dtype=np.float64)
    years = np.flatnonzero(np.isfinite(means))
    adjacent = np.diff(years) == 1
    if adjacent.sum() < _MIN_PAIRS:
        return np.nan
    time = years - years[0]
    time = time - time.mean()
    anomalies = means[years] - means[years].mean()
    residuals = anomalies - time * (time * anomalies).sum() / (time * time).sum()
    variance = (residuals * residuals).mean()
    if np.sqrt(variance) <= 1e-12 * np.abs(means[years]).max():
        return np.nan
    # Without gaps this is the usual estimate, whose divisor is one more than the number of pairs.
    covariance = (residuals[:-1] * residuals[1:])[adjacent].sum() / (adjacent.sum() + 1)
    return float(np.clip(covariance / variance, -1, 1))


def auto_block_length(annual_means: ArrayLike) -> int:
    """A `block_length` for plain block resampling: ten times the lag-1 correlation, rounded up.

    The correlation is that of `annual_means` about a straight line; NaN marks a missing year. The
    length is 1 up to a correlation of 0.15, and always leaves seven blocks. `headline_tests`
    chooses its own.
    """
    means = np.asarray(annual_means, dtype=np.float64)
    correlation = persistence(means)
    return affordable_length(10 * correlation, correlation, int(np.isfinite(means).sum()))


def affordable_length(length: float, persistence: float, n_years: int) -> int:
    """`length` rounded up and cut to leave seven blocks; 1 for a negligible `persistence`."""
    if not persistence > NEGLIGIBLE_PERSISTENCE:
        return 1
    return max(1, min(math.ceil(length), n_years // _BLOCKS_WANTED))
