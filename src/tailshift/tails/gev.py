"""Generalised extreme value fits and their return levels, as in Benestad (2004), Figure 11.

Scale a sample to [0, 1] and bend it: g = log(1 + (exp(bend) - 1) x) / bend. If x is GEV, then for
one `bend` g is Gumbel, with a rate that is a concave problem and an explicit location. The search
is therefore over `bend` alone, on arrays, and needs no starting value.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel, stdtrit

from tailshift.core.arguments import Floats, Side, as_years_by_days, sign_of
from tailshift.core.compiled import kernel
from tailshift.core.elementary import exp_in_place, log_in_place
from tailshift.core.errors import InputError, UntestableError
from tailshift.core.status import Outcome
from tailshift.core.sums import plus
from tailshift.tails.gpd import tail_threshold

PERIODS = (2.0, 5.0, 10.0, 20.0, 50.0, 100.0)
MIN_SAMPLE = 10

# Half the 95% point of chi-square with one degree of freedom.
_LIKELIHOOD_DROP = 1.920729
_BENDS = np.sinh(np.linspace(-3.5, 3.5, 70))
# Far levels are at their extremes near the ends of the likely bends, so the points crowd there.
_SPACINGS = [(1 - np.cos(np.linspace(0, np.pi, size))) / 2 for size in (41, 61)]
# The rates tried at each bend, in units of the reach that the curvature gives.
_RATE_STEPS = np.linspace(-1.2, 1.2, 25)


@dataclass(frozen=True, eq=False)
class GEVFit:
    """A fitted GEV, and its return levels.

    For the lower `tail`, `scale` and `shape` are those of the negated values, and all else keeps
    the sign of the data.

    Attributes
    ----------
    location, scale
        In the units of the data.
    shape
        Positive for a heavy tail, so minus scipy's `c`.
    periods
        The return periods, in years.
    level
        The return level of each period.
    low, high
        Each level's 95% interval.
    sample
        The values that were fitted.
    per_year
        How many of them an average year has.
    tail
        "upper" or "lower".
    """

    location: float
    scale: float
    shape: float
    periods: Floats
    level: Floats
    low: Floats
    high: Floats
    sample: Floats
    per_year: float
    tail: Side = "upper"

    def return_level(self, period: ArrayLike) -> Floats:
        """The level passed once in `period` years; NaN if the sample's values are rarer."""
        sign, reduced = sign_of(self.tail), _reduced(period, self.per_year)
        return sign * _level(sign * self.location, self.scale, self.shape, reduced)


def fit_gev(
    x: ArrayLike,
    *,
    periods: Sequence[float] = PERIODS,
    top_fraction: float | None = None,
    tail: Side = "upper",
) -> GEVFit:
    """Fit a GEV to one maximum a year by maximum likelihood, with profile-likelihood intervals.

    The fit assumes no change over the years; `gev_trend` allows for one.

    Parameters
    ----------
    x
        One maximum a year, or one minimum for the lower tail, with NaN for gaps. With
        `top_fraction` it may be `(year, day)`.
    top_fraction
        Fit this share of all values instead, such as the highest 0.25 as in Benestad (2004). Such
        values are neither GEV nor independent, so the intervals then come from leaving out one year
        at a time.
    periods, tail
        As in `help(tailshift.tails)`.

    Returns
    -------
    GEVFit
        The parameters, and the levels with their intervals.

    Raises
    ------
    UntestableError
        For fewer than 10 values, or if the likelihood has no maximum with a shape between -1 and 1.

    Examples
    --------
    >>> import numpy as np
    >>> from tailshift import tails
    >>> fit = tails.fit_gev(np.random.default_rng(1).gumbel(35, 1, 200), periods=[100])
    >>> print(fit.low[0] < 39.6 < fit.high[0])  # the true level
    True
    """
    sign = sign_of(tail)
    values = sign * as_years_by_days(x, "x")
    years = np.atleast_1d(np.asarray(periods, dtype=np.float64))
    if years.ndim != 1 or not (np.isfinite(years) & (years > 1)).all():
        raise InputError(f"periods must be numbers of years above 1; got {periods!r}.")
    if top_fraction is None and values.shape[1] != 1:
        raise InputError(
            f"x must hold one maximum a year, and its shape is {values.shape}. "
            "Take the maximum of each row first, or set top_fraction."
        )
    if top_fraction is not None and not 0 < top_fraction < 1:
        raise InputError(f"top_fraction must lie between 0 and 1; got {top_fraction}.")
    values = values[~np.isnan(values).all(axis=1)]
    threshold = -np.inf if top_fraction is None else tail_threshold(values, 1 - top_fraction)
    sample, per_year = _sample_above(values, threshold)
    coarse = _profile(sample, _BENDS)
    best = _best(sample, coarse)
    location, scale, shape = _parameters(sample, best)
    reduced = _reduced(years, per_year)
    level = _level(location, scale, shape, reduced)
    if top_fraction is None:
        low, high = _profile_interval(sample, coarse, best, reduced)
    else:
        low, high = _jackknife_interval(values, threshold, years, level)
    low, high = (low, high) if tail == "upper" else (-high, -low)
    return GEVFit(
        sign * location, scale, shape, years, sign * level, low, high, sign * sample, per_year, tail
    )


