"""The record trend against a null with long memory: years in the order of a slow random process."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tailshift.core.arguments import Floats
from tailshift.core.resampling import EXCEEDANCES, resample
from tailshift.records.blocks import damping
from tailshift.records.counting.kernel import Ranked, counted_in
from tailshift.records.level import Level
from tailshift.records.scores import TREND, tail_weights

# Temperatures over land usually have 0.6 to 0.7, so this errs on the side of doubt.
HURST = 0.75
_FIRST_BATCH, _LARGEST_BATCH = 160, 512


def slow_noise(n_years: int, n_draws: int, rng: np.random.Generator) -> NDArray[np.float32]:
    """`(n_draws, n_years)` of fractional Gaussian noise, exact by circulant embedding."""
    lags = np.abs(np.r_[:n_years, -n_years:0]).astype(np.float64)
    covariance = ((lags + 1) ** (2 * HURST) + np.abs(lags - 1) ** (2 * HURST)) / 2
    spectrum = np.fft.rfft(covariance - lags ** (2 * HURST)).real
    noise = np.empty((n_draws, n_years), np.float32)
    for start in range(0, n_draws, _FIRST_BATCH):  # The transforms take ten times the room.
        part = noise[start : start + _FIRST_BATCH]
        white = np.fft.rfft(rng.standard_normal((len(part), 2 * n_years)))
        part[:] = np.fft.irfft(white * np.sqrt(spectrum))[:, :n_years]
    return noise


def ranks_of(noise: NDArray) -> NDArray[np.int32]:
    """Within each row, from 0."""
    ranks = np.empty(noise.shape, np.int32)
    np.put_along_axis(ranks, np.argsort(noise, axis=1), np.arange(noise.shape[1])[None], axis=1)
    return ranks


def orders_following(level: Floats, ranks: NDArray[np.int32]) -> NDArray[np.int32]:
    """Orders of the years in which `level` has each row of `ranks`, the `ranks_of` some noise.

    Years without a level (NaN) keep their places.
    """
    years = np.flatnonzero(~np.isnan(level)).astype(np.int32)
    ascending = years[np.argsort(level[years], kind="stable")]
    if len(years) == len(level):
        return ascending.take(ranks)
    orders = np.tile(np.arange(len(level), dtype=np.int32), (len(ranks), 1))
    orders[:, years] = ascending.take(ranks_of(ranks[:, years]))
    return orders


def memory_pvalue(
    level: Level, ranked: Ranked, mean: Floats, ranks: NDArray[np.int32], *, stop_early: bool
) -> float:
    """Two-sided, for the damped trend D of some columns. `mean` is their `permutation_mean`."""
    damped, weights = damping(*level), tail_weights(ranked.n_times, TREND)
    centre = (weights * mean).sum()

    def trend(orders: NDArray[np.int32]) -> Floats:
        return ((counted_in(ranked, orders).weighted(weights) - centre) * damped(orders))[:, None]

    def batches() -> Iterator[Floats]:
        known, start = np.where(level.share > 0, level.level, np.nan), 0
        while start < len(ranks):
            # They start small, because most series without a trend stop at once.
            size = min(max(start, _FIRST_BATCH), _LARGEST_BATCH)
            yield trend(orders_following(known, ranks[start : start + size]))
            start += size

    observed = trend(np.arange(ranked.n_times, dtype=np.int32)[None])[0]
    stop_after = EXCEEDANCES if stop_early else None
    test = resample(observed, batches(), two_sided=True, stop_after=stop_after, min_resamples=0)
    return np.nan if np.isnan(test.z(0)) else float(test.pvalue[0])
