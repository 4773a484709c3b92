"""The record highs of the last ten years, and the range that chance gives a ratio of records."""

import numpy as np
from numpy.typing import NDArray

from tailshift.core.arguments import Floats
from tailshift.records.counting.kernel import counted_in, rank_columns
from tailshift.records.level import without_line

RECENT_YEARS = 10
# With these, each end of a 95% range is the tenth most extreme draw.
CHANCE_RESAMPLES = 399


def first_values(x: NDArray[np.floating]) -> NDArray[np.intp]:
    """By row: the columns that begin there. They are sure records, and say nothing."""
    valid = ~np.isnan(x)
    return np.bincount(valid.argmax(axis=0)[valid.any(axis=0)], minlength=len(x))


def recent_highs(counts: NDArray, x: NDArray[np.floating]) -> NDArray:
    """Of counts `(..., 4, time)` of `x`: in its last ten years, and without first values."""
    years = _recent_years(x)
    return counts[..., 0, years].sum(axis=-1) - first_values(x)[years].sum()


def recent_by_chance(x: NDArray[np.floating], orders: NDArray, *, proportional: bool) -> NDArray:
    """`recent_highs` in each of the orders, once the steady drift of `x` is taken out."""
    steady = without_line(np.asarray(x, np.float64), proportional=proportional)
    years = _recent_years(x)
    highs = counted_in(rank_columns(steady), orders).blocks[0, :, 0, years].sum(axis=1)
    return highs.ravel()[: len(orders)] - first_values(x)[years].sum()


def _recent_years(x: NDArray[np.floating]) -> slice:
    end = np.flatnonzero(~np.isnan(x).all(axis=1))[-1] + 1
    return slice(max(end - RECENT_YEARS, 0), end)


def chance_range(ratios: Floats) -> tuple[Floats, Floats]:
    """The central 95% along the first axis. Each end is a draw, so it may be 0 or infinite."""
    ordered, outside = np.sort(ratios, axis=0), max(round(0.025 * (len(ratios) + 1)) - 1, 0)
    return ordered[outside], ordered[-1 - outside]
