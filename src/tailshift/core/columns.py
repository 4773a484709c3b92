"""Means and squares of C-contiguous float64 tables with gaps, each in one pass."""

import numpy as np

from tailshift.core.arguments import Floats
from tailshift.core.compiled import kernel
from tailshift.core.sums import plus


@kernel
def column_means(x: Floats) -> tuple[Floats, Floats]:
    """Of each column's values, or 0 if it has none; and their number."""
    means, sizes = np.zeros(x.shape[1]), np.zeros(x.shape[1])
    for t in range(len(x)):
        for j in range(len(means)):
            means[j] += x[t, j] if x[t, j] == x[t, j] else 0.0
            sizes[j] += 1.0 if x[t, j] == x[t, j] else 0.0
    for j in range(len(means)):
        means[j] /= max(sizes[j], 1.0)
    return means, sizes


@kernel
def column_squares(x: Floats, means: Floats) -> Floats:
    """The sum of each column's squared distances from its mean."""
    squares = np.zeros(len(means))
    for t in range(len(x)):
        for j in range(len(means)):
            distance = x[t, j] - means[j]
            squares[j] += distance * distance if distance == distance else 0.0
    return squares


@kernel
def row_means(x: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """As `column_means`, of the rows of `x - offsets`."""
    means, sizes = np.zeros(len(x)), np.zeros(len(x))
    for t in range(len(x)):
        row, total, size = x[t], 0.0, 0
        for j in range(len(row)):
            total = plus(total, row[j] - offsets[j] if row[j] == row[j] else 0.0)
            size += row[j] == row[j]
        means[t], sizes[t] = total / max(size, 1), size
    return means, sizes
