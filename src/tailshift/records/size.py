"""How fast the extremes moved: the steady drift whose removal leaves the records to chance.

The 95% interval holds every drift whose removal leaves the statistic within chance. A drift is
either added to the values or, for amounts and spreads, in proportion to them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tailshift.core.arguments import Floats, varies
from tailshift.core.columns import column_means, column_squares
from tailshift.core.compiled import kernel
from tailshift.core.resampling import CommonOrders, year_orders
from tailshift.records.counting import lanes
from tailshift.records.counting.kernel import counted_in, rank_columns
from tailshift.records.counting.lanes import DRAWS
from tailshift.records.level import level_of, varying, without_line
from tailshift.records.memory import memory_orders
from tailshift.records.scores import LOWER, SPREAD, tail_weights
from tailshift.records.weights import score_weights

NORMAL_95 = 1.96
# They give a standard deviation to within 4%.
_RESAMPLES = 299
# Drifts are searched as unit * sinh(u), for |u| up to this: from a thousandth of a unit to 200.
_REACH, _HALVINGS = 6.0, 13
# Over the whole series, in standard deviations or in proportion: about what the tests just detect.
_ADDED_UNIT, _PROPORTIONAL_UNIT = 0.3, 0.1


@dataclass(frozen=True)
class Size:
    """In the units of the values per row. NaN where the records cannot bound it."""

    estimate: float
    low: float
    high: float

    def with_error(self, error: float) -> "Size":
        """With a further standard error, independent of its own."""
        below, above = np.hypot(
            [self.estimate - self.low, self.high - self.estimate], NORMAL_95 * error
        )
        return Size(self.estimate, self.estimate - below, self.estimate + above)


def shift_sizes(
    x: Floats,
    statistics: list[tuple[int, int]],
    *,
    proportional: bool,
    block_length: int,
    rng: np.random.Generator,
    memory: CommonOrders | None = None,
) -> list[Size]:
    """For each of the `statistics` of `scores`. `x` is (time, series), with NaN for gaps.

    Chance is that of blocks of years, or else of long memory, drawn from the stream `memory`.
    """
    smooth = _unrounded(x, proportional, rng)
    steady = without_line(smooth, proportional=proportional)
    if memory:
        orders, widening = _with_memory(steady, memory)
    else:
        orders = year_orders(len(x), n_resamples=_RESAMPLES, rng=rng, block_length=block_length)
        widening = np.ones(_RESAMPLES)
    counted = counted_in(rank_columns(steady), orders)
    drift, sizes = _drift(smooth, proportional), []
    for tails in statistics:
        null = counted.weighted(tail_weights(len(x), tails))
        sizes.append(drift.size(tails, null.mean() + widening * (null - null.mean())))
    return sizes


def _with_memory(steady: Floats, memory: CommonOrders) -> tuple[NDArray[np.int32], Floats]:
    """The orders, and a factor for each: the scatter of these years lacks what their line took."""
    yearly = level_of(steady)
    orders = memory_orders(yearly, memory).batch(len(steady), 1, 0, _RESAMPLES)
    years = np.flatnonzero(yearly.share)
    time, level = years - years.mean(), yearly.level - yearly.level[years].mean()
    products = np.einsum("ot,t->o", level[orders[:, years]], time)
    explained = products**2 / max((time**2).sum() * (level[years] ** 2).sum(), 1e-300)
    return orders, 1 / np.sqrt(np.maximum(1 - explained, 0.1))


def spread_size(anomalies: Floats, null: Floats) -> Size:
    """Of the range between the columns' extremes. `null` holds the statistic in random orders."""
    return _drift(anomalies, proportional=True).size(SPREAD, null)


def sensitivity(x: Floats, tails: tuple[int, int], *, proportional: bool) -> float:
    """What a slow drift adds to a statistic, for each unit of the values per row."""
    if not varies(x).any():
        return 0.0
    drift = _drift(x, proportional)
    gain = drift.statistic(tails, -drift.unit) - drift.statistic(tails, drift.unit)
    return gain / (2 * drift.unit * level) if (level := drift.level(tails)) > 0 else 0.0


