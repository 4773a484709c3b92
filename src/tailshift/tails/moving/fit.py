"""Fit a law that moves with a covariate, and draw the refits behind its intervals.

A refit answers: with this luck, which parameters would have given the fit that the data gave?
Percentiles of such refits allow for the bias and the skew of the estimates, which those of a
plain bootstrap repeat. This is the implicit bootstrap, a kind of fiducial inference.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, ndtri

from tailshift.core.arguments import (
    Floats,
    Seed,
    Side,
    as_floats,
    as_generator,
    check_choice,
    check_count,
    sign_of,
)
from tailshift.core.compiled import kernel
from tailshift.core.errors import InputError, UntestableError
from tailshift.core.resampling import resampled_pvalue
from tailshift.core.status import Outcome
from tailshift.core.sums import plus
from tailshift.tails.moving import gumbel
from tailshift.tails.moving.gumbel import TINY
from tailshift.tails.moving.laws import Law, TrendFit
from tailshift.tails.moving.likelihood import SMALLEST_SHAPE, maximise, refit
from tailshift.tails.moving.terms import MODELS, Model, Terms, most_bends

MIN_VALUES = 15
_VALUES_AT_ONCE = 500_000


def gev_trend(
    maxima: ArrayLike,
    covariate: ArrayLike,
    *,
    model: Model = "shift",
    tail: Side = "upper",
    bend: bool = False,
    n_resamples: int = 999,
    rng: Seed = None,
) -> TrendFit:
    """Fit a GEV that moves with `covariate` to one extreme a year, by maximum likelihood.

    Parameters
    ----------
    maxima
        One value for each consecutive year, with NaN for gaps; minima for the lower `tail`. An
        array `(member, year)` pools the members of one model in one fit.
    covariate
        Such as the year or the global mean temperature: a value for each year, or for each of
        `maxima`. Years in which it is NaN are left out.
    model
        "shift" moves the location, as suits temperature. "fixed_dispersion" multiplies location and
        scale by one factor, as suits rain. "shift_scale" gives each a trend of its own.
    bend
        With 50 years or more, let the trend curve where the data ask for it. The intervals allow
        for that choice. Use it where the covariate is time.
    n_resamples
        Refits behind the 95% intervals, which allow for persistent years. Below 39 the intervals
        are NaN.
    tail, rng
        As in `help(tailshift.tails)`.

    Returns
    -------
    TrendFit
        Its methods give levels, changes and return periods, each with an interval.

    Raises
    ------
    UntestableError
        For fewer than 15 values, or if the likelihood has no maximum with a shape between -1 and 1.

    Examples
    --------
    >>> import numpy as np
    >>> from tailshift import tails
    >>> years = np.arange(1941, 2021)
    >>> maxima = np.random.default_rng(1).gumbel(35 + 0.04 * (years - 1941), 1)
    >>> change = tails.gev_trend(maxima, years, rng=1).change(100, then=1970, now=2020)
    >>> print(change.low < 2 < change.high, change.pvalue < 0.01)  # the true change is 2
    True True
    """
    check_choice("model", model, MODELS)
    return _fit(_sample(maxima, covariate, tail, model), "gev", bend, n_resamples, rng)


def normal_trend(
    values: ArrayLike,
    covariate: ArrayLike,
    *,
    tail: Side = "upper",
    bend: bool = False,
    n_resamples: int = 999,
    rng: Seed = None,
) -> TrendFit:
    """As `gev_trend`, for annual means and sums: a normal law that shifts, by least squares."""
    return _fit(_sample(values, covariate, tail, "shift"), "normal", bend, n_resamples, rng)


@dataclass(frozen=True)
class _Sample:
    """The outward values are `centre + unit * y`. `present` is `(member, year)`."""

    y: Floats
    covariate: Floats
    present: NDArray[np.bool_]
    shape: tuple[int, ...]
    centre: float
    unit: float
    tail: Side
    line: Terms


@dataclass(frozen=True)
class _Candidate:
    terms: Terms
    theta: Floats
    nll: float
    curvature: Floats


def _sample(maxima: ArrayLike, covariate: ArrayLike, tail: Side, model: Model) -> _Sample:
    values, at = as_floats(maxima, "maxima"), as_floats(covariate, "covariate")
    if values.ndim not in (1, 2) or at.shape not in (values.shape, values.shape[-1:]):
        raise InputError(
            f"maxima has shape {values.shape} and covariate {at.shape}. Give one value a year of "
            "each, or maxima as (member, year)."
        )
    at = np.broadcast_to(at, values.shape)
    present = ~np.isnan(values + at)
    y, at = sign_of(tail) * values[present], at[present]
    if y.size < MIN_VALUES:
        raise UntestableError(
            f"A fit with a trend needs {MIN_VALUES} years with a value and a covariate, and there "
            f"are {y.size}. Use a longer series."
        )
    if at.min() == at.max():
        raise UntestableError("The covariate never changes, so no trend fits.", Outcome.CONSTANT)
    if model == "fixed_dispersion" and (values[present] < 0).any():
        raise UntestableError(
            "model='fixed_dispersion' multiplies the values, so they must not be negative. "
            "Use model='shift'.",
            Outcome.NOT_APPLICABLE,
        )
    moved = at - at.mean()
    unit = float(np.std(y - moved * (moved * y).sum() / (moved * moved).sum()))
    if unit <= 1e-9 * np.abs(y).max() or len(np.unique(y)) < 3:
        raise UntestableError(
            "The values have fewer than 3 distinct levels, or lie on a line.", Outcome.CONSTANT
        )
    centre = 0.0 if model == "fixed_dispersion" else float(y.mean())
    line = Terms(model, float(at.min()), float(at.max()))
    by_member = np.atleast_2d(present)
    return _Sample((y - centre) / unit, at, by_member, values.shape, centre, unit, tail, line)


def _fit(sample: _Sample, law: Law, bend: bool, n_resamples: int, rng: Seed) -> TrendFit:
    check_count("n_resamples", n_resamples, 0)
    generator, n = as_generator(rng), len(sample.y)
    n_bends = most_bends(int(sample.present.any(axis=0).sum())) if bend else 0
    tried = [_best(sample, replace(sample.line, n_bends=k), law) for k in range(n_bends + 1)]
    candidates = [candidate for candidate in tried if np.isfinite(candidate.nll)]
    if not candidates:
        raise UntestableError(
            "The GEV likelihood has no maximum with a shape between -1 and 1. "
            "The sample may be too small, too coarsely rounded or capped.",
            Outcome.FIT_FAILED,
        )
    # The estimate takes a knot for about what a test at 5% would ask. The refits are shared out
    # by AIC, so the intervals also hold the curves that the data cannot exclude.
    chosen = min(candidates, key=lambda c: c.nll + 2 * c.terms.n_bends)
    aic = np.array([c.nll + c.terms.n_bends for c in candidates])
    weights = np.cumsum(np.exp(aic.min() - aic))
    counts = np.diff(np.round(n_resamples * weights / weights[-1]).astype(int), prepend=0)

    rows, null = [chosen.terms.widened(chosen.theta[None], n_bends)], [np.empty(0)]
    for candidate, count in zip(candidates, counts, strict=True):
        at_once = max(1, _VALUES_AT_ONCE // sample.present.size)
        for start in range(0, count, at_once):
            refits, misfits = _refits(
                sample, candidate, law, min(at_once, count - start), generator
            )
            rows.append(candidate.terms.widened(refits, n_bends))
            null.append(misfits)
    parameters, terms = np.concatenate(rows), replace(sample.line, n_bends=n_bends)
    split = 1 if terms.proportional else 2 + n_bends
    parameters[:, split] += np.log(sample.unit)
    if not terms.proportional:
        parameters[:, :split] *= sample.unit
        parameters[:, 0] += sample.centre

    scores = _scores(sample, chosen, law)
    below = np.clip(_below(_unrounded(sample, generator), sample, chosen, law), TINY, 1 - TINY)
    misfit = float(gumbel.anderson_darling(-np.log(-np.log(below))[None])[0])
    return TrendFit(
        law,
        terms.model,
        sample.tail,
        nll=float(chosen.nll + n * np.log(sample.unit)),
        n=n,
        n_bends=chosen.terms.n_bends,
        persistence=_lag_one(scores)[0],
        fit_pvalue=resampled_pvalue(misfit, np.concatenate(null)) if n_resamples else np.nan,
        n_failed=n_resamples + 1 - len(parameters),
        scores=scores.reshape(sample.shape),
        covariate_range=(terms.first, terms.last),
        _most_bends=n_bends,
        _parameters=parameters,
    )


def _best(sample: _Sample, terms: Terms, law: Law) -> _Candidate:
    y, (of_location, of_scale) = sample.y, terms.at(sample.covariate)
    slopes, _, rank, _ = np.linalg.lstsq(of_location, y, rcond=None)
    spread = max(float(np.std(y - of_location @ slopes)), TINY)
    theta = np.concatenate([slopes, np.zeros(of_scale.shape[1] + 1)])
    curvature = np.zeros((len(theta), len(theta)))
    if rank < len(slopes):
        return _Candidate(terms, theta, np.nan, curvature)
    if law == "normal":
        theta[-2] = np.log(spread)
        return _Candidate(terms, theta, len(y) * (np.log(2 * np.pi * spread**2) + 1) / 2, curvature)
    scale = spread * np.sqrt(6) / np.pi  # Start from the Gumbel law with the residuals' moments.
    theta[0] = (theta[0] - np.euler_gamma * scale) / (scale if terms.proportional else 1)
    theta[len(slopes)] = np.log(scale)
    nll = maximise(y, of_location, of_scale, terms.proportional, theta, curvature)
    return _Candidate(terms, theta, nll, curvature)


def _below(y: Floats, sample: _Sample, fit: _Candidate, law: Law) -> Floats:
    """The fitted chance of a value below each of `y`."""
    of_location, of_scale = fit.terms.at(sample.covariate)
    split, shape = of_location.shape[1], fit.theta[-1]
    location, scale = of_location @ fit.theta[:split], np.exp(of_scale @ fit.theta[split:-1])
    z = y / scale - location if fit.terms.proportional else (y - location) / scale
    if law == "normal":
        return ndtr(z)
    shape = shape if abs(shape) > SMALLEST_SHAPE else SMALLEST_SHAPE
    with np.errstate(divide="ignore", over="ignore"):
        return np.exp(-np.exp(-np.log1p(np.maximum(shape * z, -1)) / shape))


def _scores(sample: _Sample, fit: _Candidate, law: Law) -> Floats:
    scores = np.full(sample.present.shape, np.nan)
    scores[sample.present] = ndtri(np.clip(_below(sample.y, sample, fit, law), TINY, 1 - TINY))
    return scores


def _unrounded(sample: _Sample, rng: np.random.Generator) -> Floats:
    """The values spread over their rounding step, so that rounding is not taken for a misfit.

    The highest and the lowest stay, since they might leave the law's range.
    """
    step = np.diff(np.unique(sample.y)).min()
    inner = (sample.y > sample.y.min()) & (sample.y < sample.y.max())
    return sample.y + inner * step * rng.uniform(-0.5, 0.5, len(sample.y))


def _lag_one(scores: Floats) -> tuple[float, int]:
    """The correlation of neighbouring years within members, and the number of such pairs."""
    centred = scores - np.nanmean(scores)
    products = centred[:, 1:] * centred[:, :-1]
    pairs = int(np.isfinite(products).sum())
    if pairs < 5:
        return np.nan, pairs
    return float(np.clip(np.nansum(products) / pairs / np.nanmean(centred**2), -1, 1)), pairs


def _between_members(scores: Floats) -> float:
    """The members' mean correlation. It comes from forcing that the covariate lacks."""
    counts = np.isfinite(scores).sum(axis=0)
    if not (pairs := (counts * (counts - 1)).sum()):
        return 0.0
    centred = np.nan_to_num(scores - np.nanmean(scores))
    squares = (centred**2).sum()
    covariance = ((centred.sum(axis=0) ** 2).sum() - squares) / pairs
    return float(np.clip(covariance * counts.sum() / squares, 0, 1))


