"""The false discovery rate, without the half second that `scipy.stats` takes to import."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def qvalues(pvalues: ArrayLike) -> NDArray[np.float64]:
    """Benjamini and Hochberg's, over all p-values that are not NaN. The others stay NaN."""
    p = np.asarray(pvalues, dtype=np.float64)
    order = np.argsort(p, axis=None)[: np.count_nonzero(~np.isnan(p))]
    scaled = p.flat[order] * (len(order) / np.arange(1, len(order) + 1))
    q = np.full(p.shape, np.nan)
    q.flat[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return q
