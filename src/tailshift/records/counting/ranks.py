"""The ranks within many short columns."""

import numpy as np
from numpy.typing import NDArray

from tailshift.core.arguments import Floats
from tailshift.core.compiled import kernel
from tailshift.core.ordering import rough_order


def column_ranks(x: Floats) -> NDArray[np.int32]:
    """(column, row): one more than the number of smaller values in the column; 0 for a gap."""
    columns = np.array(x.T, order="C")
    ranks = np.zeros(columns.shape, np.int32)
    _fill_ranks(columns, rough_order(columns), ranks)
    return ranks


@kernel
def _fill_ranks(columns: NDArray, rows: NDArray, ranks: NDArray) -> None:
    """`rows` are in the order of their values, unless those differ only in the last bits."""
    for column in range(len(columns)):
        size = 0
        for i in range(columns.shape[1]):
            row, place = rows[column, i], size
            value = columns[column, np.uint64(row)]
            if value != value:
                continue
            while place and columns[column, np.uint64(rows[column, np.uint64(place - 1)])] > value:
                rows[column, np.uint64(place)] = rows[column, np.uint64(place - 1)]
                place -= 1
            rows[column, np.uint64(place)] = row
            size += 1
        previous, rank = np.nan, 0
        for i in range(size):
            at = np.uint64(rows[column, i])
            rank = rank if columns[column, at] == previous else i + 1
            previous, ranks[column, at] = columns[column, at], rank