def _luck(
    sample: _Sample, fit: _Candidate, law: Law, count: int, rng: np.random.Generator
) -> Floats:
    """Standard normal `(draw, value)`, each draw with a persistence that the residuals allow."""
    scores = _scores(sample, fit, law)
    found, pairs = _lag_one(scores)
    luck = rng.standard_normal((*sample.present.shape, count))
    if shared := _between_members(scores):
        luck = np.sqrt(1 - shared) * luck + np.sqrt(shared) * rng.standard_normal(luck.shape[1:])
    kept = np.zeros(count)
    if np.isfinite(found):
        # Removing k terms lowers a lag-1 correlation r by about (k + (k + 2) r) / n.
        k = 2 + fit.terms.n_bends
        centre = min(found + (k + (k + 2) * found) / pairs, 0.9)
        error = np.sqrt(max(1 - centre**2, 0) / pairs)
        kept = np.clip(centre + error * rng.standard_normal(count), 0, 0.95)
    _persist(luck, kept, np.sqrt(1 - kept**2))
    by_value = luck.reshape(-1, count) if sample.present.all() else luck[sample.present]
    return np.ascontiguousarray(by_value.T)


@kernel
def _persist(luck: Floats, kept: Floats, new: Floats) -> None:
    for member in range(len(luck)):
        for year in range(1, luck.shape[1]):
            now, before = luck[member, year], luck[member, year - 1]
            for draw in range(len(kept)):
                now[draw] = new[draw] * now[draw] + kept[draw] * before[draw]


