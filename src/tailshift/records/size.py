"""How fast the extremes moved: the steady drift whose removal leaves the records to chance.

The 95% interval holds every drift whose removal leaves the statistic within chance. A drift is
either added to the values or, for amounts and spreads, in proportion to them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tailshift.core.arguments import Floats, varies
from tailshift.core.compiled import kernel
from tailshift.core.resampling import year_orders
from tailshift.records.counting.kernel import count_records, rank_columns
from tailshift.records.level import without_line
from tailshift.records.scores import LOWER, SPREAD, tail_scores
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


def shift_sizes(
    x: Floats,
    statistics: list[tuple[int, int]],
    *,
    proportional: bool,
    block_length: int,
    rng: np.random.Generator,
) -> list[Size]:
    """For each of the `statistics` of `scores`. `x` is (time, series), with NaN for gaps."""
    smooth = _unrounded(x, proportional, rng)
    steady = without_line(smooth, proportional=proportional)
    orders = year_orders(len(x), n_resamples=_RESAMPLES, rng=rng, block_length=block_length)
    counts = count_records(rank_columns(steady), orders)[:, 0]
    drift = _drift(smooth, proportional)
    return [drift.size(tails, tail_scores(counts, tails)) for tails in statistics]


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
    """In standard deviations, so that single precision will do."""
    deviation: float
    proportional: bool
    unit: float
    time: Floats
    weights: Floats

    def statistic(self, tails: tuple[int, int], drift: float) -> float:
        """Once `drift` is taken out. It falls as `drift` grows."""
        scratch = np.empty((2, self.values.shape[1]), np.float32)
        upper, lower = _scores(
            self.values, drift * self.time, self.proportional, self.weights, scratch[0], scratch[1]
        )
        return tails[0] * upper + tails[1] * lower

    def level(self, tails: tuple[int, int]) -> float:
        """From a drift to the units of the values. A proportion is one of the columns' extremes."""
        if not self.proportional:
            return self.deviation
        highest, lowest = (np.nanmean(f.reduce(self.values, axis=0)) for f in (np.fmax, np.fmin))
        extreme = highest - lowest if tails == SPREAD else lowest if tails == LOWER else highest
        return self.deviation * float(extreme)

    def size(self, tails: tuple[int, int], null: Floats) -> Size:
        reach, level = NORMAL_95 * null.std(ddof=1), self.level(tails)
        if not (reach > 0 and level > 0):
            return Size(np.nan, np.nan, np.nan)
        return Size(*(level * self._root(tails, null.mean() + way * reach) for way in (0, 1, -1)))

    def _root(self, tails: tuple[int, int], target: float) -> float:
        below, above = -_REACH, _REACH
        for _ in range(_HALVINGS):
            middle = (below + above) / 2
            is_left = self.statistic(tails, self.unit * np.sinh(middle)) > target
            below, above = (middle, above) if is_left else (below, middle)
        if below == -_REACH or above == _REACH:
            return np.nan
        return float(self.unit * np.sinh((below + above) / 2))


def _drift(x: Floats, proportional: bool) -> _Drift:
    x = x[:, varies(x)]
    anomalies = x - np.nanmean(x, axis=0)
    deviation = float(np.sqrt(np.nanmean(anomalies**2)))
    return _Drift(
        np.ascontiguousarray((x if proportional else anomalies) / deviation, np.float32),
        deviation,
        proportional,
        unit=(_PROPORTIONAL_UNIT if proportional else _ADDED_UNIT) / len(x),
        time=np.arange(len(x), dtype=np.float64) - (len(x) - 1) / 2,
        weights=score_weights(np.arange(1.0, len(x) + 1)),
    )


def _unrounded(x: Floats, proportional: bool, rng: np.random.Generator) -> Floats:
    """Spread over the rounding step. The least drift would break all ties one way, and stick at 0.

    Dry days, and columns that never vary, keep their ties.
    """
    free = ~np.isnan(x) & varies(x) & (x > 0 if proportional else True)
    distinct, counts = np.unique(x[free], return_counts=True)
    if len(distinct) < 2:
        return x
    step = np.median(np.repeat(np.diff(distinct), counts[1:]))
    return np.where(free, x + step * (rng.random(x.shape) - 0.5), x)


@kernel
def _scores(
    x: NDArray, drift: NDArray, proportional: bool, weights: NDArray, high: NDArray, low: NDArray
) -> tuple[float, float]:
    upper = lower = 0.0
    for way in (1, -1):
        for column in range(len(high)):
            high[column], low[column] = -np.inf, np.inf
        for step in range(len(x)):
            t = step if way == 1 else len(x) - 1 - step
            factor = np.float32(np.exp(-drift[t]) if proportional else 1.0)
            offset = np.float32(0.0 if proportional else drift[t])
            row, highs, lows = x[t], 0, 0
            for column in range(len(high)):
                value, highest, lowest = row[column] * factor - offset, high[column], low[column]
                highs += value > highest
                lows += value < lowest
                high[column] = value if value > highest else highest
                low[column] = value if value < lowest else lowest
            upper += way * weights[step] * highs
            lower -= way * weights[step] * lows
    return upper, lower
