"""Simulated records of independent series, drawn once for all sites.

Whether the k-th observed value of a series is a record does not depend on the other values' being
so, nor on where its gaps lie. So the m-th series of every site can take the same draws.
"""

from functools import lru_cache
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from tailshift.core.seeds import stream
from tailshift.records.classical.sample import Chances

# Lengths are rounded up to this, so that sites of about the same length find the same draws kept.
_LENGTH_STEP = 32
# With the number kept below, at most 100 MB. A year seldom has 100 decorrelated days.
_MOST_BYTES_KEPT = 2**19


def common_counts(seed: int, chances: Chances, n_resamples: int) -> NDArray[np.integer]:
    """Upper and lower records under the null, as (tail, replicate, time)."""
    n_times, n_series = chances.position.shape
    length = -(-n_times // _LENGTH_STEP) * _LENGTH_STEP
    draw = _kept_records if 2 * length * n_resamples <= _MOST_BYTES_KEPT else _records
    counts = np.zeros((n_times, 2, n_resamples), np.min_scalar_type(n_series))
    for series, observed in enumerate((chances.position > 0).T.tolist()):
        records, row, k = draw(seed, series, length, n_resamples), 0, 0
        for has_values, run in groupby(observed):
            size = len(list(run))
            if has_values:
                counts[row : row + size] += records[k : k + size]
                k += size
            row += size
    return counts.transpose(1, 2, 0)


def _records(seed: int, series: int, length: int, n_resamples: int) -> NDArray[np.uint8]:
    """(k, tail, replicate). A longer series begins with the draws of a shorter one."""
    uniform = stream(seed, "recipe", series).random((length, n_resamples))
    # The k-th value has each of k ranks with the same chance.
    k = np.arange(1, length + 1)[:, None]
    records = np.empty((length, 2, n_resamples), bool)
    np.greater_equal(uniform, 1 - 1 / k, out=records[:, 0])
    np.less(uniform, 1 / k, out=records[:, 1])
    return records.view(np.uint8)


_kept_records = lru_cache(maxsize=200)(_records)
