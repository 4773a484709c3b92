"""Trends against a null with long memory: the years in the order of a slow random process."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from tailshift.core.arguments import Floats
from tailshift.core.compiled import kernel
from tailshift.core.memory import MemoryOrders, hurst_weights, trend_widening
from tailshift.core.resampling import (
    EXCEEDANCES,
    FIRST_BATCH,
    CommonOrders,
    batch_sizes,
    critical_value,
    order_batches,
    resample,
)
from tailshift.core.sums import plus
from tailshift.records.blocks import Damping, damping
from tailshift.records.catalogue import Finding
from tailshift.records.classical.crosschecks import sen_slope
from tailshift.records.level import Level

# Sen's slope sticks at zero where many pairs tie, as in counts of rare days.
_MOST_TIED_PAIRS = 0.1
_FOR_A_WIDENING = 999
_LARGEST_BATCH = 2048


def memory_orders(yearly: Level, common: CommonOrders) -> MemoryOrders:
    """For values whose years have this level. Thinly observed years would hide the memory."""
    level, share = yearly
    is_thin = share < np.median(share[share > 0]) / 2
    weights = hurst_weights(np.where(is_thin, np.nan, level))
    return MemoryOrders(common.seed, common.purpose, np.where(share > 0, level, np.nan), weights)


def rank_scores(series: NDArray[np.floating]) -> Floats:
    """Normal scores of one value a year. Equal values share their rank, and gaps stay NaN."""
    ordered = np.sort(series[~np.isnan(series)])
    ranks = np.searchsorted(ordered, series) + np.searchsorted(ordered, series, "right") + 1
    return np.where(np.isnan(series), np.nan, ndtri(ranks / (2 * len(ordered) + 2)))


def rank_trend(
    series: Floats, common: CommonOrders, n_resamples: int, *, stop_early: bool
) -> Finding:
    """For one value a year, which sets too few records to show a trend. It is two-sided."""
    trend = _RankTrend.of(series, common)
    sizes = batch_sizes(n_resamples, FIRST_BATCH, _LARGEST_BATCH)
    batches = order_batches(len(series), sizes=sizes, rng=trend.orders, block_length=1)
    test = resample(
        trend(trend.as_observed)[0],
        map(trend, batches),
        two_sided=True,
        stop_after=EXCEEDANCES if stop_early else None,
    )
    z = test.z(0)
    return Finding(z, np.nan if np.isnan(z) else test.pvalue[0], int(test.n_resamples[0]))


def rank_widening(series: Floats, common: CommonOrders) -> float:
    """How many times as large a trend `rank_trend` needs as it would among independent years."""
    trend = _RankTrend.of(series, common)
    null = trend(trend.orders.batch(len(series), 1, 0, _FOR_A_WIDENING))
    needed = critical_value(abs(null[:, 0]), 0.05, np.nan) / trend.damping(trend.as_observed)[0]
    n, scores = np.isfinite(series).sum(), trend.scores - trend.scores.mean()
    return float(
        needed / (ndtri(0.975) * np.sqrt((scores**2).sum() * (trend.time**2).sum() / (n - 1)))
    )


@dataclass(frozen=True)
class _RankTrend:
    scores: Floats
    time: Floats
    """Both are 0 in a year without a value."""
    damping: Damping
    orders: MemoryOrders

    @classmethod
    def of(cls, series: Floats, common: CommonOrders) -> "_RankTrend":
        scores = rank_scores(series)
        known = ~np.isnan(scores)
        time = np.where(known, np.arange(len(scores)) - np.flatnonzero(known).mean(), 0)
        orders = MemoryOrders(common.seed, common.purpose, scores, hurst_weights(scores))
        return cls(np.nan_to_num(scores), time, damping(scores, known.astype(float)), orders)

    @property
    def as_observed(self) -> NDArray[np.int32]:
        return np.arange(len(self.time), dtype=np.int32)[None]

    def __call__(self, orders: NDArray[np.int32]) -> Floats:
        products = np.empty(len(orders))
        _fill_products(self.scores, self.time, orders, products)
        return (products * self.damping(orders))[:, None]


@kernel
def _fill_products(scores: Floats, time: Floats, orders: NDArray, products: Floats) -> None:
    for draw in range(len(orders)):
        order, total = orders[draw], 0.0
        for year in range(len(time)):
            total = plus(total, scores[np.uint32(order[year])] * time[year])
        products[draw] = total


def slope_with_interval(
    series: Floats, widening: float | None = None
) -> tuple[float, float, float]:
    """Sen's slope a year and its 95% interval, or that of least squares where many values tie."""
    years = np.flatnonzero(~np.isnan(series))
    values, n = series[years], len(years)
    counts = np.unique(values, return_counts=True)[1]
    if (counts * (counts - 1)).sum() > _MOST_TIED_PAIRS * n * (n - 1):
        time = years - years.mean()
        shares = time / (time**2).sum()
        slope = float((shares * values).sum())
        residuals = values - values.mean() - slope * time
        # Each year's own residual, since counts scatter more where they are larger.
        error = np.sqrt(((shares * residuals) ** 2).sum() * n / max(n - 2, 1))
        reach = ndtri(0.975) * error * np.array([-1, 1])
    else:
        sen = sen_slope(series)
        slope, reach = sen.slope, np.array(sen.interval) - sen.slope
    reach = reach * (widening or trend_widening(series))
    low, high = np.where(np.isfinite(reach), slope + reach, np.nan)
    return slope, low, high
