"""Shocks drawn from days in a like state: they are smaller on top of a heat wave."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tailshift.core.arguments import Floats
from tailshift.core.compiled import kernel

# Some 4% of a month's days in 64 years: few enough to be alike, and enough to have a tail.
NEIGHBOURS = 80
_MONTHS = 12
# Predictions are looked up in this many equal steps of their range, each about 0.01 SD.
_STEPS = 512


@dataclass(frozen=True, eq=False)
class ShockPool:
    """The observed days by month, and within it by what the autoregression predicted for them."""

    days: NDArray[np.intp]
    """Their places in the flattened (year, day) array."""
    month: NDArray[np.intp]
    """Of each day of the year."""
    lowest: Floats
    step: Floats
    first: NDArray[np.intp]
    """(month, step): where in `days` the nearest ones begin."""
    size: NDArray[np.intp]
    """By month, their number."""


def shock_pool(predictions: Floats) -> ShockPool:
    """From each observed day's prediction (year, day), in standard deviations of the shocks."""
    n_days = predictions.shape[1]
    month = np.arange(n_days) * _MONTHS // n_days
    lowest, step = np.zeros(_MONTHS), np.ones(_MONTHS)
    first, size = np.zeros((_MONTHS, _STEPS), np.intp), np.zeros(_MONTHS, np.intp)
    pooled: list[NDArray[np.intp]] = []
    for index in range(_MONTHS):
        days = np.flatnonzero(~np.isnan(predictions) & (month == index))
        if not days.size:
            continue
        days = days[np.argsort(predictions.flat[days], kind="stable")]
        ordered, size[index] = predictions.flat[days], min(NEIGHBOURS, len(days))
        lowest[index], step[index] = ordered[0], np.ptp(ordered) / _STEPS or 1
        # The nearest run moves on by a day where the day after it comes nearer than its first.
        moves = (ordered[: len(days) - size[index]] + ordered[size[index] :]) / 2
        middles = lowest[index] + step[index] * (np.arange(_STEPS) + 0.5)
        first[index] = sum(map(len, pooled)) + np.searchsorted(moves, middles)
        pooled.append(days)
    return ShockPool(np.concatenate(pooled), month, lowest, step, first, size)


def run_with_shocks(
    series: Floats,
    ar: Floats,
    sigma: Floats,
    pool: ShockPool,
    shocks: Floats,
    late_from: NDArray[np.intp],
    rows: NDArray[np.intp],
) -> None:
    """Turn `series`, a memory of `len(ar)` values and then a uniform number a day, into anomalies.

    `shocks` (early and late, pooled day) take the late value in `rows` from that day's `late_from`.
    """
    tables = (pool.month, pool.lowest, pool.step, pool.first, pool.size)
    _run(series, ar[::-1].copy(), sigma, *tables, shocks, late_from, rows)


@kernel
def _run(
    series: NDArray,
    oldest_first: NDArray,
    sigma: NDArray,
    months: NDArray,
    lowest: NDArray,
    step: NDArray,
    first: NDArray,
    size: NDArray,
    shocks: NDArray,
    late_from: NDArray,
    rows: NDArray,
) -> None:
    order = len(oldest_first)
    for year in range(len(rows)):
        for day in range(len(sigma)):
            past, month = series[year * len(sigma) + day :], months[day]
            value = 0.0
            for lag in range(order):
                value += oldest_first[lag] * past[lag]
            if size[month]:
                at = min(max((value / sigma[day] - lowest[month]) / step[month], 0), _STEPS - 1)
                drawn = first[month, int(at)] + int(past[order] * size[month])
                value += sigma[day] * shocks[int(rows[year] >= late_from[drawn]), drawn]
            past[order] = value
