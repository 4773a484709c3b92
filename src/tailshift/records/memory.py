"""The record trend against a null with long memory: years in the order of a slow random process."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tailshift.core.arguments import Floats
from tailshift.core.resampling import EXCEEDANCES, resample
from tailshift.records.blocks import damping
from tailshift.records.counting.kernel import Ranked, count_records
from tailshift.records.level import standard_scores, yearly_level
from tailshift.records.scores import TREND, tail_scores

# Temperatures over land usually have 0.6 to 0.7, so this errs on the side of doubt.
HURST = 0.75
_BATCH = 250


def slow_noise(n_years: int, n_draws: int, rng: np.random.Generator) -> NDArray[np.float32]:
    """`(n_draws, n_years)` of fractional Gaussian noise, exact by circulant embedding."""
    lags = np.abs(np.r_[:n_years, -n_years:0]).astype(np.float64)
    covariance = ((lags + 1) ** (2 * HURST) + np.abs(lags - 1) ** (2 * HURST)) / 2
    spectrum = np.fft.rfft(covariance - lags ** (2 * HURST)).real
    white = np.fft.rfft(rng.standard_normal((n_draws, 2 * n_years)))
    return np.fft.irfft(white * np.sqrt(spectrum))[:, :n_years].astype(np.float32)


def orders_following(level: Floats, noise: NDArray[np.float32]) -> NDArray[np.int32]:
    """Orders of the years in which `level` has the ranks of each row of `noise`.

    Years without a level (NaN) keep their places.
    """
    years = np.flatnonzero(~np.isnan(level))
    orders = np.tile(np.arange(len(level), dtype=np.int32), (len(noise), 1))
    places = years[np.argsort(noise[:, years], axis=1)]
    np.put_along_axis(orders, places, years[np.argsort(level[years], kind="stable")][None], axis=1)
    return orders


def memory_pvalue(
    x: Floats, ranked: Ranked, mean: Floats, noise: NDArray[np.float32], *, stop_early: bool
) -> float:
    """Two-sided, for the damped trend D of `x`. `mean` is the `permutation_mean` of its ranks."""
    level, share = yearly_level(standard_scores(x))
    damped, centre = damping(level, share), tail_scores(mean, TREND)

    def trend(orders: NDArray[np.int32]) -> Floats:
        scores = tail_scores(count_records(ranked, orders), TREND)
        return (scores - centre) * damped(orders)[:, None]

    def batches() -> Iterator[Floats]:
        known = np.where(share > 0, level, np.nan)
        for start in range(0, len(noise), _BATCH):
            yield trend(orders_following(known, noise[start : start + _BATCH]))

    observed = trend(np.arange(len(x), dtype=np.int32)[None])[0]
    stop_after = EXCEEDANCES if stop_early else None
    test = resample(observed, batches(), two_sided=True, stop_after=stop_after, min_resamples=0)
    return np.nan if np.isnan(test.z(0)) else float(test.pvalue[0])
