"""The two tails' weighted record counts, of which trend and spread are the sum and difference."""

import numpy as np

from tailshift.core.arguments import Floats
from tailshift.records.weights import score_weights

# Times the scores U and L.
TREND, UPPER, LOWER, SPREAD = (1, 1), (1, 0), (0, 1), (1, -1)


def tail_weights(n_times: int, tails: tuple[int, int]) -> Floats:
    """(4, time): the weights of the counts in `tails` times (U, L)."""
    upper, lower = tails
    return np.outer([upper, -lower, -upper, lower], score_weights(np.arange(1.0, n_times + 1)))
