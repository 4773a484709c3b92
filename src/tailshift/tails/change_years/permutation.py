"""The change-year statistic under many orders of the years, with no optimiser.

With t = shape / scale, the generalised Pareto likelihood of k excesses y depends on them only
through the sum of log(1 + t y) / t, and the best shape for a given t is explicit. Those sums are
tabulated for each year on a grid of t; the two sides of any split are then sums of rows.
"""

import numpy as np
from numpy.typing import NDArray

from tailshift.core.alignment import aligned_empty, aligned_zeros
from tailshift.core.compiled import kernel
from tailshift.core.elementary import log_in_place
from tailshift.tails.gpd import MAX_SHAPE, MIN_EXCESSES, MIN_SHAPE

# The paper's search range: 1966 to 1995 in a series from 1956 to 2005.
MIN_EARLY_YEARS, MIN_LATE_YEARS = 11, 10

# For excesses of mean 1. It is finest around the slightly bounded tails of temperatures.
_GRID = -0.1 + 0.15 * np.sinh(0.085 * np.arange(-44, 60))
_GRID_START = int(np.searchsorted(_GRID, 0))
# Passed as an argument: a kernel would keep stale copies of another file's constants.
_LIMITS = (MIN_SHAPE, MAX_SHAPE, float(MIN_EXCESSES))


def year_table(excesses: NDArray[np.float64], counts: NDArray[np.int64]) -> NDArray[np.float64]:
    """The sums by year and grid point; infinite where an excess lies beyond the tail's end."""
    table = aligned_zeros((len(counts), len(_GRID)))
    _add_logs(excesses / excesses.mean(), counts, _GRID, np.ones(len(_GRID)), table)
    table /= _GRID
    return table


@kernel
def _add_logs(
    y: NDArray, counts: NDArray, grid: NDArray, products: NDArray, table: NDArray
) -> None:
    start = 0
    for row in range(len(counts)):
        for i in range(counts[row]):
            excess = y[start + i]
            for g in range(len(grid)):
                factor = 1 + excess * grid[g]
                products[g] *= factor if factor > 0 else 0.0
            # One logarithm serves a product of 16 factors, which are too few to overflow.
            if i % 16 == 15 or i == counts[row] - 1:
                log_in_place(products)
                for g in range(len(grid)):
                    table[row, g] += products[g]
                    products[g] = 1.0
        start += counts[row]


def largest_gains(
    table: NDArray[np.float64],
    counts: NDArray[np.int64],
    usable: NDArray[np.bool_],
    orders: NDArray[np.int32],
) -> NDArray[np.float64]:
    """For each row of `orders`, twice the largest log-likelihood gain from splitting the years."""
    gains = np.empty(len(orders))
    sums, likelihoods = aligned_empty(_GRID.shape), np.empty(len(counts) + 1)
    _largest_gains(table, counts, usable, orders, _GRID, _LIMITS, sums, likelihoods, gains)
    return gains


@kernel
def _largest_gains(
    table: NDArray,
    counts: NDArray,
    usable: NDArray,
    orders: NDArray,
    grid: NDArray,
    limits: tuple[float, float, float],
    sums: NDArray,
    likelihoods: NDArray,
    gains: NDArray,
) -> None:
    def climb(count: int, at: int) -> tuple[int, float]:
        """Walk uphill on the grid; returns the top, and its height refined by a parabola."""
        left = _profile(sums[at - 1], count, grid[at - 1], limits)
        middle = _profile(sums[at], count, grid[at], limits)
        right = _profile(sums[at + 1], count, grid[at + 1], limits)
        while (right > middle or middle == -np.inf) and at < len(grid) - 2:
            at += 1
            left, middle, right = middle, right, _profile(sums[at + 1], count, grid[at + 1], limits)
        while left > middle and at > 1:
            at -= 1
            left, middle, right = _profile(sums[at - 1], count, grid[at - 1], limits), left, middle
        bend = 2 * middle - left - right
        if 0 < bend < np.inf and middle >= max(left, right):
            return at, middle + (right - left) * (right - left) / (8 * bend)
        return at, max(left, middle, right)

    n_rows, n_years, total = len(counts), 0, 0
    for row in range(n_rows):
        n_years += usable[row]
        total += counts[row]
    for index in range(len(orders)):
        whole = 0.0
        for split in range(len(likelihoods)):
            allowed = MIN_EARLY_YEARS <= split <= n_years - MIN_LATE_YEARS
            likelihoods[split] = 0.0 if allowed else -np.inf
        # The first pass adds the early side of every split, the second the late side.
        for backward in range(2):
            for g in range(len(sums)):
                sums[g] = 0.0
            taken, count, at = 0, 0, _GRID_START
            for position in range(n_rows):
                row = orders[index, n_rows - 1 - position if backward else position]
                if not usable[row] or (not backward and taken >= n_years - MIN_LATE_YEARS):
                    continue
                for g in range(len(sums)):
                    sums[g] += table[row, g]
                taken += 1
                count += counts[row]
                split = n_years - taken if backward else taken
                if min(count, total - count) < limits[2]:
                    likelihoods[split] = -np.inf
                if likelihoods[split] > -np.inf or split == 0:
                    at, value = climb(count, at)
                    if split == 0:
                        whole = value
                    else:
                        likelihoods[split] += value
        best = whole
        for split in range(len(likelihoods)):
            best = max(best, likelihoods[split])
        gains[index] = 2 * (best - whole)


@kernel
def _profile(total: float, count: int, ratio: float, limits: tuple[float, float, float]) -> float:
    """The log-likelihood at the best shape for this `ratio` of shape to scale."""
    if total == np.inf:
        return -np.inf
    mean = total / count
    shape = ratio * mean
    if limits[0] <= shape <= limits[1]:
        return -count * (np.log(mean) + 1 + shape)
    shape = min(max(shape, limits[0]), limits[1])
    return -count * np.log(shape / ratio) - (1 + shape) * total * ratio / shape
