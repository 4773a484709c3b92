"""Persistence from year to year, and the block of years that resamples must keep together."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailshift.core.compiled import kernel

_MIN_PAIRS = 5
# Up to here, permuting single years is about as well calibrated as blocks, and more powerful.
NEGLIGIBLE_PERSISTENCE = 0.15
_BLOCKS_WANTED = 7


def persistence(annual_means: ArrayLike) -> float:
    """The lag-1 correlation of consecutive years' means, after removing a straight line.

    NaN marks a missing year, and only neighbours that are both present are paired. The result is
    NaN with fewer than five pairs, or where nothing is left once the line is removed.
    """
    return _lag_one(np.array(annual_means, dtype=np.float64))


@kernel
def _lag_one(means: NDArray) -> float:
    n, pairs, times, total, size = 0, 0, 0.0, 0.0, 0.0
    first = 0  # Counting from the first value keeps empty years before it out of the rounding.
    for year in range(len(means)):
        if math.isfinite(means[year]):
            first = first if n else year
            pairs += n > 0 and math.isfinite(means[year - 1])
            n, times, total = n + 1, times + (year - first), total + means[year]
            size = max(size, abs(means[year]))
    if pairs < _MIN_PAIRS:
        return np.nan
    leverage = products = 0.0
    for year in range(len(means)):
        if math.isfinite(means[year]):
            time = year - first - times / n
            leverage += time * time
            products += time * (means[year] - total / n)
    squares = lagged = before = 0.0
    for year in range(len(means)):
        residual = means[year] - total / n - (year - first - times / n) * products / leverage
        residual = residual if math.isfinite(means[year]) else 0.0
        squares, lagged, before = (
            squares + residual * residual,
            lagged + before * residual,
            residual,
        )
    if math.sqrt(squares / n) <= 1e-12 * size:
        return np.nan
    # Without gaps this is the usual estimate, whose divisor is one more than the number of pairs.
    return min(max(lagged / (pairs + 1) / (squares / n), -1.0), 1.0)


def auto_block_length(annual_means: ArrayLike) -> int:
    """A `block_length` for plain block resampling: ten times the lag-1 correlation, rounded up.

    The length is 1 up to a correlation of 0.15, and always leaves seven blocks. `headline_tests`
    chooses its own.

    Parameters
    ----------
    annual_means
        One value a year, with NaN for a missing year. The correlation is taken about their straight
        line.

    Returns
    -------
    int
        The number of years to permute together.
    """
    means = np.asarray(annual_means, dtype=np.float64)
    correlation = persistence(means)
    return affordable_length(10 * correlation, correlation, int(np.isfinite(means).sum()))


def affordable_length(length: float, persistence: float, n_years: int) -> int:
    """`length` rounded up and cut to leave seven blocks; 1 for a negligible `persistence`."""
    if not persistence > NEGLIGIBLE_PERSISTENCE:
        return 1
    return max(1, min(math.ceil(length), n_years // _BLOCKS_WANTED))