@dataclass(frozen=True)
class _Drift:
    values: NDArray[np.float32]
    """(strip, time, lane). In standard deviations, so that single precision will do."""
    deviation: float
    proportional: bool
    unit: float
    weights: Floats
    extremes: tuple[float, float]
    """The means of the columns' highest and lowest `values`."""
    tried: Floats
    """(U, L) at each place of the search, or NaN. All searches begin at the same places."""

    def statistic(self, tails: tuple[int, int], drift: float) -> float:
        """Once `drift` is taken out. It falls as `drift` grows."""
        upper, lower = _scores(self.values, drift, self.proportional, self.weights)
        return tails[0] * upper + tails[1] * lower

    def level(self, tails: tuple[int, int]) -> float:
        """From a drift to the units of the values. A proportion is one of the columns' extremes."""
        if not self.proportional:
            return self.deviation
        highest, lowest = self.extremes
        extreme = highest - lowest if tails == SPREAD else lowest if tails == LOWER else highest
        return self.deviation * float(extreme)

    def size(self, tails: tuple[int, int], null: Floats) -> Size:
        reach, level = NORMAL_95 * null.std(ddof=1), self.level(tails)
        if not (reach > 0 and level > 0):
            return Size(np.nan, np.nan, np.nan)
        return Size(*(level * self._root(tails, null.mean() + way * reach) for way in (0, 1, -1)))

    def _root(self, tails: tuple[int, int], target: float) -> float:
        search = self.values, self.unit, self.proportional, self.weights, self.tried
        return self.unit * float(np.sinh(_bisect(*search, *tails, float(target))))


def _drift(x: Floats, proportional: bool) -> _Drift:
    means, sizes = column_means(x := varying(x))
    deviation = float(np.sqrt(column_squares(x, means).sum() / sizes.sum()))
    values = np.full((len(x), -(-x.shape[1] // DRAWS) * DRAWS), np.nan, np.float32)
    scaled = values[:, : x.shape[1]]
    scaled[:] = (x if proportional else x - means) / deviation
    return _Drift(
        np.ascontiguousarray(values.reshape(len(x), -1, DRAWS).swapaxes(0, 1)),
        deviation,
        proportional,
        unit=(_PROPORTIONAL_UNIT if proportional else _ADDED_UNIT) / len(x),
        weights=score_weights(np.arange(1.0, len(x) + 1)),
        extremes=(np.fmax.reduce(scaled).mean(), np.fmin.reduce(scaled).mean()),
        tried=np.full((2**_HALVINGS, 2), np.nan),
    )


def _unrounded(x: Floats, proportional: bool, rng: np.random.Generator) -> Floats:
    """Spread over the rounding step. The least drift would break all ties one way, and stick at 0.

    Dry days, and columns that never vary, keep their ties.
    """
    free = ~np.isnan(x) & varies(x) & (x > 0 if proportional else True)
    rises = np.diff(np.sort(x[free]))
    places = np.flatnonzero(rises)
    if not len(places):
        return x
    # Each step counts once for every value just above it.
    step = np.median(np.repeat(rises[places], np.diff(places, append=len(rises))))
    return np.where(free, x + step * (rng.random(x.shape) - 0.5), x)


@kernel
def _bisect(
    x: NDArray,
    unit: float,
    proportional: bool,
    weights: NDArray,
    tried: NDArray,
    upper: int,
    lower: int,
    target: float,
) -> float:
    """The u at which the statistic falls to `target`, or NaN beyond the reach."""
    below, above, place = -_REACH, _REACH, 1
    for _ in range(_HALVINGS):
        middle = (below + above) / 2
        if np.isnan(tried[place, 0]):
            drift = unit * np.sinh(middle)
            tried[place, 0], tried[place, 1] = _scores(x, drift, proportional, weights)
        if upper * tried[place, 0] + lower * tried[place, 1] > target:
            below, place = middle, 2 * place + 1
        else:
            above, place = middle, 2 * place
    return np.nan if below == -_REACH or above == _REACH else (below + above) / 2


@kernel
def _scores(x: NDArray, drift: float, proportional: bool, weights: NDArray) -> tuple[float, float]:
    n_times = np.uint64(len(weights))
    change, counts = np.empty(n_times, np.float32), np.empty((4, n_times), np.int32)
    for t in range(n_times):
        moved = drift * (t - (n_times - 1) / 2)
        change[t] = np.exp(-moved) if proportional else moved
        counts[0, t] = counts[1, t] = counts[2, t] = counts[3, t] = 0
    for strip in range(len(x)):
        high = back_high = lanes.repeat(x, -np.inf)
        low = back_low = lanes.repeat(x, np.inf)
        for t in range(n_times):
            value = lanes.load(x, (strip, t))
            value = value * change[t] if proportional else value - change[t]
            counts[0, t] += lanes.count_bits(lanes.as_bits(value > high))
            counts[1, t] += lanes.count_bits(lanes.as_bits(value < low))
            high, low = lanes.larger(value, high), lanes.smaller(value, low)

            back = n_times - np.uint64(1) - t
            value = lanes.load(x, (strip, back))
            value = value * change[back] if proportional else value - change[back]
            counts[2, t] += lanes.count_bits(lanes.as_bits(value > back_high))
            counts[3, t] += lanes.count_bits(lanes.as_bits(value < back_low))
            back_high, back_low = lanes.larger(value, back_high), lanes.smaller(value, back_low)
    upper = lower = 0.0
    for t in range(n_times):
        upper += weights[t] * (counts[0, t] - counts[2, t])
        lower += weights[t] * (counts[3, t] - counts[1, t])
    return upper, lower
