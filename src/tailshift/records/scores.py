"""The two tails' weighted record counts, of which trend and spread are the sum and difference."""

import numpy as np
from numpy.typing import NDArray

from tailshift.core.arguments import Floats
from tailshift.records.weights import score_weights

# Times the scores U and L.
TREND, UPPER, LOWER, SPREAD = (1, 1), (1, 0), (0, 1), (1, -1)


def tail_scores(counts: NDArray, tails: tuple[int, int]) -> Floats:
    """`tails` times (U, L), not centred, from counts `(..., 4, time)` or their expectation."""
    upper, lower = tails
    weights = score_weights(np.arange(1.0, counts.shape[-1] + 1))
    return np.einsum("...kt,kt->...", counts, np.outer([upper, -lower, -upper, lower], weights))