def _refits(
    sample: _Sample, fit: _Candidate, law: Law, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The refits that converged, and the Anderson-Darling statistic of each one's values."""
    luck = _luck(sample, fit, law, count, rng)
    of_location, of_scale = fit.terms.at(sample.covariate)
    if law == "normal":
        slopes, spreads = np.empty((count, of_location.shape[1])), np.empty(count)
        estimator = np.ascontiguousarray(np.linalg.pinv(of_location))
        _standardise(luck, np.ascontiguousarray(of_location.T), estimator, slopes, spreads)
        scale = np.exp(fit.theta[-2]) / spreads[:, None]
        refits = np.hstack([fit.theta[:-2] - scale * slopes, np.log(scale), 0 * scale])
        return refits, gumbel.anderson_darling(gumbel.from_normal(luck))
    refits, settled = np.empty((count, len(fit.theta))), np.empty(count, bool)
    luck = gumbel.from_normal(luck)
    refit(
        luck,
        of_location,
        of_scale,
        fit.terms.proportional,
        fit.theta,
        fit.curvature,
        refits,
        settled,
    )
    return refits[settled], gumbel.anderson_darling(luck)[settled]


@kernel
def _standardise(
    luck: Floats, terms: Floats, estimator: Floats, slopes: Floats, spreads: Floats
) -> None:
    """Least squares on each row of `luck`, which becomes its residuals over their spread."""
    for draw in range(len(luck)):
        y, squares = luck[draw], 0.0
        for j in range(len(terms)):
            slope = 0.0
            for i in range(len(y)):
                slope = plus(slope, estimator[j, i] * y[i])
            slopes[draw, j] = slope
        for j in range(len(terms)):
            slope = slopes[draw, j]
            for i in range(len(y)):
                y[i] -= slope * terms[j, i]
        for i in range(len(y)):
            squares = plus(squares, y[i] * y[i])
        spreads[draw] = spread = np.sqrt(squares / len(y))
        for i in range(len(y)):
            y[i] *= 1 / spread
