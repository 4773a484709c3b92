"""Whether the high and the low extremes of anomalies moved apart."""

from dataclasses import dataclass

import numpy as np

from tailshift.core.arguments import Floats, Seed
from tailshift.core.resampling import EXCEEDANCES, CommonOrders, resample
from tailshift.records.blocks import headline_block_length
from tailshift.records.counting.expectation import permutation_mean
from tailshift.records.counting.kernel import as_observed, rank_columns
from tailshift.records.counting.permutation import Permuted
from tailshift.records.scores import SPREAD, tail_weights
from tailshift.records.size import Size, spread_size


@dataclass(frozen=True)
class SpreadResult:
    z: float
    pvalue: float
    n_resamples: int
    size: Size


def spread_test(
    anomalies: Floats,
    *,
    n_resamples: int,
    block_length: int,
    stop_early: bool,
    rng: Seed | CommonOrders,
) -> SpreadResult:
    """The headline's statistic S, two-sided, on values that have lost each year's own level."""
    ranked, weights = rank_columns(anomalies), tail_weights(len(anomalies), SPREAD)
    mean = (weights * permutation_mean(ranked)[0]).sum()
    permuted = Permuted(ranked, n_resamples, rng, block_length)
    test = resample(
        as_observed(ranked).weighted(weights) - mean,
        (counted.weighted(weights)[:, None] - mean for _, counted in permuted),
        two_sided=True,
        stop_after=EXCEEDANCES if stop_early else None,
    )
    z, size = test.z(0), spread_size(anomalies, test.own_resamples(0) + mean)
    pvalue = np.nan if np.isnan(z) else float(test.pvalue[0])
    return SpreadResult(z, pvalue, int(test.n_resamples[0]), size)


def spread_block_length(anomalies: Floats) -> int:
    """From the persistence of the years' own spread: that of their level is no longer there."""
    counts = (~np.isnan(anomalies)).sum(axis=1)
    sizes = np.nansum(np.abs(anomalies), axis=1)
    return headline_block_length(sizes / np.where(counts, counts, np.nan))
