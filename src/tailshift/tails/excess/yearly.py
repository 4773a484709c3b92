"""Each year's excess: how far the highest values of a season lie above that season's own mean."""

import numpy as np
from numpy.typing import NDArray

from tailshift.core.arguments import Floats
from tailshift.core.compiled import kernel
from tailshift.core.least_squares import REDUNDANT, harmonics, least_squares

TOP_SHARE = 0.05
# With fewer days, the top share is less than one of them.
MIN_DAYS = 20
# A dry region's seasons often have ten wet days, and seldom twenty.
HEAVIEST_OF = 10
# A year that lacks much of a season may have seen only its milder or its wilder part.
_MIN_COVERAGE = 0.75


def anomaly_excesses(anomalies: Floats, steps: Floats) -> Floats:
    """By row, the mean of the highest 5% less the mean of all; NaN where too many days are gaps.

    `steps` is each row's rounding. Its variance, step² / 12, would pass for a wider spread and is
    taken out. Gaps would pass for a change too, if they fall on the calmer days or leave few. So
    each two years are compared on the days that both have, and a year's excess is the common
    level plus its mean difference from the others. Without gaps that is its own excess.
    """
    excesses, rows = np.full(len(anomalies), np.nan), _covered(anomalies)
    if not rows.any():
        return excesses
    values, noise = anomalies[rows], steps[rows] ** 2 / 12
    gaps = np.isnan(values)
    counts = values.shape[1] - gaps.sum(axis=1)
    values[gaps] = 0
    values -= (values.sum(axis=1) / counts)[:, None]
    values[gaps] = 0
    variance = np.einsum("yd,yd->", values, values) / counts.sum()
    # Where rounding is most of the variance, the correction no longer holds.
    unrounded = max(variance - noise.mean(), variance / 2)
    if unrounded > 0:
        values *= np.sqrt(unrounded / (unrounded + np.minimum(noise, unrounded)))[:, None]

    values[gaps] = np.nan
    starts = np.concatenate([[0], np.cumsum(values.shape[1] - counts)])
    pairs = np.empty((len(values), len(values)))
    # No pair of rows looks further down a row than its top share and the other's gaps.
    depth = int(TOP_SHARE * values.shape[1]) + 1 + values.shape[1] - counts.min()
    highest_first = np.empty((len(values), depth), np.intp)
    _rank_highest(values, np.empty(depth), highest_first)
    _on_common_days(values, highest_first, np.flatnonzero(gaps) % values.shape[1], starts, pairs)
    differences = pairs - pairs.T
    n_compared = (~np.isnan(differences)).sum(axis=1)
    excesses[rows] = pairs.diagonal().mean() + np.nansum(differences, axis=1) / n_compared
    return excesses


@kernel
def _rank_highest(values: NDArray, kept: NDArray, days: NDArray) -> None:
    """The days of each row's highest values, in order, as far as `days` and the values go."""
    last = len(kept) - 1
    for row in range(len(values)):
        filled, bar = 0, -np.inf
        for day in range(values.shape[1]):
            value = values[row, day]
            if value > bar:
                place = min(filled, last)
                while place > 0 and kept[place - 1] < value:
                    kept[place], days[row, place] = kept[place - 1], days[row, place - 1]
                    place -= 1
                kept[place], days[row, place] = value, day
                filled += 1
                if filled > last:
                    bar = kept[last]


@kernel
def _on_common_days(
    values: NDArray, highest_first: NDArray, missing: NDArray, starts: NDArray, excesses: NDArray
) -> None:
    """`excesses[i, j]` is that of row i without the gaps of row j. Each row has mean 0."""
    n_rows, n_days = values.shape
    for i in range(n_rows):
        own, complete = n_days - starts[i + 1] + starts[i], -1
        for j in range(n_rows):
            if starts[j] == starts[j + 1]:
                if complete >= 0:
                    excesses[i, j] = excesses[i, complete]
                    continue
                complete = j
            count, total = own, 0.0
            for gap in range(starts[j], starts[j + 1]):
                value = values[i, missing[gap]]
                if value == value:
                    count -= 1
                    total -= value
            if 2 * count < MIN_DAYS:
                excesses[i, j] = np.nan
                continue
            left, top, rank = TOP_SHARE * count, 0.0, 0
            while left > 0:
                day = highest_first[i, rank]
                if values[j, day] == values[j, day]:
                    top += min(left, 1.0) * values[i, day]
                    left -= 1
                rank += 1
            excesses[i, j] = top / (TOP_SHARE * count) - total / count


def rounding_steps(x: Floats) -> Floats:
    """By row, the lower quartile of the distances between neighbouring values, or else 0."""
    distances = np.diff(np.sort(x, axis=1), axis=1)
    distinct = distances > 0
    ordered = np.sort(np.where(distinct, distances, np.inf), axis=1)
    steps = ordered[np.arange(len(x)), distinct.sum(axis=1) // 4]
    return np.where(np.isfinite(steps), steps, 0)


def wet_amounts(x: Floats, wet_day: float) -> Floats:
    """Each amount above the floor of a wet day, over its seasonal mean. Dry days are 0.

    Amounts that all grow by one factor would not keep their ratios if the floor stayed in them.
    """
    is_wet = x >= wet_day * (1 - 1e-6)
    distances = np.diff(np.sort(np.where(is_wet, x, np.nan), axis=1), axis=1)
    steps = np.where(distances > 1e-3 * wet_day, distances, wet_day).min(axis=1, initial=wet_day)
    # A rounded amount stands for those within half a step.
    amounts = np.where(is_wet, x - wet_day + steps[:, None] / 2, 0)
    counts, waves = is_wet.sum(axis=0).astype(np.float64), harmonics(x.shape[1], 2)
    if not counts.any():
        return np.where(np.isnan(x), np.nan, 0)
    by_day = amounts.sum(axis=0) / np.maximum(counts, 1)
    cycle = (waves * least_squares(waves, counts, by_day, REDUNDANT * counts.sum())).sum(axis=1)
    # In a dry season the harmonics are unconstrained, and may pass below zero.
    cycle = np.maximum(cycle, amounts.sum() / counts.sum() / 4)
    return np.where(np.isnan(x), np.nan, amounts / cycle)


def heavy_day_ratios(amounts: Floats) -> Floats:
    """By row, the expected largest of ten wet days over their mean; NaN with fewer.

    It is the average over every ten of the row's wet days. The mean of a top share would instead
    grow with their number, and so fall where it merely rains less often.
    """
    ratios, n_wet = np.full(len(amounts), np.nan), (amounts > 0).sum(axis=1)
    rows = _covered(amounts) & (n_wet >= HEAVIEST_OF)
    ordered, n = -np.sort(-np.nan_to_num(amounts[rows]), axis=1), n_wet[rows, None]
    lighter = n - np.arange(1, amounts.shape[1])
    # The chance that a day is the largest of the ten falls by this factor from rank to rank.
    factors = np.maximum(lighter - HEAVIEST_OF + 1, 0) / np.maximum(lighter, 1)
    chances = np.cumprod(np.hstack([HEAVIEST_OF / n, factors]), axis=1)
    ratios[rows] = (chances * ordered).sum(axis=1) * n[:, 0] / ordered.sum(axis=1)
    return ratios


def _covered(values: Floats) -> NDArray[np.bool_]:
    counts = (~np.isnan(values)).sum(axis=1)
    ordered = np.sort(counts[counts > 0])
    usual = ordered[len(ordered) // 2] if ordered.size else 0
    return counts >= max(_MIN_COVERAGE * usual, MIN_DAYS)
