"""Record metrics from counts by year, which have the types FU, FL, BU, BL in calendar order."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from tailshift.analysis.validation.drift import ramp_starts
from tailshift.analysis.validation.metrics.metric import Limits, Measured, Metric
from tailshift.core.arguments import Floats
from tailshift.core.compiled import kernel
from tailshift.records.recent import RECENT_YEARS
from tailshift.records.weights import score_weights

_MAX_PERIODS = 6


@dataclass(frozen=True)
class Chances:
    """What the gaps of a series imply, by year. A day's first value is always a record."""

    expected: Floats
    """Records of one kind without change, leaving out the first values."""
    first: Floats
    n_values: int


def chances(valid: NDArray[np.bool_]) -> Chances:
    place = np.cumsum(valid, axis=0) * valid
    expected = np.where(place > 1, 1 / np.maximum(place, 1), 0).sum(axis=1)
    return Chances(expected, (place == 1).sum(axis=1).astype(float), int(valid.sum()))


def actual_counts(x: Floats) -> Floats:
    """Counts `(1, 4, year)`. An r-way tie with the standing record counts 1/r."""
    counts = np.zeros((4, len(x)))
    for row, (sign, step) in enumerate([(1, 1), (-1, 1), (1, -1), (-1, -1)]):
        by_year = np.zeros(len(x))
        best, n_tied = np.full(x.shape[1], -np.inf), np.zeros(x.shape[1])
        _count_upper(np.ascontiguousarray(sign * x[::step]), best, n_tied, by_year)
        counts[row] = by_year[::step]
    return counts[None]


@dataclass(frozen=True)
class Records:
    """One trajectory's `counts` (draw, 4, year), over the `years` that have data."""

    counts: Floats
    chance: Chances
    years: NDArray[np.integer]

    @cached_property
    def forward(self) -> Floats:
        """(draw, 2, year): upper and lower records, leaving out the first values."""
        return self.counts[:, :2] - self.chance.first


def _trend(records: Records) -> Measured:
    counts, years = records.counts, records.years
    ahead, back = score_weights(years - years[0] + 1), score_weights(years[-1] - years + 1)
    trend = (counts[:, 0] - counts[:, 1]) * ahead - (counts[:, 2] - counts[:, 3]) * back
    trend = trend.sum(axis=1) / records.chance.n_values
    return Measured(trend, trend[:, None])


def _recent_ratio(records: Records, kind: int) -> Measured:
    recent = records.years > records.years[-1] - RECENT_YEARS
    ratios = records.forward[..., recent].sum(axis=2) / records.chance.expected[recent].sum()
    return Measured(ratios[:, kind], steadied(ratios[:, kind, None]))


def _curve(records: Records) -> Measured:
    n_periods = min(max(len(records.years) // 10, 2), _MAX_PERIODS)
    starts = np.linspace(0, len(records.years), n_periods, endpoint=False).astype(int)
    expected = np.add.reduceat(records.chance.expected, starts)
    counts = np.add.reduceat(records.forward, starts, axis=2)
    curve = counts[..., expected > 0] / expected[expected > 0]
    excess = curve[:, 0] - curve[:, 1]
    return Measured(excess.mean(axis=1), steadied(curve).reshape(len(curve), -1), parts=excess)


def steadied(ratio: Floats) -> Floats:
    """A record ratio on a scale on which its scatter depends little on its size.

    Like a root for small counts, which are Poisson; like a logarithm where warm years dominate.
    """
    return np.arcsinh(np.sqrt(np.maximum(ratio, 0)))


def unsteadied(value: Floats) -> Floats:
    return np.sinh(np.maximum(value, 0)) ** 2


def _onset(records: Records) -> Measured:
    """The start of a ramp in ln(upper / lower records).

    Each start is weighted by its likelihood. The best one alone would jump from end to end where
    there is little drift, and no test of a difference could be calibrated.
    """
    forward, years = records.forward, records.years
    time = (years - years[0]).astype(float)
    starts = ramp_starts(time)
    ramps = np.maximum(time[:, None] - starts, 0)
    # A record is set against the years before it.
    ramps = ramps[1:] - np.cumsum(ramps, axis=0)[:-1] / np.arange(1, len(time))[:, None]
    upper, lower = forward[:, 0, 1:] + 0.5, forward[:, 1, 1:] + 0.5
    balance, weights = np.log(upper / lower), 1 / (1 / upper + 1 / lower + 0.15)
    total = (weights * balance**2).sum(axis=1, keepdims=True)
    explained = np.einsum("dy,ys->ds", weights * balance, ramps) ** 2
    explained /= np.einsum("dy,ys->ds", weights, ramps**2)
    left = np.maximum(total - explained, 1e-12)
    likelihood = (left.min(axis=1, keepdims=True) / left) ** ((len(time) - 1) / 2)
    start = (likelihood * starts).sum(axis=1) / likelihood.sum(axis=1)
    return Measured(years[0] + start, start[:, None])


@kernel
def _count_upper(x: NDArray, best: NDArray, n_tied: NDArray, counts: NDArray) -> None:
    for year in range(len(x)):
        for day in range(x.shape[1]):
            if x[year, day] > best[day]:
                best[day], n_tied[day] = x[year, day], 0.0
            if x[year, day] == best[day]:
                n_tied[day] += 1.0
                counts[year] += 1.0 / n_tied[day]


METRICS = (
    Metric(
        "record_trend",
        "record trend statistic S4 per observed value",
        words="the trend in records",
        sample="records",
        measure=_trend,
        unit_words="index points",
    ),
    Metric(
        "record_ratio",
        "upper records of the last ten years over those expected without change",
        words="the rate of recent record highs",
        sample="records",
        measure=partial(_recent_ratio, kind=0),
        value_words="times that without change",
        is_a_count=True,
    ),
    Metric(
        "record_ratio_lower",
        "lower records of the last ten years over those expected without change",
        words="the rate of recent record lows",
        sample="records",
        measure=partial(_recent_ratio, kind=1),
        value_words="times that without change",
        is_a_count=True,
    ),
    Metric(
        "record_curve",
        "mean excess of the upper over the lower record ratio",
        words="the excess of record highs over lows",
        sample="records",
        measure=_curve,
        value_words="times the records expected",
        is_a_count=True,
    ),
    Metric(
        "record_onset",
        "last year before the drift in records",
        words="the onset of the drift",
        sample="records",
        measure=_onset,
        limits=Limits(10, 20),
        unit_words="years",
        # Without a drift the onset lies mid-way, where a real one may lie too.
        rests_on="record_trend",
        errs=("too early", "too late"),
        # A mean of such years, most of them not significant, is no date.
        shows_values=False,
    ),
)
