"""Forward records year by year, beside what chance would give."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tailshift.core.arguments import Floats
from tailshift.core.compiled import kernel


@dataclass(frozen=True)
class History:
    """By row. `upper`, `lower` and `expected` include the `first` values, which are sure records.

    The margins are the means of `record_margins`, and NaN in a row without a record.
    """

    upper: Floats
    lower: Floats
    expected: Floats
    first: Floats
    upper_margin: Floats
    lower_margin: Floats


def record_history(x: Floats) -> History:
    """An r-way tie with the standing record counts 1/r, so the k-th value's mean stays 1/k."""
    shares, breaks, margins, chance = np.zeros((4, 2, len(x)))
    _tally(np.array(x.T, order="C"), shares, breaks, margins, chance)
    mean_margins = np.divide(margins, breaks, out=np.full_like(margins, np.nan), where=breaks > 0)
    return History(*shares, *chance, *mean_margins)


@kernel
def _tally(
    columns: NDArray, shares: NDArray, breaks: NDArray, margins: NDArray, chance: NDArray
) -> None:
    for column in columns:
        size, total, squares = 0, 0.0, 0.0
        for t in range(len(column)):
            if column[t] == column[t]:
                size += 1
                total += column[t]
                chance[0, t] += 1 / size
                chance[1, t] += size == 1
        for value in column:
            if value == value:
                squares += (value - total / size) ** 2
        deviation = np.sqrt(squares / (size - 1))
        for tail in range(2):
            standing, holders = -np.inf, 0
            for t in range(len(column)):
                value = -column[t] if tail else column[t]
                if value > standing:
                    if holders:
                        breaks[tail, t] += 1
                        margins[tail, t] += (value - standing) / deviation
                    standing, holders = value, 0
                if value == standing:
                    holders += 1
                    shares[tail, t] += 1 / holders


def broken_by_group(x: NDArray[np.floating], groups: NDArray, n_groups: int) -> Floats:
    """The sums of `broken_records` over each group of columns, as (2, tail, group, row).

    The first holds the records, and the second their chances.
    """
    sums = np.zeros((2, 2, n_groups, len(x)))
    _add_broken(np.array(x.T, np.float64, order="C"), groups.astype(np.int64), sums)
    return sums


@kernel
def _add_broken(columns: NDArray, groups: NDArray, sums: NDArray) -> None:
    for column in range(len(columns)):
        group = np.uint64(groups[column])
        for tail in range(2):
            standing, place, is_tied = -np.inf, 0, False
            for t in range(columns.shape[1]):
                value = -columns[column, t] if tail else columns[column, t]
                if value != value:
                    continue
                place += 1
                is_tied = (value == standing) | (is_tied & (value < standing))
                sums[0, tail, group, t] += (place > 1) & (value > standing)
                sums[1, tail, group, t] += ((place > 1) & (not is_tied)) / place
                standing = max(standing, value)
