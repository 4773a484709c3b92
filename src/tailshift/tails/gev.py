"""Generalised extreme value fits and their return levels, as in Benestad (2004), Figure 11.

Scale a sample to [0, 1] and bend it: g = log(1 + (exp(bend) - 1) x) / bend. If x is GEV, then for
one `bend` g is Gumbel, with a rate that is a concave problem and an explicit location. The search
is therefore over `bend` alone, on arrays, and needs no starting value.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel, stdtrit

from tailshift.core.arguments import Floats, Side, as_years_by_days, sign_of
from tailshift.core.compiled import kernel
from tailshift.core.errors import InputError, UntestableError
from tailshift.core.status import Outcome
from tailshift.tails.gpd import tail_threshold

PERIODS = (2.0, 5.0, 10.0, 20.0, 50.0, 100.0)
MIN_SAMPLE = 10

# Half the 95% point of chi-square with one degree of freedom.
_LIKELIHOOD_DROP = 1.920729
_BENDS = np.sinh(np.linspace(-3.5, 3.5, 70))


@dataclass(frozen=True, eq=False)
class GEVFit:
    """A fitted GEV, and its `level` with a 95% interval for each of `periods`, in years.

    `shape` is positive for a heavy tail, so it is minus scipy's `c`. `sample` holds the fitted
    values, of which there were `per_year` in an average year. For the lower `tail`, `scale` and
    `shape` are those of the negated values, and all else keeps the sign of the data.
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

    With `top_fraction=0.25` the fit is to the highest quarter of all values instead, as in Benestad
    (2004), and `x` may have several a year, as (year, day). Such values are neither GEV nor
    independent, so the intervals then come from leaving out one year at a time. With
    `tail="lower"`, `x` holds minima, or its lowest values are fitted.

    The fit assumes no change over the years. NaN is skipped. `UntestableError` is raised for fewer
    than 10 values, or if the likelihood has no maximum with a shape between -1 and 1.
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
    bend = _best_bend(sample)
    location, scale, shape = _parameters(sample, bend)
    reduced = _reduced(years, per_year)
    level = _level(location, scale, shape, reduced)
    if top_fraction is None:
        low, high = _profile_interval(sample, bend, reduced)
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
    """`fit_gev` on the earlier and on the later half of the years that have data."""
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


def _bent(sample: Floats, bends: Floats) -> tuple[Floats, Floats]:
    """The bent sample, a row for each bend, and the log Jacobian of each."""
    bends = np.where(bends == 0, 1e-12, bends)
    x = (sample - sample[0]) / (sample[-1] - sample[0])
    logs = np.log1p(np.expm1(bends)[:, None] * x)
    return logs / bends[:, None], len(x) * np.log(exprel(bends)) - logs.sum(axis=1)


def _unbent(sample: Floats, bend: Floats, g: Floats) -> Floats:
    return sample[0] + (sample[-1] - sample[0]) * g * exprel(bend * g) / exprel(bend)


def _gumbel(g: Floats, rate: Floats) -> tuple[Floats, Floats]:
    """The Gumbel log-likelihood of each row at its best location, and that location."""
    log_mean = np.log(np.exp(-rate[..., None] * g).mean(axis=-1))
    return g.shape[-1] * (np.log(rate) - rate * g.mean(axis=-1) - log_mean - 1), -log_mean / rate


def _profile(sample: Floats, bends: Floats) -> tuple[Floats, Floats, Floats]:
    """For each bend: the log-likelihood, the best rate, and the curvature in its logarithm."""
    g, jacobian = _bent(sample, bends)
    rate, curvature = 1.28 / g.std(axis=1), np.empty(len(g))
    _fit_rates(g, rate, curvature)
    rate = np.maximum(rate, abs(bends))  # shape = bend / rate stays within -1 and 1
    return _gumbel(g, rate)[0] + jacobian, rate, len(sample) * curvature


@kernel
def _fit_rates(g: Floats, rates: Floats, curvatures: Floats) -> None:
    """Newton's method for the Gumbel rate of each row, from the starting values in `rates`."""
    for row in range(len(g)):
        for _ in range(50):
            rate = rates[row]
            plain = total = first = second = 0.0
            for value in g[row]:
                weight = math.exp(-rate * value)
                plain += value
                total += weight
                first += weight * value
                second += weight * value * value
            tilted = first / total
            curvatures[row] = 1 + rate * rate * (second / total - tilted * tilted)
            step = (1 + rate * (tilted - plain / g.shape[1])) / curvatures[row]
            rates[row] = rate * max(1 + step, 0.3)
            if abs(step) < 1e-5:
                break


