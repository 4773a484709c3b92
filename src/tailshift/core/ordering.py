"""The order of the values in each of many rows, several times as fast as `argsort` gives it."""

import numpy as np
from numpy.typing import NDArray

from tailshift.core.arguments import Floats
from tailshift.core.compiled import kernel

_LARGEST = float(np.finfo(np.float64).max)


def rough_order(rows: Floats) -> NDArray[np.int64]:
    """Ascending, with gaps last. Values that differ only in their last bits come in any order.

    `sort` is the quick one, so each value carries its place in those bits.
    """
    keys, mask = np.array(rows, np.float64, order="C"), 2 ** rows.shape[1].bit_length() - 1
    _mark_places(keys, mask)
    keys.sort(axis=1)
    places = keys.view(np.int64)
    places &= mask
    return places


@kernel
def _mark_places(keys: Floats, mask: int) -> None:
    for i in range(len(keys)):
        row = keys[i]
        for place in range(len(row)):
            # `sort` is that quick only without NaN.
            finite = max(row[place], -_LARGEST) if row[place] < _LARGEST else _LARGEST
            marked = np.float64(finite).view(np.int64) & ~mask | place
            row[place] = np.int64(marked).view(np.float64)