def gev_halves(
    x: ArrayLike,
    *,
    periods: Sequence[float] = PERIODS,
    top_fraction: float | None = None,
    tail: Side = "upper",
) -> tuple[GEVFit, GEVFit]:
    """`fit_gev` on the earlier and on the later half of the years that have data.

    Parameters
    ----------
    x, top_fraction
        As in `fit_gev`.
    periods, tail
        As in `help(tailshift.tails)`.

    Returns
    -------
    tuple
        The `GEVFit` of the earlier half, and that of the later.
    """
    early, late = halves(as_years_by_days(x, "x"))
    return (
        fit_gev(early, periods=periods, top_fraction=top_fraction, tail=tail),
        fit_gev(late, periods=periods, top_fraction=top_fraction, tail=tail),
    )


def halves(values: Floats) -> tuple[Floats, Floats]:
    """(year, day) `values` twice, each with one half blanked. The later half gets any odd year."""
    count = np.cumsum(~np.isnan(values).all(axis=1))
    is_early = (count <= count[-1] // 2)[:, None]
    return np.where(is_early, values, np.nan), np.where(is_early, np.nan, values)


def _sample_above(values: Floats, threshold: float) -> tuple[Floats, float]:
    """The sorted values to fit, and their number in a year without gaps."""
    sample, valid = np.sort(values[values > threshold]), ~np.isnan(values)
    if sample.size < MIN_SAMPLE:
        raise UntestableError(
            f"A GEV fit needs {MIN_SAMPLE} values, and there are {sample.size}. "
            "Use a longer series.",
            Outcome.TOO_SHORT if threshold == -np.inf else Outcome.TOO_FEW_EXCEEDANCES,
        )
    return sample, float(sample.size * valid.any(axis=0).sum() / valid.sum())


def _reduced(period: ArrayLike, per_year: float) -> Floats:
    """The standard Gumbel quantile that belongs to a return period."""
    n_values = np.asarray(period, dtype=np.float64) * per_year
    return -np.log(-np.log1p(-1 / np.where(n_values > 1, n_values, np.nan)))


def _level(location: float, scale: float, shape: float, reduced: Floats) -> Floats:
    return location + scale * reduced * exprel(shape * reduced)


def _unbent(sample: Floats, bend: Floats, g: Floats) -> Floats:
    return sample[0] + (sample[-1] - sample[0]) * g * exprel(bend * g) / exprel(bend)


class _Profile(NamedTuple):
    """The best Gumbel law of the bent sample `g`, which has a row for each of `bends`."""

    bends: Floats
    g: Floats
    jacobians: Floats
    """Their logarithms."""
    heights: Floats
    """The log-likelihoods."""
    rates: Floats
    centres: Floats
    curvatures: Floats
    """In the logarithm of the rate."""


def _profile(sample: Floats, bends: Floats) -> _Profile:
    g, numbers = np.empty((len(bends), len(sample))), np.empty((5, len(bends)))
    x = (sample - sample[0]) / (sample[-1] - sample[0] or np.nan)
    _fit_bends(x, bends, g, np.empty(len(sample)), numbers)
    return _Profile(bends, g, *numbers)


@kernel
def _fit_bends(x: Floats, bends: Floats, bent: Floats, weights: Floats, numbers: Floats) -> None:
    """Newton's method for the Gumbel rate at each bend, from that of the moments."""
    n = len(x)
    for row in range(len(bends)):
        bend, g = bends[row] if bends[row] != 0 else 1e-12, bent[row]
        stretch, per_bend, mean, squares = math.expm1(bend), 1 / bend, 0.0, 0.0
        for i in range(n):
            g[i] = 1 + stretch * x[i]
        log_in_place(g)
        for i in range(n):
            # What adding 1 rounded away is put back: at slight bends it is most of the digits.
            rounded = 1 + stretch * x[i]
            g[i] = (g[i] + (stretch * x[i] - (rounded - 1)) / rounded) * per_bend
        for i in range(n):
            mean = plus(mean, g[i])
        mean /= n
        for i in range(n):
            squares = plus(squares, (g[i] - mean) * (g[i] - mean))
        rate = 1.28 / math.sqrt(squares / n)
        curvature = total = step = 1.0
        for _ in range(50):
            total, first, second = _weighted_sums(g, rate, weights)
            tilted = first / total
            curvature = 1 + rate * rate * (second / total - tilted * tilted)
            step = max((1 + rate * (tilted - mean)) / curvature, -0.7)
            move, rate = rate * step, rate * (1 + step)
            if abs(step) < 1e-5:  # So short that two terms of Taylor's series carry the sum along.
                total -= move * (first - move * second / 2)
                break
        if rate < abs(bends[row]) or abs(step) >= 1e-5:
            rate = max(rate, abs(bends[row]))  # shape = bend / rate stays within -1 and 1
            total = _weighted_sums(g, rate, weights)[0]
        jacobian = n * (math.log(stretch / bend) - bend * mean)
        height, centre = _gumbel(n, mean, rate, total)
        numbers[0, row], numbers[1, row], numbers[2, row] = jacobian, height + jacobian, rate
        numbers[3, row], numbers[4, row] = centre, n * curvature


@kernel
def _weighted_sums(g: Floats, rate: float, weights: Floats) -> tuple[float, float, float]:
    """Of 1, g and g², each times exp(-rate g)."""
    for i in range(len(g)):
        weights[i] = -rate * g[i]
    exp_in_place(weights)
    total = first = second = 0.0
    for i in range(len(g)):
        total = plus(total, weights[i])
        first = plus(first, weights[i] * g[i])
        second = plus(second, weights[i] * g[i] * g[i])
    return total, first, second


@kernel
def _gumbel(n: int, mean: float, rate: float, total: float) -> tuple[float, float]:
    """The log-likelihood at the best location, and that location. `total` sums exp(-rate g)."""
    log_mean = math.log(total / n)
    return n * (math.log(rate) - rate * mean - log_mean - 1), -log_mean / rate


def _best(sample: Floats, coarse: _Profile) -> _Profile:
    """The highest peak of the likelihood, which may rise again towards a shape of -1."""
    if not ((sample > sample[0]) & (sample < sample[-1])).any():
        raise UntestableError(
            "The values have fewer than 3 distinct levels, which no GEV fits.", Outcome.CONSTANT
        )
    bends, heights, inner = coarse.bends, coarse.heights, coarse.heights[1:-1]
    peaks = (inner >= heights[:-2]) & (inner >= heights[2:]) & (coarse.rates > abs(bends))[1:-1]
    if not peaks.any():
        raise UntestableError(
            "The GEV likelihood has no maximum with a shape between -1 and 1. "
            "The sample may be too small, too coarsely rounded or capped.",
            Outcome.FIT_FAILED,
        )
    top = 1 + int(np.argmax(np.where(peaks, inner, -np.inf)))
    for _ in range(2):
        bends = np.linspace(bends[top - 1], bends[top + 1], 21)
        heights = _profile(sample, bends).heights
        top = 1 + int(heights[1:-1].argmax())
    left, middle, right = heights[top - 1 : top + 2].tolist()
    shift = min(max((right - left) / max(2 * (2 * middle - left - right), 1e-12), -1), 1)
    return _profile(sample, np.array([bends[top] + shift * (bends[1] - bends[0])]))


def _parameters(sample: Floats, best: _Profile) -> tuple[float, float, float]:
    bend, rate, centre = best.bends[0], best.rates[0], best.centres[0]
    scale = (sample[-1] - sample[0]) * np.exp(bend * centre) / (exprel(bend) * rate)
    return float(_unbent(sample, bend, centre)), float(scale), float(bend / rate)


def _profile_interval(
    sample: Floats, coarse: _Profile, best: _Profile, reduced: Floats
) -> tuple[Floats, Floats]:
    """The extreme levels among all the GEVs whose likelihood is close enough to the best."""
    bend, floor = best.bends[0], best.heights[0] - _LIKELIHOOD_DROP
    bends, heights = np.append(coarse.bends, bend), np.append(coarse.heights, best.heights)
    for spacing in _SPACINGS:
        inside = bends[heights >= floor]
        first = bends.max(where=bends < inside.min(), initial=bends.min())
        last = bends.min(where=bends > inside.max(), initial=bends.max())
        fine = _profile(sample, np.append(first + (last - first) * spacing, bend))
        bends, heights = fine.bends, fine.heights
    rows = np.flatnonzero(heights >= floor)
    reach = np.sqrt(2 * (heights[rows] - floor) / fine.curvatures[rows])
    rates = fine.rates[rows, None] * np.exp(reach[:, None] * _RATE_STEPS)
    rates = np.maximum(rates, abs(bends[rows, None]))
    ends = np.empty((2, len(rows), len(reduced)))
    g, totals = fine.g[rows], np.zeros(rates.shape)
    _sum_exponentials(g, rates, np.exp(-rates[:, -1:] * g), np.ones(rates.shape), totals)
    floors = floor - fine.jacobians[rows]
    _bent_extremes(len(sample), g.mean(axis=1), floors, rates, totals, reduced, ends)
    # Unbending keeps the order of a row's levels.
    with np.errstate(invalid="ignore"):
        levels = _unbent(sample, bends[rows, None], np.where(np.isfinite(ends), ends, np.nan))
    return np.fmin.reduce(levels[0]), np.fmax.reduce(levels[1])


@kernel
def _sum_exponentials(
    g: Floats, rates: Floats, terms: Floats, powers: Floats, totals: Floats
) -> None:
    """Each row's sum of exp(-rate g) at each of its rising `rates`, for g from 0 to 1.

    `terms` holds those of the last rate. Taylor's series about it has no negative term, so it
    loses no digits, and it costs a tenth of the exponentials.
    """
    for row in range(len(g)):
        span, order = max(rates[row, -1] - rates[row, 0], 1e-300), 0
        while True:
            order += 1
            moment, factor = 0.0, span / order
            for i in range(g.shape[1]):
                moment = plus(moment, terms[row, i])
                terms[row, i] *= g[row, i] * factor
            highest, per_span = rates[row, -1], 1 / span
            for j in range(rates.shape[1]):
                totals[row, j] += moment * powers[row, j]
                powers[row, j] *= (highest - rates[row, j]) * per_span
            if not (order < span or moment > 1e-16 * totals[row, 0]):
                break


@kernel
def _bent_extremes(
    n: int,
    means: Floats,
    floors: Floats,
    rates: Floats,
    totals: Floats,
    reduced: Floats,
    ends: Floats,
) -> None:
    """Each row's lowest and highest bent levels, among the Gumbel laws that reach its floor."""
    for row in range(len(rates)):
        low, high = ends[0, row], ends[1, row]
        for k in range(len(reduced)):
            low[k], high[k] = np.inf, -np.inf
        for j in range(rates.shape[1]):
            rate = rates[row, j]
            height, centre = _gumbel(n, means[row], rate, totals[row, j])
            if height < floors[row]:
                continue
            # Moving the location by d / rate costs n (exp(d) - 1 - d). This series gives d.
            a = math.sqrt(2 * (height - floors[row]) / n)
            odd, even = a + a * a * a / 36, -a * a * (1 / 6 + a * a / 270)
            for k in range(len(reduced)):
                low[k] = min(low[k], centre + (even - odd + reduced[k]) / rate)
                high[k] = max(high[k], centre + (even + odd + reduced[k]) / rate)


def _jackknife_interval(
    values: Floats, threshold: float, periods: Floats, level: Floats
) -> tuple[Floats, Floats]:
    """On the logarithm of the height above the threshold. NaN if a fit without one year fails."""
    n_years, levels = len(values), []
    for year in range(n_years):
        try:
            sample, per_year = _sample_above(np.delete(values, year, axis=0), threshold)
            parameters = _parameters(sample, _best(sample, _profile(sample, _BENDS)))
        except UntestableError:
            return np.full_like(level, np.nan), np.full_like(level, np.nan)
        levels.append(_level(*parameters, _reduced(periods, per_year)))
    heights = np.array(levels) - threshold
    error = np.log(np.where(heights > 0, heights, np.nan)).std(axis=0) * np.sqrt(n_years - 1)
    factor = np.exp(stdtrit(n_years - 1, 0.975) * error)
    return threshold + (level - threshold) / factor, threshold + (level - threshold) * factor