def _best_bend(sample: Floats) -> float:
    """The highest peak of the likelihood, which may rise again towards a shape of -1."""
    if not ((sample > sample[0]) & (sample < sample[-1])).any():
        raise UntestableError(
            "The values have fewer than 3 distinct levels, which no GEV fits.", Outcome.CONSTANT
        )
    heights, rates, _ = _profile(sample, _BENDS)
    inner = heights[1:-1]
    peaks = (inner >= heights[:-2]) & (inner >= heights[2:]) & (rates > abs(_BENDS))[1:-1]
    if not peaks.any():
        raise UntestableError(
            "The GEV likelihood has no maximum with a shape between -1 and 1. "
            "The sample may be too small, too coarsely rounded or capped.",
            Outcome.FIT_FAILED,
        )
    bends, top = _BENDS, 1 + int(np.argmax(np.where(peaks, inner, -np.inf)))
    for _ in range(2):
        bends = np.linspace(bends[top - 1], bends[top + 1], 21)
        heights = _profile(sample, bends)[0]
        top = 1 + int(np.argmax(heights[1:-1]))
    left, middle, right = heights[top - 1 : top + 2]
    shift = (right - left) / max(2 * (2 * middle - left - right), 1e-12)
    return float(bends[top] + np.clip(shift, -1, 1) * (bends[1] - bends[0]))


def _parameters(sample: Floats, bend: float) -> tuple[float, float, float]:
    bends = np.array([bend])
    rate = _profile(sample, bends)[1]
    centre = _gumbel(_bent(sample, bends)[0], rate)[1]
    scale = (sample[-1] - sample[0]) * np.exp(bend * centre) / (exprel(bend) * rate)
    return _unbent(sample, bends, centre).item(), scale.item(), bend / rate.item()


def _profile_interval(sample: Floats, bend: float, reduced: Floats) -> tuple[Floats, Floats]:
    """The extreme levels among all the GEVs whose likelihood is close enough to the best."""
    floor = _profile(sample, np.array([bend]))[0].item() - _LIKELIHOOD_DROP
    bends = np.sort(np.append(_BENDS, bend))
    for size in (41, 61):
        inside = np.flatnonzero((_profile(sample, bends)[0] >= floor) | (bends == bend))
        ends = bends[max(inside[0] - 1, 0)], bends[min(inside[-1] + 1, len(bends) - 1)]
        # Far levels are at their extremes near the ends, so the points crowd there.
        spacing = (1 - np.cos(np.linspace(0, np.pi, size))) / 2
        bends = np.sort(np.append(ends[0] + (ends[1] - ends[0]) * spacing, bend))
    heights, rates, curvatures = _profile(sample, bends)
    reach = np.sqrt(2 * np.maximum(heights - floor, 0) / curvatures)
    rates = rates[:, None] * np.exp(reach[:, None] * np.linspace(-1.2, 1.2, 25))
    rates = np.maximum(rates, abs(bends)[:, None])
    g, jacobian = _bent(sample, bends)
    heights, centres = _gumbel(g[:, None, :], rates)
    slack = heights + jacobian[:, None] - floor
    row, column = np.nonzero(slack >= 0)
    # Moving the location by d / rate costs n (exp(d) - 1 - d); this series solves that for d.
    a = np.sqrt(2 * slack[row, column] / len(sample)) * np.array([[-1], [1]])
    moves = a - a**2 / 6 + a**3 / 36 - a**4 / 270
    g = centres[row, column] + (moves + reduced[:, None, None]) / rates[row, column]
    levels = _unbent(sample, bends[row], g)
    return levels[:, 0].min(axis=1), levels[:, 1].max(axis=1)


def _jackknife_interval(
    values: Floats, threshold: float, periods: Floats, level: Floats
) -> tuple[Floats, Floats]:
    """On the logarithm of the height above the threshold. NaN if a fit without one year fails."""
    n_years, levels = len(values), []
    for year in range(n_years):
        try:
            sample, per_year = _sample_above(np.delete(values, year, axis=0), threshold)
            parameters = _parameters(sample, _best_bend(sample))
        except UntestableError:
            return np.full_like(level, np.nan), np.full_like(level, np.nan)
        levels.append(_level(*parameters, _reduced(periods, per_year)))
    heights = np.array(levels) - threshold
    error = np.log(np.where(heights > 0, heights, np.nan)).std(axis=0) * np.sqrt(n_years - 1)
    factor = np.exp(stdtrit(n_years - 1, 0.975) * error)
    return threshold + (level - threshold) / factor, threshold + (level - threshold) * factor
