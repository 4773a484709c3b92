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
