"""Benestad's sign of a clipped instrument, told apart from rounding and from dry days."""

import numpy as np

from tailshift.core.arguments import Floats
from tailshift.records.classical.benestad import benestad_analysis

_SIMULATIONS = 399


def is_clipped(x: Floats, *, rng: np.random.Generator) -> bool:
    """Whether ties at the top of its independent columns leave `x` short of records both ways.

    Every other tie is broken at random first: it costs records too, but is no ceiling.
    """
    at_top = x == np.fmax.reduce(x, axis=0)
    if (at_top.sum(axis=0) > 2).mean() < 0.02:
        return False
    ranks = np.lexsort((rng.random(x.shape), x), axis=0).argsort(axis=0).astype(np.float64)
    untied = np.where(np.isnan(x), np.nan, np.where(at_top, len(x), ranks))
    return benestad_analysis(untied, n_resamples=_SIMULATIONS, rng=rng).clipped
